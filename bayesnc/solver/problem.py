"""A least-squares problem on some of the columns, given by its cross-products; and the record of its fits."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats, Integers

#: With p ≥ n, a fit with more non-zeros than this share of the rows all but interpolates y.
_SATURATED_SHARE = 0.9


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
    gram: Floats  #: [X y]ᵀ[X y]. Its last row and column are never read, but it would take a copy to remove them
    norms: Floats  #: ‖x_j‖
    two_sided: Floats  #: 1 where a coefficient may be negative, else 0. As numbers, they let loops vectorise
    #: 1 / f for a penalty factor f. The column was divided by f, so this turns its coefficient back into the b_j of Ψ.
    inverse_factors: Floats


class Fits(NamedTuple):
    """Several fits of one problem, one in each row."""

    columns: Integers  #: the problem's
    coefs: Floats
    rss: Floats  #: ‖y - Xb‖², or for two classes the deviance
    lambdas: Floats  #: the penalty weight of a coefficient that is zero. For the lasso it is λ
    status: Integers
    iterations: Integers
    #: For two classes, the coefficients of the view's `flat_columns`. Least squares has those projected out.
    flat: Any = None

    def part(self, rows: slice | Integers) -> "Fits":
        """The fits in those rows."""
        return Fits(self.columns, *(own[rows] for own in self[1:] if own is not None))  # type: ignore[arg-type]

    def dense(self, p: int) -> Floats:
        """The coefficients, for all p columns of the data."""
        coefs = np.zeros((len(self.coefs), p))
        coefs[:, self.columns] = self.coefs
        return coefs


def empty_fits(count: int, problem: Problem) -> Fits:
    """Room for some fits, all zero."""
    coefs, whole = np.zeros((count, problem.columns.size)), np.zeros(count, np.int64)
    return Fits(problem.columns, coefs, np.zeros(count), np.zeros(count), whole, whole.copy())


def unchecked_fits(columns: Integers, coefs: Floats) -> Fits:
    """Fits that solve no lasso, so that screening has no KKT conditions to check. Their rss is not given."""
    rss, status = np.full(len(coefs), np.nan), np.zeros(len(coefs), np.int64)
    return Fits(columns, np.ascontiguousarray(coefs), rss, np.full(len(coefs), np.inf), status, status.copy())


def copies_of(start: Fits, count: int, problem: Problem) -> Fits:
    """The last fit of `start`, `count` times. The problem may have gained columns since that was fitted."""
    fits = empty_fits(count, problem)
    fits.coefs[:, : start.columns.size] = start.coefs[-1]
    fits.rss[:] = start.rss[-1]
    return fits


def saturation_limit(rows: int, columns: int) -> int:
    """The most non-zeros that a usable fit has. With p ≥ n the posterior is unbounded as the fit nears y."""
    return max(1, int(_SATURATED_SHARE * rows)) if columns >= rows else columns


def log_choices(p: int, size: Any) -> Any:
    """Return log C(p, size). The extended BIC adds twice this to the BIC."""
    from scipy.special import gammaln

    return gammaln(p + 1) - gammaln(size + 1) - gammaln(p - size + 1)
