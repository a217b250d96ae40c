"""The support of a lasso solution, with the Cholesky factor of its columns' Gram matrix.

Both exact lasso solvers, `primal` and `homotopy`, move from one support to the next by adding and dropping columns.
Each has an active set of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.solver.linalg.cholesky import Cholesky, downdate, empty_cholesky, squared_pivot, update
from bayesnc.solver.linalg.vectors import subtract_rows
from bayesnc.solver.problem import Problem
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel

#: The least squared pivot, as a share of the column's squared norm. It is about the rounding error of XᵀX.
_PIVOT_FLOOR = 1e-14


class ActiveSet(NamedTuple):
    """A support A with signs and coefficients. All arrays but `excluded` are indexed by position in the support."""

    factor: Cholesky  #: R, with RᵀR = X_AᵀX_A + ridge · I. Its size is that of the support
    support: Integers
    signs: Floats
    coefs: Floats
    #: R⁻ᵀc, for the right-hand side c of the solver's linear system. `drop_column` keeps it true.
    forward: Floats
    #: By column: infinite if the column may not be added, else zero. It is added to a bound, which takes no branch.
    excluded: Floats
    ridge: float


def empty_active_set(problem: Problem, ridge: float = 0.0) -> ActiveSet:
    """The active set of b = 0."""
    most = problem.max_active
    return ActiveSet(
        factor=empty_cholesky(most),
        support=np.zeros(most, np.int64),
        signs=np.zeros(most),
        coefs=np.zeros(most),
        forward=np.zeros(most),
        excluded=np.zeros(problem.xty.size),
        ridge=float(ridge),
    )


@inlined
def support_size(active: ActiveSet) -> int:
    """How many columns are active."""
    return active.factor.size[0]


@kernel
def add_column(problem: Problem, active: ActiveSet, column: int, sign: float, least_new: float, border: Floats) -> bool:
    """Add a column with a coefficient of zero, unless less than the share `least_new` of its squared norm is new.

    Return whether it was added. If so, `border` holds the new column of R, without its diagonal element.
    """
    size = support_size(active)
    if size == problem.max_active:
        return False
    products = problem.gram[column]
    for i in range(size):
        border[i] = products[active.support[i]]
    corner = products[column] + active.ridge
    pivot_squared = max(squared_pivot(active.factor, border, corner), _PIVOT_FLOOR * corner)
    if pivot_squared < least_new * corner:
        return False
    update(active.factor, border, pivot_squared)
    active.support[size] = column
    active.signs[size] = sign
    active.coefs[size] = 0.0
    active.forward[size] = 0.0
    active.excluded[column] = math.inf
    return True


@kernel
def drop_column(active: ActiveSet, position: int) -> float:
    """Drop the column at that position. Return the norm of the part of `forward` that the others cannot express."""
    active.excluded[active.support[position]] = 0.0
    for i in range(position, support_size(active) - 1):
        active.support[i] = active.support[i + 1]
        active.signs[i] = active.signs[i + 1]
        active.coefs[i] = active.coefs[i + 1]
    return abs(downdate(active.factor, position, active.forward))


@inlined
def subtract_gram_product(problem: Problem, active: ActiveSet, result: Floats, vector: Floats) -> None:
    """result -= XᵀX_A vector."""
    subtract_rows(result, problem.gram, active.support[: support_size(active)], vector)
