"""Tune and fit a scikit-learn regressor."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from bayesnc.designs.source import Sample
from bayesnc.methods.external.result import in_own_units, read_details
from bayesnc.methods.outcome import LEVEL, Outcome
from bayesnc.methods.trial import Trial
from bayesnc.support.arrays import Floats
from bayesnc.support.config.fields import as_json
from bayesnc.tuning.grid import on_edge
from bayesnc.usercode.python import Called, UserCodeError

#: Does some work that calls the user's code, seeded and watched.
Run = Callable[[Callable[[], Any]], Called]


def tune_estimator(
    name: str, run: Run, build: Callable[..., Any], grid: dict[str, list], standardize: bool, trial: Trial
) -> Outcome:
    """Try every point of the grid on the splits that tune the other methods, and refit the best."""
    points = list(ParameterGrid(grid))
    warnings: list[str] = []

    def fit(point: dict[str, Any], train: Sample) -> tuple[Any, bool]:
        called = run(lambda: _fit(_seeded(build(**point), trial.seed), train, standardize))
        warnings.extend(called.warnings)
        estimator = called.value[-1] if standardize else called.value
        return called.value, called.converged and bool(np.all(getattr(estimator, "converged_", True)))

    def predict(fitted: Any, X: Floats) -> Floats:
        return np.ravel(run(lambda: fitted.predict(X.copy())).value)

    p = trial.train.X.shape[1]
    splits = trial.row_splits if len(points) > 1 else []
    by_split = np.zeros((len(splits), len(points)))
    nonzeros = np.zeros(len(points))
    unconverged = set()
    for index, point in enumerate(points):
        for place, (train, held) in enumerate(splits):
            fitted, converged = fit(point, train)
            by_split[place, index] = held.error(predict(fitted, held.X))
            if trial.tuning.criterion or trial.tuning.one_standard_error:
                nonzeros[index] += _nonzeros(name, fitted, standardize, trial) / len(splits)
            if not converged:
                unconverged.add(index)
    sizes = np.array([len(held.y) if held.weights is None else held.weights.sum() for _, held in splits])
    best, errors = trial.choose(by_split, sizes, nonzeros) if splits else (0, np.zeros(1))
    fitted, converged = fit(points[best], trial.train)
    record = {
        "params": json.dumps(as_json(points[best]), sort_keys=True, ensure_ascii=False) if grid else None,
        "edge": int(_on_edge(points, errors, best)),
        "candidates": len(points),
        "unconverged_candidates": len(unconverged),
    }
    details = read_details(run(lambda: _details(fitted[-1] if standardize else fitted, p)).value, name, p)
    if standardize:
        details = in_own_units(details, 1 / fitted[0].scale_, np.zeros(0, np.int64))
    coef, intercept = _linear_part(fitted, standardize, p)
    status = "ok" if converged else "unconverged"
    return Outcome(coef, intercept, partial(predict, fitted), status, record, warnings=warnings, **details)


def _nonzeros(name: str, fitted: Any, standardize: bool, trial: Trial) -> int:
    coef, _ = _linear_part(fitted, standardize, trial.train.X.shape[1])
    if coef is None:
        raise UserCodeError(f"{name} has no coef_, and its tuning counts the non-zeros: {trial.tuning.describe()}")
    return int(np.count_nonzero(coef))


def _seeded(estimator: Any, seed: int) -> Any:
    if estimator.get_params().get("random_state", 0) is None:
        estimator.set_params(random_state=seed)
    return estimator


def _fit(model: Any, train: Sample, standardize: bool) -> Any:
    """Fit a copy on copies, so that an estimator that works in place cannot change what other methods see."""
    fitted = Pipeline([("scale", StandardScaler()), ("model", clone(model))]) if standardize else clone(model)
    names = ("scale__sample_weight", "model__sample_weight") if standardize else ("sample_weight",)
    weights = {} if train.weights is None else dict.fromkeys(names, train.weights.copy())
    fitted.fit(train.X.copy(), train.y.copy(), **weights)
    return fitted


def _details(estimator: Any, p: int) -> dict[str, Any]:
    """What an estimator's attributes say, under the names that a function would return."""
    details = {
        "inclusion_probability": getattr(estimator, "inclusion_probability_", None),
        "sets": getattr(estimator, "credible_sets_", None),
    }
    support = np.asarray(getattr(estimator, "support_", ()))
    if support.dtype == bool and support.shape == (p,):  # an SVM's `support_` lists rows
        details["selected"] = support
    if callable(getattr(estimator, "coef_interval", None)):
        ends = np.asarray(estimator.coef_interval(LEVEL))
        if ends.shape != (p, 2):
            raise ValueError(f"coef_interval gave the shape {ends.shape}, and not ({p}, 2)")
        details["lower"], details["upper"] = ends.T
    return details


def _linear_part(fitted: Any, standardized: bool, p: int) -> tuple[Floats | None, float]:
    estimator = fitted[-1] if standardized else fitted
    coef = getattr(estimator, "coef_", [])
    coef = np.ravel(sparse.coo_array(coef).toarray() if sparse.issparse(coef) else coef)
    if coef.size != p:
        return None, 0.0
    intercept = float(np.ravel(getattr(estimator, "intercept_", 0.0))[0])
    if standardized:
        coef = coef / fitted[0].scale_
        intercept -= float(fitted[0].mean_ @ coef)
    return coef, intercept


def _on_edge(points: list[dict[str, Any]], errors: Floats, best: int) -> bool:
    """Is some numeric parameter at an end of its list, with the error still falling towards it?"""
    for key, chosen in points[best].items():
        line = [(p[key], e) for p, e in zip(points, errors, strict=True) if p | {key: chosen} == points[best]]
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value, _ in line):
            line.sort()
            place = [value for value, _ in line].index(chosen)
            if on_edge({index: error for index, (_, error) in enumerate(line)}, place):
                return True
    return False
