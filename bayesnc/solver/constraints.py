"""Fits in which some unpenalised coefficients may not be negative.

Unpenalised columns are projected out, which leaves their signs free. So each constrained one is either free or held at
zero, and the right choice is the one at which the KKT conditions hold: no free one is negative, and no held one would
lower the residual sum of squares by rising.

After a fit that breaks them, the next choice is that of non-negative least squares on the penalised part's residuals.
If that has been tried, the first column that breaks them changes sides, which is Murty's (1974) rule. For a convex
problem it always ends at the optimum. Nonconvex fits, each from its own start or with its own tuning, can go round in a
circle. Then the search is made again at the last one's settings, each fit starting from the one before.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy.optimize import lsq_linear

from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status
from bayesnc.solver.single import run_ecme
from bayesnc.solver.training import Data, Training
from bayesnc.support.arrays import Floats

Result = TypeVar("Result")

#: A held column's correlation with the residuals may be this share of y's norm, for rounding.
_TOLERANCE = 1e-9
#: A search that comes to the same choice this often is going round in a circle.
_VISITS = 3


class Constrained(NamedTuple, Generic[Result]):
    """A fit whose signs are all allowed."""

    training: Training
    coef: Floats
    result: Result
    is_optimal: bool = True


def fit_constrained(
    data: Data,
    fit: Callable[[Data], tuple[Training, Floats, Result]],
    model: Model,
    settings: Callable[[Result], Mapping[str, Any]],
) -> Constrained[Result]:
    """`fit` gives its training set, its coefficients in the solver's units, and a result with those `settings`."""
    found = _search(data, fit)
    if found.is_optimal:
        return found
    at = settings(found.result)
    last = found.coef

    def resume(data: Data) -> tuple[Training, Floats, Result]:
        nonlocal last
        training = data.training()
        start = last * training.view.standardizer.usable
        fits, _ = run_ecme(training, model.hyperparameters(at.get("gamma", 1.0), training.p), at["beta_t"], start)
        last = fits.dense(start.size)[0]
        statuses.append(fits.status[0])
        return training, last, found.result

    statuses: list[int] = []
    again = _search(data, resume)
    return again if again.is_optimal and statuses[-1] == Status.OK else found


def _search(data: Data, fit: Callable[[Data], tuple[Training, Floats, Result]]) -> Constrained[Result]:
    first = Constrained(*fit(data))
    scaling = data.scaling
    view = first.training.view
    if scaling is None or scaling.positive is None or not scaling.positive[view.standardizer.unpenalized].any():
        return first
    columns = view.standardizer.unpenalized
    bounded = scaling.positive[columns]
    basis = view.unpenalized_columns
    tolerance = _TOLERANCE * view.n

    def attempt(held: tuple[int, ...]) -> tuple[Constrained[Result], Floats, Floats]:
        """The fit; by how much each column breaks the conditions; and y less the penalised part."""
        free = tuple(j for j in scaling.unpenalized if j not in held)
        one = (
            Constrained(*fit(replace(data, scaling=replace(scaling, unpenalized=free, held=held)))) if tried else first
        )
        coef, intercept = one.training.view.standardizer.restore(one.coef)
        residuals = (data.y - data.X @ coef - intercept)[view.rows] * view.root_weights / view.standardizer.y_scale
        effects = np.linalg.norm(view.scaled(columns, np.ones(columns.size)), axis=1) * coef[columns]
        effects /= view.standardizer.y_scale * np.sqrt(view.n)
        breaks = np.where(np.isin(columns, held), basis @ residuals - tolerance, -effects * view.n * bounded)
        return one, breaks, residuals + effects @ basis

    held: tuple[int, ...] = ()
    tried: dict[tuple[int, ...], float] = {}
    visits = Counter[tuple[int, ...]]()
    while visits[held] < _VISITS:
        visits[held] += 1
        one, breaks, partial = attempt(held)
        if (breaks <= 0).all():
            return one
        is_held = np.isin(columns, held)
        tried[held] = np.inf if (breaks[~is_held] > 0).any() else breaks.max()
        at_zero = lsq_linear(basis.T, partial, (np.where(bounded, 0, -np.inf), np.inf), method="bvls").active_mask < 0
        if tuple(columns[at_zero].tolist()) in tried:
            at_zero = is_held ^ (np.arange(columns.size) == np.argmax(breaks > 0))
        held = tuple(columns[at_zero].tolist())
    feasible = min(tried, key=tried.__getitem__) if min(tried.values()) < np.inf else tuple(columns[bounded].tolist())
    return attempt(feasible)[0]._replace(is_optimal=False)
