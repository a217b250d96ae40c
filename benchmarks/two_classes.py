"""A 10-fold `ECMEClassifierCV` beside cv.glmnet's logistic lasso, each at its defaults and on one thread."""

import numpy as np
from scipy.signal import lfilter

import bayesnc
from bayesnc.support.arrays import Floats
from benchmarks.common import r_call, r_has, section, timed

SIZES = ((400, 200), (200, 5000))
SEEDS = range(100, 110)
RHO = 0.7


def drawn(n: int, p: int, seed: int) -> tuple[Floats, Floats]:
    """The design `strong` of configs/two_classes.yaml, with any further columns as noise."""
    rng = np.random.default_rng(seed)
    steps = rng.standard_normal((n, p)) * np.append(1.0, np.full(p - 1, np.sqrt(1 - RHO**2)))
    X = lfilter([1.0], [1.0, -RHO], steps)
    return X, 1.0 * (X[:, :200:20].sum(axis=1) > rng.logistic(size=n))


def main() -> None:
    """Each data set is timed once by each, in turn."""
    if not r_has("glmnet"):
        print("\nThe benchmark two_classes needs R and glmnet.")
        return
    model = bayesnc.ECMEClassifierCV(cv=10)
    model.fit(*drawn(100, 1500, 0))  # compile
    rows = []
    for n, p in SIZES:
        times = []
        for seed in SEEDS:
            X, y = drawn(n, p, seed)
            ours = timed(lambda X=X, y=y: model.fit(X, y), budget=1e-9)[0]
            times.append((ours, r_call("cv_glmnet", X, y, seed, family="binomial")[0]))
        ours, theirs = np.transpose(times)
        rows.append(
            {
                "rows × columns": f"{n} × {p:,}",
                "seconds, bayesnc / cv.glmnet": f"{ours.mean():.2f} / {theirs.mean():.2f}",
                "ratio": f"{ours.sum() / theirs.sum():.2f}",
                "least and most": f"{min(ours / theirs):.2f} to {max(ours / theirs):.2f}",
            }
        )
    section(f"Two classes, over {len(SEEDS)} data sets", rows)
