"""A training set in the solver's units, and the way back to the data's own."""

from dataclasses import dataclass

import numpy as np

from bayesnc.regression.holdout import Holdout
from bayesnc.solver.active_set import empty_active_set
from bayesnc.solver.ecme import make_workspace
from bayesnc.solver.path import LassoPath
from bayesnc.solver.problem import make_problem, saturation_limit
from bayesnc.support.arrays import Floats, repeated_rows
from bayesnc.support.errors import InputError

#: A column that varies by less than this share of its size is constant: the rest is rounding.
_CONSTANT = 1e-14
#: The unpenalised columns explain a column if they leave less than this share of it.
_EXPLAINED = 1e-10


@dataclass(frozen=True)
class Scaling:
    """How real data are prepared. y is always scaled, because the penalty's |b| / σ depends on its units."""

    intercept: bool = True
    standardize: bool = True
    unpenalized: tuple[int, ...] = ()


class Training:
    """One training set, with the state that all its fits share. With no `scaling`, X and y are used as given."""

    def __init__(self, X: Floats, y: Floats, weights: Floats | None = None, scaling: Scaling | None = None) -> None:
        n, spent = float(len(y) if weights is None else weights.sum()), 0
        rows = _distinct_rows(X, y)
        self._units = None if scaling is None else _Units(scaling, X.shape[1])
        if scaling is not None and self._units is not None:
            table = self._units.learn(X, y, weights)
            X, y, spent = table[:-1].T, table[-1], scaling.intercept + len(scaling.unpenalized)
        self.n, self.p = n, X.shape[1]
        self.problem = make_problem(X, y, n, saturation_limit(rows - spent, self.p))
        self.path = LassoPath(self.problem)
        self.active = empty_active_set(self.problem)
        self.workspace = make_workspace(self.problem)

    @property
    def y_unit(self) -> float:
        """The size of one of the solver's units of y, in the data's own."""
        return 1.0 if self._units is None else float(self._units.scale[-1])

    def holdout(self, X: Floats, y: Floats, weights: Floats | None = None) -> Holdout:
        """Other rows, in this training set's units. Their errors come out in the data's own."""
        table = np.column_stack([X, y]) if self._units is None else self._units.apply(X, y, weights).T
        return Holdout.of_rows(table, float(len(y) if weights is None else weights.sum()), self.y_unit)

    def restore(self, coef: Floats) -> tuple[Floats, float]:
        """A solver's coefficients in the data's own units, and their intercept."""
        return (coef, 0.0) if self._units is None else self._units.restore(coef)

    def to_solver(self, coef: Floats) -> Floats:
        """Coefficients in the data's own units, in the solver's."""
        return coef if self._units is None else self._units.to_solver(coef)


class _Units:
    """Centres and scales the columns of [X y], and projects the unpenalised ones out of the rest.

    That projection is exact: for any penalised coefficients, the best unpenalised ones are least squares.
    The table is held transposed, one column of the data to a row.
    """

    def __init__(self, scaling: Scaling, p: int) -> None:
        self.scaling = scaling
        self.free = np.array(scaling.unpenalized, dtype=np.int64)
        self.rest = np.setdiff1d(np.arange(p + 1), self.free)
        self.centre, self.scale, self.varies = np.zeros(p + 1), np.ones(p + 1), np.ones(p + 1, bool)
        self.loadings: np.ndarray = np.zeros((self.free.size, self.rest.size))

    def learn(self, X: Floats, y: Floats, weights: Floats | None) -> Floats:
        """Take the centres, scales and projection from training rows. Return those rows, transformed."""
        table = _stacked(X, y)
        shares = np.full(len(y), 1.0 / len(y)) if weights is None else weights / weights.sum()
        size = np.maximum(table.max(axis=1), -table.min(axis=1))
        if size.max() > 1e150 or size[size > 0].min(initial=1.0) < 1e-150:
            raise InputError("a column's values are beyond 1e150 or all within 1e-150 of zero: rescale it")
        repeats = self.rest[:-1][repeated_rows(table[self.rest[:-1]] if self.free.size else table[:-1])]
        if self.scaling.intercept:
            self.varies = np.ptp(table, axis=1) > _CONSTANT * size
            # The second pass removes the rounding error of the first, which matters under a large offset.
            for _ in range(2):
                shift = table @ shares
                table -= shift[:, None]
                self.centre += shift
        else:
            self.varies = size > 0
        # Otherwise rounding would decide which of two identical columns gets the coefficient.
        self.varies[repeats] = False
        spread = np.sqrt(np.einsum("ij,ij,j->i", table, table, shares))
        scaled = self.varies.copy()
        scaled[self.rest[:-1]] &= self.scaling.standardize
        self.scale[scaled] = spread[scaled]
        table *= (self.varies / self.scale)[:, None]
        return self._project_training(_weighted(table, weights))

    def _project_training(self, table: Floats) -> Floats:
        if not self.free.size:
            return table
        rest = table[self.rest]
        before = np.linalg.norm(rest, axis=1)
        self.loadings = np.linalg.lstsq(table[self.free].T, rest.T, rcond=_EXPLAINED)[0]
        rest -= self.loadings.T @ table[self.free]
        rest[np.linalg.norm(rest, axis=1) <= _EXPLAINED * before] = 0.0
        return rest

    def apply(self, X: Floats, y: Floats, weights: Floats | None) -> Floats:
        """Transform other rows as the training rows were."""
        table = _stacked(X, y)
        table -= self.centre[:, None]
        table /= self.scale[:, None]
        table = _weighted(table, weights)
        return table[self.rest] - self.loadings.T @ table[self.free] if self.free.size else table

    def restore(self, coef: Floats) -> tuple[Floats, float]:
        full = np.zeros(self.scale.size - 1)
        full[self.rest[:-1]] = coef
        full[self.free] = self.loadings[:, -1] - self.loadings[:, :-1] @ coef
        full *= self.varies[:-1] * self.scale[-1] / self.scale[:-1]
        return full + 0.0, float(self.centre[-1] - self.centre[:-1] @ full)

    def to_solver(self, coef: Floats) -> Floats:
        return (coef * self.varies[:-1] * self.scale[:-1] / self.scale[-1])[self.rest[:-1]]


def _stacked(X: Floats, y: Floats) -> Floats:
    table = np.empty((X.shape[1] + 1, len(y)))
    table[:-1], table[-1] = X.T, y
    return table


def _weighted(table: Floats, weights: Floats | None) -> Floats:
    if weights is not None:
        table *= np.sqrt(weights)
    return table


def _distinct_rows(X: Floats, y: Floats) -> int:
    """A repeated row gives a fit nothing more to interpolate. Counted exactly only where the data may be wide."""
    responses = np.unique(y).size
    if responses == len(y) or responses > 2 * X.shape[1] + 2:
        return responses
    return len({(row.tobytes(), value) for row, value in zip(X, y.tolist(), strict=True)})
