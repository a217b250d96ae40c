"""Tune and fit a scikit-learn regressor that a config names. Importing it runs its code."""

import inspect
import json
import sys
import warnings
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sklearn
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bayesnc.regression.grid import TIE, on_edge
from bayesnc.study.compute.outcome import Outcome
from bayesnc.study.config.fields import KeyProblem
from bayesnc.study.config.methods import External
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import suggestion
from bayesnc.support.fingerprint import digest

if TYPE_CHECKING:
    from bayesnc.study.compute.replicate import Replicate


def _estimator_class(method: External) -> Any:
    module, _, name = method.estimator.rpartition(".")
    try:
        found = getattr(import_module(module), name)
    except Exception as error:  # importing runs the user's code, which may raise anything
        raise KeyProblem(("estimator",), f"cannot import {method.estimator}: {error}") from None
    if not (isinstance(found, type) and all(hasattr(found, needed) for needed in ("fit", "predict", "get_params"))):
        raise KeyProblem(("estimator",), f"{method.estimator} is not a scikit-learn regressor class")
    return found


def check_external(method: External) -> None:
    """Refuse an estimator that cannot be imported, or a parameter that it does not have."""
    known = inspect.signature(_estimator_class(method)).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
        for section in ("params", "grid"):
            for key in getattr(method, section):
                if key not in known:
                    raise KeyProblem((section, key), f"unknown parameter; {suggestion(key, known)}")


def code_digest(method: External) -> str:
    """Changes with the files that define the estimator and its base classes, and with its package's version."""
    kind = _estimator_class(method)
    files = {getattr(sys.modules.get(base.__module__), "__file__", None) for base in kind.__mro__}
    sources = sorted(digest(Path(file).read_bytes().hex()) for file in files if file and Path(file).is_file())
    version = getattr(sys.modules[method.estimator.partition(".")[0]], "__version__", None)
    return digest([sources, str(version), sklearn.__version__])


def fit_external(method: External, replicate: "Replicate") -> Outcome:
    """Try every point of the grid on the splits that tune the other methods, and refit the best."""
    points, seed = list(ParameterGrid(method.grid)), replicate.streams.key("estimator") % 2**31
    models = [_build(method, point, seed) for point in points]
    errors, unconverged, fitted = np.zeros(len(points)), set(), None
    if len(points) > 1:
        for index, model in enumerate(models):
            for train, (X, y) in replicate.row_splits:
                fitted, converged = _fit(model, *train)
                errors[index] += np.sum((y - np.ravel(fitted.predict(X))) ** 2)
                if not converged:
                    unconverged.add(index)
    errors[np.isnan(errors)] = np.inf
    best = int(np.argmax(errors <= errors.min() * (1.0 + TIE)))
    fitted, converged = _fit(models[best], *replicate.source.train)
    record = {
        "params": json.dumps(points[best], sort_keys=True, ensure_ascii=False) if method.grid else None,
        "edge": int(_on_edge(points, errors, best)),
        "candidates": len(points),
        "unconverged_candidates": len(unconverged),
    }
    coef, intercept = _linear_part(fitted, method.standardize, len(replicate.source.terms))
    status = "ok" if converged else "unconverged"
    return Outcome(coef, intercept, lambda X: np.ravel(fitted.predict(X)), status, record)


def _build(method: External, point: dict[str, Any], seed: int) -> Any:
    estimator = _estimator_class(method)(**method.params, **point)
    if estimator.get_params().get("random_state", 0) is None:
        estimator.set_params(random_state=seed)
    return make_pipeline(StandardScaler(), estimator) if method.standardize else estimator


def _fit(model: Any, X: Floats, y: Floats) -> tuple[Any, bool]:
    """Fit a copy on copies, so that an estimator that works in place cannot change what other methods see."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fitted = clone(model)
        fitted.fit(X.copy(), y.copy())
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
