"""Predictions on public data, beside cv.glmnet: python -m benchmarks.public FOLDER [PART ...]."""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.special import expit
from sklearn.linear_model import RidgeCV
from sklearn.metrics import log_loss
from sklearn.preprocessing import StandardScaler

import bayesnc
from bayesnc.methods.folds import shuffled_folds
from bayesnc.methods.lasso import Lasso
from bayesnc.methods.trial import Trial
from bayesnc.methods.tune import tune
from bayesnc.solver.data import Data
from bayesnc.solver.family import LEAST_PROBABILITY
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.support.arrays import Floats
from bayesnc.support.machine import one_thread
from benchmarks.common import r_call, section
from benchmarks.datasets import BINARY, SETS, SLOW, splits, weak_signal

METHODS = ("posterior", "mode", "our lasso", "ridge", "susieR")


def _ridge(X: Floats, y: Floats) -> tuple[Floats, float]:
    """scikit-learn's, tuned by leaving one row out. glmnet's default path ends far too soon on spectra."""
    units = StandardScaler().fit(X)
    ridge = RidgeCV(alphas=np.geomspace(1e-5, 1e6, 50)).fit(units.transform(X), y)
    coef = ridge.coef_ / units.scale_
    return coef, ridge.intercept_ - units.mean_ @ coef


def _split(seed: int, X: Floats, y: Floats, new: Floats, truth: Floats) -> dict[str, float]:
    """Each method's log error over cv.glmnet's; the two times; and the posterior's coverage and convergence."""
    began = time.perf_counter()
    posterior = bayesnc.SpikeSlabRegressor(verbose=False).fit(X, y)
    seconds, mode = time.perf_counter() - began, bayesnc.ECMERegressorCV().fit(X, y)
    folds = shuffled_folds(data := Data(X, y, scaling=Scaling()), 10, np.random.default_rng(seed))(np.arange(len(y)))
    lasso = tune(Lasso(kind="lasso"), Trial(data, folds))
    glmnet, susie = r_call("cv_glmnet", X, y, seed), r_call("susie", X, y)
    fits = [(one.coef_, one.intercept_) for one in (posterior, mode)] + [(lasso.coef, lasso.intercept)]
    fits += [_ridge(X, y), *((one[2:], one[1]) for one in (susie, glmnet))]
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


def ten(folder: Path) -> None:
    """Geometric means over the splits."""
    _split(0, *next(splits(folder / "Boston.csv")))  # compile
    results = {name: [_split(seed, *split) for seed, split in enumerate(splits(folder / name))] for name in SETS}
    rows = [_row(name.partition(".")[0][:12], some) for name, some in results.items()]
    section("Test error over cv.glmnet's", [*rows, _row("all ten", [one for some in results.values() for one in some])])


def _log_loss(truth: Floats, chances: Floats) -> float:
    """The log loss, with the same floor under every method's probabilities."""
    return log_loss(truth, np.clip(chances, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))


def _alone(family: str, seed: int, X: Floats, y: Floats, new: Floats, truth: Floats, **options: float) -> list[float]:
    """The log of the posterior's loss over cv.glmnet's, whether it converged, and the two times."""
    began = time.perf_counter()
    model = (bayesnc.SpikeSlabClassifier if family == "binomial" else bayesnc.SpikeSlabRegressor)(
        verbose=False, **options
    ).fit(X, y)
    seconds = time.perf_counter() - began
    theirs, intercept, *coef = r_call("cv_glmnet", X, y, seed, family=family)
    linear = new @ coef + intercept
    if family == "binomial":
        chances = (model.predict_proba(new)[:, 1], expit(linear))
        losses = [_log_loss(truth, one) for one in chances]
    else:
        losses = [np.mean((truth - one) ** 2) for one in (model.predict(new), linear)]
    return [np.log(losses[0] / losses[1]), model.converged_, seconds, theirs]


def _compare(title: str, family: str, sets: dict[str, list[tuple[Floats, ...]]], **options: float) -> None:
    X, y, *_ = next(iter(sets.values()))[0]
    _alone(family, 0, X[:, :5], y, X[:, :5], y)  # compile
    results = {
        name: np.array([_alone(family, seed, *one, **options) for seed, one in enumerate(own)])
        for name, own in sets.items()
    }
    rows = []
    for name, own in (results | {"all": np.vstack(list(results.values()))}).items():
        loss, converged, ours, theirs = own.sum(axis=0)
        rows.append(
            {
                "data": name.partition(".")[0],
                "loss over cv.glmnet's": f"{np.exp(loss / len(own)):.3f}",
                "converged": f"{converged:.0f} of {len(own)}",
                "seconds, posterior / cv.glmnet": f"{ours:.1f} / {theirs:.1f}",
                "ratio": f"{ours / theirs:.1f}",
            }
        )
    section(title, rows)


def slow(folder: Path) -> None:
    """Where the chains mix most slowly."""
    sets = {name: list(splits(folder / name)) for name in SLOW}
    _compare("The slowest", "gaussian", sets | {"weak signal": list(weak_signal())})


def told(folder: Path) -> None:
    """The weak signal again, for a posterior that is told to expect ten effects."""
    _compare("Told to expect ten", "gaussian", {"weak signal": list(weak_signal())}, expected_effects=10)


def binary(folder: Path) -> None:
    """By log loss."""
    _compare("Two classes", "binomial", {name: list(splits(folder / name)) for name in BINARY})


def classifier(folder: Path) -> None:
    """The mode for two classes, on the same splits. Each side has 10 folds."""
    rows = []
    for name in BINARY:
        results = []
        for seed, (X, y, new, truth) in enumerate(splits(folder / name)):
            model = bayesnc.ECMEClassifierCV(cv=10).fit(X, y)
            _, intercept, *coef = r_call("cv_glmnet", X, y, seed, family="binomial")
            ours, theirs = (
                _log_loss(truth, expit(new @ b + a)) for a, b in ((model.intercept_, model.coef_), (intercept, coef))
            )
            results.append(
                [np.log(ours / theirs), np.count_nonzero(model.coef_), np.count_nonzero(coef), model.converged_]
            )
        loss, ours, theirs, converged = np.mean(results, axis=0)
        figures = f"{np.exp(loss):.3f}", f"{ours:.0f} / {theirs:.0f}", f"{converged:.0%}"
        headings = "log loss over cv.glmnet's", "non-zeros, mode / cv.glmnet", "converged"
        rows.append({"data": name.partition(".")[0]} | dict(zip(headings, figures, strict=True)))
    section("The mode for two classes", rows)


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with one_thread(), warnings.catch_warnings(action="ignore"):
        parts = {part.__name__: part for part in (ten, slow, told, binary, classifier)}
        for name in sys.argv[2:] or parts:
            parts[name](Path(sys.argv[1]))
