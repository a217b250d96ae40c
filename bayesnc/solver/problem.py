"""A least-squares problem on some of the columns, as its cross-products; and its fits."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined


class Status(IntEnum):
    """How a fit ended, from best to worst."""

    OK = 0
    UNCONVERGED = 1
    SATURATED = 2


class Problem(NamedTuple):
    """½‖y - Xb‖². The arrays are indexed by place among `columns`."""

    n: float  #: the sample size in the likelihood
    p: int  #: the number of coefficients in the prior, of which `columns` may be only a part
    max_active: int  #: one more than the largest possible rank of X
    max_nonzeros: int  #: a fit with more than this is saturated
    yty: float
    columns: Integers  #: which columns of the data these are
    xty: Floats
    gram: Floats  #: XᵀX, with a last row and column for y, which it would take a copy to remove
    norms: Floats  #: ‖x_j‖
    two_sided: Floats  #: 1 where a coefficient may be negative, else 0
    #: A penalty factor f is applied by dividing its column by f. The penalty then sees this 1/f times the coefficient.
    sizes: Floats


class Fits(NamedTuple):
    """Several fits of one problem, one in each row."""

    columns: Integers  #: the problem's
    coefs: Floats
    rss: Floats
    levels: Floats  #: the weight that the zero coefficients had: λ, for the lasso
    status: Integers
    iterations: Integers

    def part(self, rows: slice) -> "Fits":
        """Some of them."""
        return self._replace(**{name: getattr(self, name)[rows] for name in self._fields[1:]})

    def dense(self, p: int) -> Floats:
        """Their coefficients for all p columns of the data."""
        coefs = np.zeros((len(self.coefs), p))
        coefs[:, self.columns] = self.coefs
        return coefs


def empty_fits(count: int, problem: Problem) -> Fits:
    """Room for some fits, all zero."""
    coefs = np.zeros((count, problem.columns.size))
    return Fits(
        problem.columns, coefs, np.zeros(count), np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64)
    )


def saturation_limit(rows: int, columns: int) -> int:
    """The most non-zeros that a usable fit has. With p ≥ n the posterior is unbounded as the fit nears y."""
    return max(1, int(0.9 * rows)) if columns >= rows else columns


@inlined
def pull(gradient: float, two_sided: float) -> float:
    """How hard a gradient draws a zero coefficient in a direction that it may take."""
    return max(gradient, -gradient * two_sided)
