"""The columns that fits may use so far, with the solver's state on them. For narrow data, that is all of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesnc.linalg.view import View
from bayesnc.solver.ecme import Workspace, make_workspace
from bayesnc.solver.lasso.active_set import ActiveSet, empty_active_set
from bayesnc.solver.lasso.path import LassoPath
from bayesnc.solver.problem import Problem
from bayesnc.support.arrays import Floats, Integers

#: Two columns are one if their squared distance is below this share of their squared norm: the rounding of XᵀX.
_SAME = 1e-14
#: A fold's cross-products are taken from the whole's if every column keeps this share of its sum of squares.
_KEPT = 0.01


@dataclass(frozen=True)
class Frame:
    """What is the same for every working set of one training set."""

    view: View
    p: int
    max_nonzeros: int
    positive: np.ndarray | None = None
    factors: Floats | None = None
    merges_twins: bool = True  #: of identical columns, only the first may be used
    tolls: Floats | None = None  #: each multiplies its column's weight, where those differ

    @cached_property
    def longest(self) -> float:
        """No column's norm, over its toll, is above this."""
        tolls = self.tolls
        return self.view.units.longest / (1.0 if tolls is None else tolls[tolls > 0].min(initial=np.inf))

    @cached_property
    def two_sided(self) -> np.ndarray:
        """For each column of the data, whether its coefficient may be negative."""
        return np.ones(self.view.matrix.p, bool) if self.positive is None else ~self.positive


class WorkingSet:
    """It never changes: `widened` gives another, whose first columns are these."""

    def __init__(self, frame: Frame, columns: Integers, gram: Floats) -> None:
        """`gram` is [X y]ᵀ[X y] on those columns. It becomes the working set's own."""
        self.frame, count = frame, columns.size
        two_sided = frame.two_sided[columns].astype(np.float64)
        sizes = np.ones(count) if frame.factors is None else 1.0 / frame.factors[columns]
        xty, yty = gram[-1, :-1].copy(), float(gram[-1, -1])
        # Otherwise rounding would decide which of two identical columns gets the coefficient.
        if frame.merges_twins and (twins := _twins(gram, xty, yty, two_sided, sizes)).size:
            gram[twins] = gram[:, twins] = xty[twins] = 0.0
        self.problem = Problem(
            n=frame.view.n,
            p=frame.p,
            max_active=min(frame.view.rows.size, count) + 1,
            max_nonzeros=frame.max_nonzeros,
            yty=yty,
            columns=columns,
            xty=xty,
            gram=gram,
            norms=np.sqrt(gram.diagonal()[:-1] + 0.0),  # never -0.0, by which a score would change its sign
            two_sided=two_sided,
            sizes=sizes,
        )

    @cached_property
    def complete(self) -> bool:
        """Does it have every column?"""
        return self.problem.columns.size == self.frame.p

    @cached_property
    def path(self) -> LassoPath:
        """The lasso path on these columns."""
        return LassoPath(self.problem)

    @cached_property
    def active(self) -> ActiveSet:
        """The weighted lasso's state."""
        return empty_active_set(self.problem)

    @cached_property
    def workspace(self) -> Workspace:
        """ECME's state."""
        return make_workspace(self.problem)

    def widened(self, new: Integers) -> "WorkingSet":
        """With more columns. Only their cross-products are computed."""
        old, count = self.problem, self.problem.columns.size
        columns = np.concatenate([old.columns, new])
        last, gram = self.frame.view.last_products(columns, count), np.empty((columns.size + 1,) * 2)
        last[:, np.flatnonzero(old.norms == 0)] = 0.0
        gram[:count, :count], gram[:count, count:], gram[count:] = old.gram[:-1, :-1], last[:, :count].T, last
        return WorkingSet(self.frame, columns, gram)


def products_by_subtraction(view: View, whole: View, columns: Integers, products: Floats) -> Floats | None:
    """A fold's cross-products from the whole's, less those of the rows that it lacks; or None if that is no good.

    In the whole's units the fold's columns have means d, and the fold scales them by g. So its cross-products are
    g gᵀ ∘ (those of its rows - n d dᵀ).
    """
    lacking, ours, theirs = np.setdiff1d(whole.rows, view.rows), view.units, whole.units
    if ours.free.size or not 0 < lacking.size == whole.rows.size - view.rows.size < view.rows.size / 2:
        return None
    gain, whole_gain = (np.append(units.gain[columns], units.y_gain) for units in (ours, theirs))
    shift = np.append(ours.centre[columns] - theirs.centre[columns], ours.y_centre - theirs.y_centre) * whole_gain
    # Means far from zero are rounded too coarsely for their difference to be used.
    offsets = np.abs(np.append(theirs.centre[columns], theirs.y_centre) * whole_gain) ** 2 * whole.n
    kept = products - whole.over(lacking).cross_products(columns)
    kept -= np.outer(view.n * shift, shift)
    accurate = (kept.diagonal() > _KEPT * products.diagonal()) & (_KEPT**2 * offsets < products.diagonal())
    if not accurate[gain > 0].all():
        return None
    ratio = np.divide(gain, whole_gain, out=np.zeros(gain.size), where=gain > 0)
    kept *= np.outer(ratio, ratio)
    return kept


def _twins(gram: Floats, xty: Floats, yty: float, two_sided: Floats, sizes: Floats) -> Integers:
    """The columns that repeat an earlier one and its constraints. Only those that agree in Xᵀy are compared."""
    squares, order = gram.diagonal(), np.argsort(xty)
    close = np.diff(xty[order]) <= 1e-12 * np.sqrt(squares[order[1:]]) * np.sqrt(yty)
    if not close.any():
        return order[:0]
    suspects = np.union1d(order[1:][close], order[:-1][close])
    own = squares[suspects]
    same = own[:, None] + own - 2.0 * gram[np.ix_(suspects, suspects)] <= _SAME * own
    for constraint in (two_sided[suspects], sizes[suspects]):
        same &= constraint[:, None] == constraint
    return suspects[np.tril(same, -1).any(axis=1)]
