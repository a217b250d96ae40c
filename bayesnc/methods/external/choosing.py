"""Choose among the candidates that a user's function returns, on the same held-out rows as every other method."""

import json
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesnc.linalg.scaling import Scaling
from bayesnc.linalg.view import View
from bayesnc.methods.external.result import Returned, in_own_units
from bayesnc.methods.outcome import Outcome
from bayesnc.methods.trial import Trial
from bayesnc.support.arrays import Floats
from bayesnc.tuning.grid import on_edge

#: From X and y to a checked result.
Fit = Callable[[Floats, Floats], Returned]


def choose(fit: Fit, standardize: bool, trial: Trial) -> Outcome:
    """Across folds, candidates are matched by their rows. Those that some fold lacks cannot be chosen."""
    scaling = trial.scaling and replace(trial.scaling, standardize=standardize)
    if scaling is None and standardize:
        scaling = Scaling(intercept=False)
    whole, *views = replace(trial.data, scaling=scaling).views(*(kept for kept, _ in trial.folds))
    result, coefs, intercepts = _candidates(fit, whole)
    warnings = list(result.warnings)
    converged = result.converged
    nonzeros = np.count_nonzero(np.delete(coefs, whole.standardizer.unpenalized, axis=1), axis=1).astype(float)
    sizes = [1.0]
    if len(coefs) == 1:
        by_split = [np.zeros(1)]
    elif trial.tuning.criterion:
        by_split = [trial.train.error(coefs @ trial.train.X.T + intercepts[:, None])]
    elif not views:
        by_split = [trial.validation.errors(coefs, intercepts)]
    else:
        by_split = []
        sizes = [view.over(rows).n for view, (_, rows) in zip(views, trial.folds, strict=True)]
        for view, (_, rows) in zip(views, trial.folds, strict=True):
            on_fold, own, shifts = _candidates(fit, view)
            held = trial.train.take(rows)
            by_split.append(held.error(own @ held.X.T + shifts[:, None]))
            converged = converged[: len(own)] & on_fold.converged[: converged.size]
            warnings += on_fold.warnings
    count = converged.size
    best, errors = trial.choose(np.array([row[:count] for row in by_split]), np.array(sizes), nonzeros[:count])
    record = {
        "params": json.dumps({"candidate": best + 1}),
        "edge": int(bool(coefs[best].any()) and on_edge(dict(enumerate(errors.tolist())), best)),
        "candidates": errors.size,
        "unconverged_candidates": int(np.count_nonzero(~converged)),
    }
    return Outcome(
        coefs[best],
        float(intercepts[best]),
        status="ok" if result.converged[best] else "unconverged",
        record=record,
        warnings=warnings,
        **in_own_units(result.details, whole.standardizer.inverse_scale, whole.standardizer.unpenalized),
    )


def _candidates(fit: Fit, view: View) -> tuple[Returned, Floats, Floats]:
    """The result on a view, and its coefficients and intercepts in the data's own units.

    The function gets a copy of the view, so it needs no intercept, weights or unpenalised columns of its own.
    """
    standardizer = view.standardizer
    result = fit(view.columns(np.arange(view.matrix.p)).T, view.response * standardizer.y_scale)
    coefs, intercepts = zip(*(standardizer.restore(coef / standardizer.y_scale) for coef in result.coefs), strict=True)
    return result, np.array(coefs), np.array(intercepts)
