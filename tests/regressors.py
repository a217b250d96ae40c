"""Regressors that misbehave, for configs to name."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Ridge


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
            gate.with_name(f"waiting-{os.getpid()}").touch()
            time.sleep(0.05)
        return super().fit(X, y)
