"""The one road from data to a fit. Studies, the estimators and `bayesnc fit` differ only in their trials."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesnc.methods.base import Method
from bayesnc.methods.candidates import CandidatePath, choose, lowest_of
from bayesnc.methods.search import Choice, Fit, Search
from bayesnc.methods.trial import Trial
from bayesnc.solver.data import Data
from bayesnc.support.arrays import Floats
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


# Fits in which some unpenalised coefficients may not be negative.
#
# Unpenalised columns are projected out, which leaves their signs free. So each constrained one is either free or held
# at zero, and the right choice is the one at which the KKT conditions hold: no free one is negative, and no held one
# would lower the residual sum of squares by rising.
#
# After a fit that breaks them, the next choice is that of non-negative least squares on the penalised part's residuals.
# If that has been tried, the first column that breaks them changes sides, which is Murty's (1974) rule. For a convex
# problem it always ends at the optimum. Nonconvex fits, each from its own start or with its own tuning, can go round in
# a circle. Then the search is made again at the last one's settings, each fit starting from the one before.

#: A held column's correlation with the residuals may be this share of y's norm, for rounding.
_TOLERANCE = 1e-9
#: A search that comes to the same choice this often is going round in a circle.
_VISITS = 3
_NOT_OPTIMAL = "no fit was found at which the unpenalised columns' sign constraints are exactly optimal"


def has_signs_to_keep(data: Data) -> bool:
    """Whether some unpenalised coefficient may not be negative."""
    scaling = data.scaling
    if data.has_classes or scaling is None or scaling.positive is None:  # the logistic solver keeps those signs itself
        return False
    return bool(scaling.positive[list(scaling.unpenalized)].any())


def with_signs(data: Data, first: Fit, fit: Callable[[Data], Fit], resume: Callable[[Data, Fit], Fit]) -> Fit:
    """Return a fit whose signs are all allowed. `first` is fit(data), which left the unpenalised ones free.

    `resume` fits other data at a fit's settings and from its coefficients.
    """
    found, is_optimal = _search(data, first, fit)
    if is_optimal:
        return found
    last = found

    def from_the_last(data: Data) -> Fit:
        nonlocal last
        return (last := resume(data, last))

    again, is_optimal = _search(data, from_the_last(data), from_the_last)
    if is_optimal and again.converged:
        return replace(again, status=found.status, iterations=found.iterations)
    return replace(found, status="unconverged", warnings=[_NOT_OPTIMAL]) if found.converged else found


def _search(data: Data, first: Fit, fit: Callable[[Data], Fit]) -> tuple[Fit, bool]:
    """Choose which columns to hold at zero. Return the fit, and whether it meets the KKT conditions."""
    from scipy.optimize import lsq_linear

    scaling = data.scaling
    assert scaling is not None and scaling.positive is not None
    view = data.views()[0]
    columns = view.standardizer.unpenalized
    bounded = scaling.positive[columns]
    basis = view.unpenalized_columns
    tolerance = _TOLERANCE * view.n

    def attempt(held: tuple[int, ...]) -> tuple[Fit, Floats, Floats]:
        """Return the fit; by how much each column breaks the conditions; and y less the penalised part."""
        free = tuple(j for j in scaling.unpenalized if j not in held)
        found = fit(replace(data, scaling=replace(scaling, unpenalized=free, held=held))) if tried else first
        coef, intercept = np.asarray(found.coef), found.intercept
        residuals = (data.y - data.X @ coef - intercept)[view.rows] * view.root_weights / view.standardizer.y_scale
        effects = np.linalg.norm(view.scaled(columns, np.ones(columns.size)), axis=1) * coef[columns]
        effects /= view.standardizer.y_scale * np.sqrt(view.n)
        breaks = np.where(np.isin(columns, held), basis @ residuals - tolerance, -effects * view.n * bounded)
        return found, breaks, residuals + effects @ basis

    held: tuple[int, ...] = ()
    tried: dict[tuple[int, ...], float] = {}
    visits = Counter[tuple[int, ...]]()
    while visits[held] < _VISITS:
        visits[held] += 1
        found, breaks, partial = attempt(held)
        if (breaks <= 0).all():
            return found, True
        is_held = np.isin(columns, held)
        tried[held] = np.inf if (breaks[~is_held] > 0).any() else breaks.max()
        at_zero = lsq_linear(basis.T, partial, (np.where(bounded, 0, -np.inf), np.inf), method="bvls").active_mask < 0
        if tuple(columns[at_zero].tolist()) in tried:
            at_zero = is_held ^ (np.arange(columns.size) == np.argmax(breaks > 0))
        held = tuple(columns[at_zero].tolist())
    feasible = min(tried, key=tried.__getitem__) if min(tried.values()) < np.inf else tuple(columns[bounded].tolist())
    return attempt(feasible)[0], False
