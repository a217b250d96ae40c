"""The columns that fits may use so far, with their cross-products. For narrow data, that is all the columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesnc.solver.lasso.path import LassoPath
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import Problem
from bayesnc.support.arrays import Floats, Integers

#: Two columns are duplicates if their squared distance is below this share of their squared norm: the rounding of XᵀX.
_SAME = 1e-14


@dataclass(frozen=True)
class FullProblem:
    """The problem over all the columns, of which a working set is a part. Its cross-products are never formed."""

    view: View
    p: int  #: how many columns are penalised
    max_nonzeros: int
    positive: np.ndarray | None = None  #: for each column, whether its coefficient may not be negative
    factors: Floats | None = None  #: the penalty factors, by which the view has divided the columns
    merges_duplicates: bool = True  #: of identical columns, only the first may be used
    penalty_weights: Floats | None = None  #: for a weighted lasso: column j's weight is a fit's λ times this

    @cached_property
    def largest_norm(self) -> float:
        """No column's norm, over its penalty weight, is above this."""
        norm = self.view.standardizer.largest_norm
        weights = self.penalty_weights
        return norm if weights is None else norm / weights[weights > 0].min(initial=np.inf)

    @cached_property
    def two_sided(self) -> np.ndarray:
        """For each column of the data, whether its coefficient may be negative."""
        return np.ones(self.view.matrix.p, bool) if self.positive is None else ~self.positive


class WorkingSet:
    """Some columns as a `Problem`. It never changes: `widened` gives another, whose first columns are these."""

    def __init__(self, full: FullProblem, columns: Integers, gram: Floats) -> None:
        """`gram` is [X y]ᵀ[X y] on those columns. It becomes the working set's own."""
        self.full = full
        two_sided = full.two_sided[columns].astype(np.float64)
        inverse_factors = np.ones(columns.size) if full.factors is None else 1.0 / full.factors[columns]
        xty = gram[-1, :-1].copy()
        yty = float(gram[-1, -1])
        # Otherwise rounding would decide which of two identical columns gets the coefficient.
        if full.merges_duplicates and (later := _duplicates(gram, xty, yty, (two_sided, inverse_factors))).size:
            gram[later] = gram[:, later] = xty[later] = 0.0
        self.problem = Problem(
            n=full.view.n,
            p=full.p,
            max_active=min(full.view.rows.size, columns.size) + 1,
            max_nonzeros=full.max_nonzeros,
            yty=yty,
            columns=columns,
            xty=xty,
            gram=gram,
            norms=np.sqrt(gram.diagonal()[:-1] + 0.0),  # never -0.0, by which a violation would change its sign
            two_sided=two_sided,
            inverse_factors=inverse_factors,
        )

    @cached_property
    def complete(self) -> bool:
        """Does it have every penalised column?"""
        return self.problem.columns.size == self.full.p

    @cached_property
    def path(self) -> LassoPath:
        """The lasso path on these columns."""
        return LassoPath(self.problem)

    def widened(self, new: Integers) -> "WorkingSet":
        """A working set with more columns. Only their cross-products are computed."""
        old = self.problem
        count = old.columns.size
        columns = np.concatenate([old.columns, new])
        last_rows = self.full.view.training_cross_products(columns, count)
        last_rows[:, np.flatnonzero(old.norms == 0)] = 0.0  # a duplicate stays out
        gram = np.empty((columns.size + 1, columns.size + 1))
        gram[:count, :count] = old.gram[:-1, :-1]
        gram[:count, count:] = last_rows[:, :count].T
        gram[count:] = last_rows
        return WorkingSet(self.full, columns, gram)


def _duplicates(gram: Floats, xty: Floats, yty: float, constraints: tuple[Floats, ...]) -> Integers:
    """The columns that repeat an earlier one and its constraints. Only those that agree in Xᵀy are compared."""
    squares = gram.diagonal()
    order = np.argsort(xty)
    close = np.diff(xty[order]) <= 1e-12 * np.sqrt(squares[order[1:]]) * np.sqrt(yty)
    if not close.any():
        return order[:0]
    compared = np.union1d(order[1:][close], order[:-1][close])
    own = squares[compared]
    same = own[:, None] + own - 2.0 * gram[np.ix_(compared, compared)] <= _SAME * own
    for constraint in constraints:
        same &= constraint[compared, None] == constraint[compared]
    return compared[np.tril(same, -1).any(axis=1)]
