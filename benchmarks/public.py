"""Predictions on ten public data sets, beside cv.glmnet: python -m benchmarks.public FOLDER."""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import bayesnc
from bayesnc.linalg.scaling import Scaling
from bayesnc.solver.training import Data
from bayesnc.support.arrays import Floats
from bayesnc.support.threads import one_thread
from bayesnc.tuning.folds import shuffled_folds, split
from bayesnc.tuning.tuner import Tuner
from benchmarks.common import r_call, section
from benchmarks.datasets import SETS, splits

METHODS = ("posterior", "mode", "our lasso", "ridge", "susieR")


def _split(seed: int, X: Floats, y: Floats, new: Floats, truth: Floats) -> dict[str, float]:
    """Each method's log error over cv.glmnet's; the two times; and the posterior's coverage and convergence."""
    began = time.perf_counter()
    posterior = bayesnc.SpikeSlabRegressor().fit(X, y)
    seconds, mode = time.perf_counter() - began, bayesnc.ECMERegressorCV().fit(X, y)
    tuner = Tuner(*split(Data(X, y, scaling=Scaling()), shuffled_folds(len(y), 10, np.random.default_rng(seed))))
    glmnet, ridge, susie = (
        r_call("cv_glmnet", X, y, seed),
        r_call("cv_glmnet", X, y, seed, alpha=0),
        r_call("susie", X, y),
    )
    fits = [(one.coef_, one.intercept_) for one in (posterior, mode)] + [
        tuner.full.view.standardizer.restore(tuner.lasso.coef)
    ]
    fits += [(one[2:], one[1]) for one in (ridge, susie, glmnet)]
    *errors, base = (np.log(np.mean((truth - new @ coef - intercept) ** 2)) for coef, intercept in fits)
    lower, upper = posterior.predict_interval(new, 0.9).T
    facts = {
        "covered": np.sum((lower <= truth) & (truth <= upper)),
        "rows": len(truth),
        "converged": posterior.converged_,
    }
    return dict(zip(METHODS, errors - base, strict=True)) | facts | {"ours": seconds, "theirs": glmnet[0]}


def _row(label: str, results: list[dict[str, float]]) -> dict[str, str]:
    total = {key: sum(one[key] for one in results) for key in results[0]}
    return {
        "data": label,
        **{method: f"{np.exp(total[method] / len(results)):.3f}" for method in METHODS},
        "90% intervals cover": f"{total['covered'] / total['rows']:.1%}",
        "converged": f"{total['converged']:.0f} of {len(results)}",
        "seconds, posterior / cv.glmnet": f"{total['ours']:.1f} / {total['theirs']:.1f}",
    }


def main(folder: Path) -> None:
    """Geometric means over the splits."""
    _split(0, *next(splits(folder / "Boston.csv")))  # compile
    results = {name: [_split(seed, *split) for seed, split in enumerate(splits(folder / name))] for name in SETS}
    rows = [_row(name.partition(".")[0][:12], some) for name, some in results.items()]
    section("Test error over cv.glmnet's", [*rows, _row("all ten", [one for some in results.values() for one in some])])


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with one_thread(external=True), warnings.catch_warnings(action="ignore"):
        main(Path(sys.argv[1]))
