"""Methods for configs to name, some of which misbehave. They need only numpy, so that their processes start quickly."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import psutil


class ConvergenceWarning(UserWarning):
    pass


class Linear:
    def get_params(self):
        return dict(vars(self))

    def predict(self, X):
        return X @ self.coef_ + self.intercept_


class Ridge(Linear):
    """Its penalty is for each row, as that of `ridges` and of the built-in ridge is."""

    def __init__(self, alpha=0.1):
        self.alpha = alpha

    def fit(self, X, y):
        self.coef_, self.intercept_ = ridges(X, y, [self.alpha])[0], 0.0
        return self


class Moody(Ridge):
    """Raises when the first response is positive."""

    def fit(self, X, y):
        if y[0] > 0:
            raise FloatingPointError("no luck")
        return super().fit(X, y)


class Unsettled(Ridge):
    def fit(self, X, y):
        warnings.warn("not yet", ConvergenceWarning, stacklevel=1)
        return super().fit(X, y)


class Vandal(Ridge):
    def fit(self, X, y):
        super().fit(X, y)
        X[:], y[:] = np.nan, np.nan
        return self


class Gated(Ridge):
    """Waits, from each process's third fit on, while the file that GATE names exists. A test can then act mid-run."""

    fits = 0

    def fit(self, X, y):
        Gated.fits += 1
        gate = Path(os.environ.get("GATE", "no gate"))
        while Gated.fits > 2 and gate.exists():
            worker = psutil.Process().parent()
            if worker.cmdline()[-1].endswith("serve.py"):  # on Windows, a virtual environment's launcher is between
                worker = worker.parent()
            gate.with_name(f"waiting-{worker.pid}").touch()
            time.sleep(0.05)
        return super().fit(X, y)


def forward(X, y, steps):
    """Forward stepwise least squares, by refitting every choice."""
    coefs, chosen = np.zeros((steps + 1, X.shape[1])), []
    for coef in coefs[1:]:
        tries = [[*chosen, j] for j in range(X.shape[1]) if j not in chosen]
        chosen = min(tries, key=lambda some: np.sum((y - X[:, some] @ np.linalg.lstsq(X[:, some], y)[0]) ** 2))
        coef[chosen] = np.linalg.lstsq(X[:, chosen], y)[0]
    return coefs


class Forward(Linear):
    def __init__(self, steps=0, fit_intercept=True):
        self.steps, self.fit_intercept = steps, fit_intercept

    def fit(self, X, y, sample_weight=None):
        centre, mean = (self.fit_intercept * np.average(part, 0, sample_weight) for part in (X, y))
        roots = np.ones(len(y)) if sample_weight is None else np.sqrt(sample_weight)
        self.coef_ = forward((X - centre) * roots[:, None], (y - mean) * roots, self.steps)[-1]
        self.intercept_ = mean - centre @ self.coef_
        return self


def ridges(X, y, alphas):
    return [np.linalg.solve(X.T @ X + len(y) * alpha * np.eye(X.shape[1]), X.T @ y) for alpha in alphas]


def lassos(X, y, alphas):
    from sklearn.linear_model import lasso_path

    return lasso_path(X, y, alphas=alphas, tol=1e-12, max_iter=10**6)[1].T
