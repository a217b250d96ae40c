"""A least-squares problem as its cross-products. For wide data, rows of XᵀX are computed when first needed."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bayesnc.solver.vectors import dot
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.compiling import inlined, kernel

#: Up to this many columns, or twice the rows, one BLAS call for all of XᵀX beats computing rows one by one.
_WHOLE_GRAM_COLUMNS = 1024
#: A wide problem keeps this many bytes of rows, or twice the largest possible active set if that is more.
_CACHE_BYTES = 32 * 2**20


class Status(IntEnum):
    """How a fit ended, from best to worst."""

    OK = 0
    UNCONVERGED = 1
    SATURATED = 2


class Fits(NamedTuple):
    """Several fits of one problem, one in each row."""

    coefs: Floats
    rss: Floats
    status: Integers
    iterations: Integers


def empty_fits(count: int, columns: int) -> Fits:
    """Room for some fits, all zero."""
    return Fits(np.zeros((count, columns)), np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64))


class Problem(NamedTuple):
    """½‖y - Xb‖², and the rows of XᵀX that are known so far."""

    n: float  #: the sample size in the likelihood
    max_active: int  #: one more than the largest possible rank of X
    max_nonzeros: int  #: a fit with more than this is saturated
    yty: float
    xty: Floats
    norms: Floats  #: ‖x_j‖
    columns: Floats  #: Xᵀ, or empty when all of XᵀX is known
    gram: Floats  #: rows of XᵀX
    slot: Integers  #: where gram holds column j's row, or -1
    owner: Integers  #: which column each row of gram belongs to, or -1
    last_used: Integers  #: the clock's reading at each row's last use
    clock: Integers


def make_problem(X: Floats, y: Floats, n: float | None = None, max_nonzeros: int | None = None) -> Problem:
    """Take the cross-products of finite X and y."""
    rows, p = X.shape
    max_active = min(rows, p) + 1
    if p <= max(2 * rows, _WHOLE_GRAM_COLUMNS):
        columns, gram = np.empty((0, 0)), X.T @ X
        slot, owner, squares = np.arange(p), np.arange(p), gram.diagonal()
    else:
        columns = np.require(X.T, np.float64, ["C", "W"])
        capacity = min(p, max(2 * max_active, _CACHE_BYTES // (8 * p)))
        gram, slot, owner = np.empty((capacity, p)), np.full(p, -1), np.full(capacity, -1)
        squares = np.einsum("ij,ij->i", columns, columns)
    return Problem(
        n=float(rows if n is None else n),
        max_active=max_active,
        max_nonzeros=p if max_nonzeros is None else max_nonzeros,
        yty=float(y @ y),
        xty=y @ X,
        norms=np.sqrt(squares),
        columns=columns,
        gram=gram,
        slot=slot,
        owner=owner,
        last_used=np.zeros(len(owner), np.int64),
        clock=np.zeros(1, np.int64),
    )


def saturation_limit(rows: int, columns: int) -> int:
    """The most non-zeros that a usable fit has. With p ≥ n the posterior is unbounded as the fit nears y."""
    return max(1, int(0.9 * rows)) if columns >= rows else columns


@inlined
def gram_slot(problem: Problem, column: int) -> int:
    """The row of problem.gram that holds x_columnᵀX. It stays there until max_active other rows have been used."""
    if problem.slot[column] < 0:
        _compute_row(problem, column)
    slot = problem.slot[column]
    problem.clock[0] += 1
    problem.last_used[slot] = problem.clock[0]
    return slot


@kernel
def _compute_row(problem: Problem, column: int) -> None:
    """Replace the least recently used row. A row has the same bits whenever it is computed."""
    slot = 0
    for other in range(problem.owner.size):
        if problem.last_used[other] < problem.last_used[slot]:
            slot = other
    if problem.owner[slot] >= 0:
        problem.slot[problem.owner[slot]] = -1
    problem.owner[slot] = column
    problem.slot[column] = slot
    for other in range(problem.xty.size):
        problem.gram[slot, other] = dot(problem.columns[column], problem.columns[other])
