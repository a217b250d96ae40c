"""Training sets in the solver's units: all the rows, and each fold's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from bayesnc.regression.holdout import Holdout
from bayesnc.solver.active_set import reset
from bayesnc.solver.matrix import Matrix
from bayesnc.solver.problem import saturation_limit
from bayesnc.solver.scaling import Scaling, learn
from bayesnc.solver.screening import Screened, begin, first_columns
from bayesnc.solver.view import View
from bayesnc.solver.working_set import Frame, products_by_subtraction
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.threads import each

Result = TypeVar("Result")
Folds = Sequence[tuple[Integers, Integers]]


class Training(Screened):
    """One training set, with the state that all its fits share."""

    def __init__(self, view: View, scaling: Scaling | None = None, products: Floats | None = None) -> None:
        self.view, self.n, self.p = view, view.n, view.matrix.p - view.units.free.size
        #: The distinct rows, less those that the intercept and the unpenalised columns take up.
        self.freedom = _distinct_rows(view) - view.units.free.size - bool(scaling and scaling.intercept)
        constraints = (None, None) if scaling is None else (scaling.positive, scaling.factors)
        super().__init__(Frame(view, self.p, saturation_limit(self.freedom, self.p), *constraints), products)
        self.settled = self.state

    def settle(self) -> None:
        """Make the present working set the one that `restart` goes back to."""
        self.settled = self.state

    def restart(self) -> None:
        """Forget other fits, so that not even rounding depends on them."""
        self.state = self.settled
        reset(self.working.active)


Split = tuple[Training, Holdout]


@dataclass(frozen=True)
class Data:
    """X and y, and how to prepare them. With no `scaling` they are used as given. Rows of weight zero are left out."""

    X: Any
    y: Floats
    weights: Floats | None = None
    scaling: Scaling | None = None
    threads: int = 1

    def views(self, *row_sets: Integers) -> list[View]:
        """All the rows, and then each of those sets, in its own units."""
        if self.scaling is None and self.weights is None and not row_sets:
            return [View.as_given(self.X, self.y)]
        rows = np.arange(len(self.y)) if self.weights is None else np.flatnonzero(self.weights)
        return learn(Matrix.of(self.X, self.threads), self.y, self.weights, [rows, *row_sets], self.scaling)

    def training(self) -> Training:
        """All the rows."""
        return self.split([])[0]

    def split(self, folds: Folds) -> tuple[Training, list[Split]]:
        """All the rows; and a training set and a holdout for each fold, which is scaled by its own training rows."""
        whole, *views = self.views(*(kept for kept, _ in folds))
        columns = first_columns(whole)
        products = whole.cross_products(columns)

        def fold(index: int) -> Split:
            view = views[index]
            own = products_by_subtraction(view, whole, columns, products)
            return Training(view, self.scaling, own), Holdout.of(view.over(folds[index][1]))

        splits, full = each(fold, range(len(folds)), self.threads), Training(whole, self.scaling, products)
        trainings = [full, *(training for training, _ in splits)]
        begin(trainings)
        for training in trainings:
            training.settle()
        return full, splits

    def held_out(self, training: Training) -> Holdout:
        """These rows, for scoring the fits of a training set from other data."""
        return Holdout.of(View(Matrix.of(self.X), self.y, self.weights, np.arange(len(self.y)), training.view.units))


def as_repeats(weights: Floats) -> Floats:
    """Weights count as repeats of a row. Those that average less than one cannot, and are scaled to average one."""
    return weights * max(1.0, np.count_nonzero(weights) / weights.sum())


def fit_constrained(
    data: Data, fit: Callable[[Data], tuple[Training, Floats, Result]]
) -> tuple[Training, Floats, Result]:
    """fit(data), where unpenalised columns may have to be positive. They are projected out, which ignores that.

    So one that comes out negative is held at zero, the most negative first, and the fit is made again.
    """
    while True:
        training, coef, result = fit(data)
        scaling, units = data.scaling, training.view.units
        if scaling is None or scaling.positive is None or units.free_gain is None:
            return training, coef, result
        effects = units.restore(coef)[0][units.free] * scaling.positive[units.free] / (units.free_gain + 1e-300)
        if effects.min() >= 0:
            return training, coef, result
        worst = int(units.free[effects.argmin()])
        factors = np.ones(coef.size) if scaling.factors is None else scaling.factors.copy()
        factors[worst], free = np.inf, tuple(j for j in scaling.unpenalized if j != worst)
        data = replace(data, scaling=replace(scaling, unpenalized=free, factors=factors))


def _distinct_rows(view: View) -> int:
    """A repeated row gives a fit nothing more to interpolate. Counted exactly only where the data may be wide."""
    y, p = view.y[view.rows], view.matrix.p
    responses = np.unique(y).size
    if responses == len(y) or responses > 2 * p + 2:
        return responses
    return len(set(zip(view.matrix.row_prints[view.rows].tolist(), y.tolist(), strict=True)))
