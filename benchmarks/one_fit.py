"""One tool's 10-fold cross-validated fit, in a process of its own: python -m benchmarks.one_fit TOOL N P DENSITY."""

import json
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.simulation import simulated, spe

Fit = tuple[float, float, np.ndarray]


def _ours(X: Any, y: np.ndarray, tool: str) -> Fit:
    import bayesnc

    jobs = {"n_jobs": 2} if tool == "two jobs" else {}
    model = bayesnc.SpikeSlabRegressor() if tool == "posterior" else bayesnc.ECMERegressorCV(cv=10, **jobs)
    model.fit(X[:50, :20], y[:50])  # compile, or load
    began = time.perf_counter()
    model.fit(X, y)
    assert model.converged_
    return time.perf_counter() - began, model.intercept_, model.coef_


def _adelie(X: Any, y: np.ndarray) -> Fit:
    import adelie

    X = X if isinstance(X, np.ndarray) else adelie.matrix.sparse(X)
    began, family = time.perf_counter(), adelie.glm.gaussian(y)
    state = adelie.cv_grpnet(X, family, n_folds=10, seed=0, progress_bar=False).fit(X, family, progress_bar=False)
    return time.perf_counter() - began, state.intercepts[-1], state.betas[-1].toarray().ravel()


def _r(X: Any, y: np.ndarray, name: str) -> Fit:
    from benchmarks.common import r_call

    if isinstance(X, np.ndarray):
        result = r_call(name, X, y)
    else:
        with tempfile.TemporaryDirectory() as folder:
            for part, values in (("indices", X.indices), ("indptr", X.indptr), ("values", X.data)):
                values.tofile(Path(folder, part))
            result = r_call(f"{name}_sparse", y[:, None], y, folder=folder, columns=X.shape[1], entries=X.nnz)
    return result[0], result[1], result[2:]


def main(tool: str, n: int, p: int, density: float) -> dict[str, float]:
    """Its seconds, its test error, this process's peak memory, and the size of X and the time of one pass over it."""
    X, y, truth, noise_sd = simulated(n, p, density)
    if tool in ("cv_glmnet", "susie"):
        seconds, intercept, coef = _r(X, y, tool)
    else:
        seconds, intercept, coef = _adelie(X, y) if tool == "adelie" else _ours(X, y, tool)
    passes = []
    for _ in range(5):
        began = time.perf_counter()
        X.T @ y
        passes.append(time.perf_counter() - began)
    return {
        "seconds": seconds,
        "spe": spe(coef - truth, intercept, density, noise_sd),
        "mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
        "x_mb": (X.nbytes if density == 1 else 12 * X.nnz + 4 * p) / 1e6,
        "pass": min(passes),
    }


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4]))))
