"""Tune and fit a scikit-learn regressor."""

import json
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from bayesnc.designs.source import Sample
from bayesnc.methods.outcome import Outcome
from bayesnc.methods.trial import Trial
from bayesnc.support.arrays import Floats
from bayesnc.tuning.grid import first_lowest, on_edge


def tune_estimator(build: Callable[[dict], Any], grid: dict[str, list], standardize: bool, trial: Trial) -> Outcome:
    """Try every point of the grid on the splits that tune the other methods, and refit the best."""
    points = list(ParameterGrid(grid))
    models = [_seeded(build(point), trial.seed) for point in points]
    errors = np.zeros(len(points))
    unconverged = set()
    for index, model in enumerate(models if len(points) > 1 else []):
        for train, held in trial.row_splits:
            fitted, converged = _fit(model, train, standardize)
            size = len(held.y) if held.weights is None else held.weights.sum()
            errors[index] += size * held.error(np.ravel(fitted.predict(held.X)))
            if not converged:
                unconverged.add(index)
    errors[np.isnan(errors)] = np.inf
    best = first_lowest(errors)
    fitted, converged = _fit(models[best], trial.train, standardize)
    record = {
        "params": json.dumps(points[best], sort_keys=True, ensure_ascii=False) if grid else None,
        "edge": int(_on_edge(points, errors, best)),
        "candidates": len(points),
        "unconverged_candidates": len(unconverged),
    }
    coef, intercept = _linear_part(fitted, standardize, trial.train.X.shape[1])
    status = "ok" if converged else "unconverged"
    return Outcome(coef, intercept, lambda X: np.ravel(fitted.predict(X)), status, record)


def _seeded(estimator: Any, seed: int) -> Any:
    if estimator.get_params().get("random_state", 0) is None:
        estimator.set_params(random_state=seed)
    return estimator


def _fit(model: Any, train: Sample, standardize: bool) -> tuple[Any, bool]:
    """Fit a copy on copies, so that an estimator that works in place cannot change what other methods see."""
    fitted = Pipeline([("scale", StandardScaler()), ("model", clone(model))]) if standardize else clone(model)
    names = ("scale__sample_weight", "model__sample_weight") if standardize else ("sample_weight",)
    weights = {} if train.weights is None else dict.fromkeys(names, train.weights.copy())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fitted.fit(train.X.copy(), train.y.copy(), **weights)
    return fitted, not any(issubclass(warning.category, ConvergenceWarning) for warning in caught)


def _linear_part(fitted: Any, standardized: bool, p: int) -> tuple[Floats | None, float]:
    estimator = fitted[-1] if standardized else fitted
    coef = np.ravel(getattr(estimator, "coef_", []))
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
