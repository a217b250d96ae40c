"""Choose among the candidates that a user's function returns, on the same held-out rows as every other method."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bayesnc.linalg.view import View
from bayesnc.methods.outcome import Outcome
from bayesnc.methods.trial import Trial
from bayesnc.support.arrays import Floats
from bayesnc.tuning.grid import first_lowest, on_edge
from bayesnc.usercode.python import UserCodeError, finite_numbers

Fit = Callable[[Floats, Floats], Any]


def choose(fit: Fit, name: str, standardize: bool, trial: Trial) -> Outcome:
    """Across folds, candidates are matched by their rows. Those that some fold lacks cannot be chosen."""
    scaling = trial.scaling and replace(trial.scaling, standardize=standardize)
    whole, *views = replace(trial.data, scaling=scaling).views(*(kept for kept, _ in trial.folds))
    coefs, intercepts = _candidates(fit, name, whole)
    if len(coefs) == 1:
        errors = np.zeros(1)
    elif not views:
        errors = trial.validation.errors(coefs, intercepts)
    else:
        errors = np.zeros(len(coefs))
        for view, (_, rows) in zip(views, trial.folds, strict=True):
            (own, shifts), held = _candidates(fit, name, view), trial.train.take(rows)
            total = view.over(rows).n * held.error(own @ held.X.T + shifts[:, None])
            errors = errors[: total.size] + total[: errors.size]
    best = first_lowest(errors)
    edge = bool(coefs[best].any()) and on_edge(dict(enumerate(errors.tolist())), best)
    record = {"params": json.dumps({"candidate": best + 1}), "edge": int(edge), "candidates": errors.size}
    return Outcome(coefs[best], float(intercepts[best]), record=record)


def _candidates(fit: Fit, name: str, view: View) -> tuple[Floats, Floats]:
    """The function gets a copy of the view, so it needs no intercept, weights or unpenalised columns of its own."""
    units = view.standardizer
    p = view.matrix.p
    returned = finite_numbers(
        fit(view.columns(np.arange(p)).T, view.response * units.y_scale), name, "the coefficients"
    )
    coefs = np.atleast_2d(returned)
    if coefs.ndim != 2 or coefs.shape[1] != p or not coefs.size:
        hint = (
            "; transpose it"
            if coefs.ndim == 2 and len(coefs) == p
            else "; leave out the intercept" * (p + 1 in coefs.shape)
        )
        raise UserCodeError(f"{name} returned the shape {returned.shape}, and not ({p},) or (candidates, {p}){hint}")
    own, intercepts = zip(*(units.restore(coef / units.y_scale) for coef in coefs), strict=True)
    return np.array(own), np.array(intercepts)
