"""What is done with a scikit-learn estimator, in its own process. Each function is given its class first."""

from typing import Any

import numpy as np

#: The rows to fit and to predict, and the estimator that was fitted last.
_kept: dict[str, Any] = {}


def keep(_: type, **arrays: Any) -> None:
    """Hold some rows for the calls to come."""
    _kept.update(arrays)


def has_intercept(kind: type, points: list[dict[str, Any]]) -> bool | None:
    """Whether it fits one with each of those parameters; None if it does not say, as only linear models do."""
    said = [kind(**point).get_params().get("fit_intercept") for point in points]
    return None if None in said else all(said)


def fit(kind: type, point: dict[str, Any], seed: int) -> None:
    """Fit on copies, so that an estimator that works in place cannot change what its next fit sees."""
    _kept["fitted"] = estimator = kind(**point)
    if estimator.get_params().get("random_state", 0) is None:
        estimator.set_params(random_state=seed)
    weights = {} if _kept["weights"] is None else {"sample_weight": _kept["weights"].copy()}
    estimator.fit(_kept["X"].copy(), _kept["y"].copy(), **weights)


def predict(_: type) -> np.ndarray:
    """The last fit's predictions."""
    return _means(_kept["new"])


def _means(rows: np.ndarray) -> np.ndarray:
    """Predict y, or for two classes the probability that it is 1."""
    estimator, rows = _kept["fitted"], rows.copy()
    return estimator.predict_proba(rows)[:, 1] if _kept["has_classes"] else np.ravel(estimator.predict(rows))


def describe(_: type) -> tuple[np.ndarray | None, float, bool, bool]:
    """The last fit's coefficients, if any; its intercept; whether those give its predictions; and if it converged."""
    estimator = _kept["fitted"]
    converged = bool(np.all(getattr(estimator, "converged_", True)))
    coef = getattr(estimator, "coef_", [])
    coef = np.ravel(coef.toarray() if hasattr(coef, "toarray") else coef)
    if coef.size != _kept["X"].shape[1]:
        return None, 0.0, False, converged
    intercept = float(np.ravel(getattr(estimator, "intercept_", 0.0))[0])
    # Rows far outside the data show a link function, or predictions that are clipped.
    rows = np.vstack([_kept["X"][:8] * factor for factor in (1, 30, -30)])
    linear = rows @ coef + intercept
    try:
        gap = np.abs(_means(rows) - ((1 + np.tanh(linear / 2)) / 2 if _kept["has_classes"] else linear))
    except Exception:  # it takes no such rows, so it is no linear model
        return coef, intercept, False, converged
    rounding = 1e-12 * (np.abs(rows) @ np.abs(coef) + abs(intercept) + _kept["has_classes"])
    return coef, intercept, bool(np.all(gap <= rounding)), converged


def details(_: type, level: float) -> dict[str, Any]:
    """Return what the last fit's attributes say, under the names that a function would return."""
    estimator = _kept["fitted"]
    p = _kept["X"].shape[1]
    found = {
        "inclusion_probability": getattr(estimator, "inclusion_probability_", None),
        "sets": getattr(estimator, "credible_sets_", None),
    }
    support = np.asarray(getattr(estimator, "support_", ()))
    if support.dtype == bool and support.shape == (p,):  # an SVM's `support_` lists rows
        found["selected"] = support
    if callable(getattr(estimator, "coef_interval", None)):
        ends = np.asarray(estimator.coef_interval(level))
        if ends.shape != (p, 2):
            raise ValueError(f"coef_interval gave the shape {ends.shape}, and not ({p}, 2)")
        found["lower"], found["upper"] = ends.T
    return found
