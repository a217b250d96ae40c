"""Training sets in the solver's units: all the rows, and each fold's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from bayesnc.linalg.matrix import Matrix
from bayesnc.linalg.scaling import Scaling, learn
from bayesnc.linalg.view import View
from bayesnc.solver.lasso.active_set import reset
from bayesnc.solver.lasso.screening import Screened, begin
from bayesnc.solver.lasso.working_set import Frame
from bayesnc.solver.problem import saturation_limit
from bayesnc.support.arrays import Floats, Integers

Result = TypeVar("Result")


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
        training = Training(self.views()[0], self.scaling)
        begin([training])
        training.settle()
        return training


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
