"""The one road from data to a fit. Studies, the estimators and `bayesnc fit` differ only in their trials."""

import math
from dataclasses import replace

from bayesnc.methods.base import Method
from bayesnc.methods.candidates import CandidatePath, choose, lowest_of
from bayesnc.methods.search import Choice, Fit, Search
from bayesnc.methods.signs import has_signs_to_keep, with_signs
from bayesnc.methods.trial import Trial
from bayesnc.solver.data import Data
from bayesnc.support.errors import FitError


def tune(method: Method, trial: Trial, one_standard_error: bool = False) -> Fit:
    """Score a method's candidates on the trial's held-out rows, choose one, and fit it to all the training rows.

    The choice has the lowest loss or, with `one_standard_error`, is the simplest within a standard error of that.
    """
    fit = _best_fit(method, trial, one_standard_error)
    if not (method.takes_signs and has_signs_to_keep(trial.data)):
        return fit

    def again(data: Data) -> Fit:
        return _best_fit(method, replace(trial, data=data), one_standard_error)

    return with_signs(trial.data, fit, again, method.resume)


def _best_fit(method: Method, trial: Trial, one_standard_error: bool) -> Fit:
    spaces = method.candidates(trial)
    if isinstance(spaces, Fit):
        return spaces
    paths: list[CandidatePath] = []
    for place, space in enumerate(spaces):
        paths += space.searched or Search(space, trial.exhaustive, place, lowest_of(paths)).run()
    nonzeros = paths[0].scores.nonzeros
    if (trial.criterion or one_standard_error) and nonzeros[1:] and any(map(math.isnan, nonzeros)):
        rule = trial.criterion.upper() if trial.criterion else "the one-standard-error rule"
        raise FitError(f"{method.runs or method.id} has no coef_, and its tuning counts the non-zeros: {rule}")
    chosen = choose(paths, trial.criterion, one_standard_error, lambda each: spaces[each.space].norm(each))
    return replace(spaces[chosen.space].refit(chosen), choice=Choice(chosen, paths, spaces))
