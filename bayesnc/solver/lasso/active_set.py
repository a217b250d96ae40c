"""A set of active columns with the Cholesky factor of their Gram block, updated as columns enter and leave."""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.linalg.vectors import dot, subtract_four, subtract_four_dots, subtract_rows
from bayesnc.solver.problem import Problem
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel

#: The least squared pivot, as a share of the column's squared norm. It is about the rounding error of XᵀX.
_PIVOT_FLOOR = 1e-14


class ActiveSet(NamedTuple):
    """A solver's state. The first group of arrays is indexed by position in the set, the second by column."""

    size: Integers  #: one element
    drift: Floats  #: one element: a bound on how far Xb has moved since `gradient` was computed
    passes: Integers  #: one element: how often the members' rows of XᵀX have been read

    members: Integers
    signs: Floats
    coefs: Floats
    factor: Floats  #: upper triangular R, with RᵀR = X_AᵀX_A
    reciprocals: Floats  #: 1 / diag(R)
    target: Floats  #: the solution of the last linear system
    image: Floats  #: R · target, which is X_A target in an orthonormal basis. It is kept true as members come and go
    rows: Integers  #: scratch for rows of the Gram matrix
    scratch: Floats

    barrier: Floats  #: infinite for a column that may not enter, else zero
    gradient: Floats  #: Xᵀ(y - Xb)
    bounds: Floats  #: a column's pull is at most this, plus its norm times the drift
    scores: Floats  #: scratch for ranking the columns


def empty_active_set(problem: Problem) -> ActiveSet:
    """The state at b = 0."""
    return sized_active_set(problem.max_active, problem.xty.size)._replace(gradient=problem.xty.copy())


def sized_active_set(most: int, p: int) -> ActiveSet:
    """An empty set with room for `most` of p columns."""
    return ActiveSet(
        size=np.zeros(1, np.int64),
        drift=np.full(1, np.inf),
        passes=np.zeros(1, np.int64),
        members=np.zeros(most, np.int64),
        signs=np.zeros(most),
        coefs=np.zeros(most),
        factor=np.empty((most, most)),
        reciprocals=np.zeros(most),
        target=np.zeros(most),
        image=np.zeros(most),
        rows=np.zeros(most, np.int64),
        scratch=np.zeros(most),
        barrier=np.zeros(p),
        gradient=np.zeros(p),
        bounds=np.zeros(p),
        scores=np.zeros(p),
    )


def reset(active: ActiveSet) -> None:
    """Forget earlier solutions, so that not even rounding depends on them."""
    active.size[0] = active.passes[0] = 0
    active.drift[0] = np.inf
    active.barrier[:] = 0.0


@kernel
def solve_lower(active: ActiveSet, vector: Floats) -> None:
    """vector = R⁻ᵀ vector. Four rows of R at a time, since a loop over one is too short to pay for its start."""
    size, factor = active.size[0], active.factor
    for first in range(0, size, 4):
        end = min(first + 4, size)
        for i in range(first, end):
            value = vector[i]
            for step in range(3):
                if first + step < i:
                    value -= vector[first + step] * factor[first + step, i]
            vector[i] = value * active.reciprocals[i]
        if end < size:
            rows = factor[first][end:], factor[first + 1][end:], factor[first + 2][end:], factor[first + 3][end:]
            subtract_four(vector[end:size], vector[first:end], rows)


@kernel
def solve_upper(active: ActiveSet, vector: Floats) -> None:
    """vector = R⁻¹ vector, likewise."""
    size, factor = active.size[0], active.factor
    for first in range((size - 1) // 4 * 4, -1, -4):
        end = min(first + 4, size)
        if end < size:
            rows = factor[first][end:], factor[first + 1][end:], factor[first + 2][end:], factor[first + 3][end:]
            subtract_four_dots(vector[first:end], vector[end:size], rows)
        for i in range(end - 1, first - 1, -1):
            value = vector[i]
            for step in range(1, 4):
                if i + step < end:
                    value -= vector[i + step] * factor[i, i + step]
            vector[i] = value * active.reciprocals[i]


@kernel
def enter(problem: Problem, active: ActiveSet, column: int, sign: float, least_pivot: float) -> bool:
    """Add a column with coefficient zero, unless less than `least_pivot` of its squared norm is new to the set."""
    size = active.size[0]
    if size == problem.max_active:
        return False
    row, projection = problem.gram[column], active.scratch[:size]
    for i in range(size):
        projection[i] = row[active.members[i]]
    solve_lower(active, projection)
    pivot = max(row[column] - dot(projection, projection), _PIVOT_FLOOR * row[column])
    if pivot < least_pivot * row[column]:
        return False
    append(active, column, pivot)
    active.signs[size], active.coefs[size], active.image[size] = sign, 0.0, 0.0
    return True


@inlined
def append(active: ActiveSet, column: int, pivot: float) -> None:
    """Extend the factor by a column with this squared pivot, whose projection is in active.scratch."""
    size = active.size[0]
    for i in range(size):
        active.factor[i, size] = active.scratch[i]
    active.factor[size, size] = math.sqrt(pivot)
    active.reciprocals[size] = 1.0 / active.factor[size, size]
    active.members[size] = column
    active.barrier[column] = math.inf
    active.size[0] = size + 1


@kernel
def leave(active: ActiveSet, position: int) -> None:
    """Remove a member, and make the factor triangular again with Givens rotations."""
    size = active.size[0] - 1
    active.barrier[active.members[position]] = 0.0
    for i in range(size + 1):
        tail = active.factor[i][max(position, i - 1) : size + 1]
        for j in range(tail.size - 1):
            tail[j] = tail[j + 1]
    for i in range(position, size):
        active.members[i], active.signs[i] = active.members[i + 1], active.signs[i + 1]
        active.coefs[i] = active.coefs[i + 1]
        cosine, sine = _rotate(active.factor[i][i:size], active.factor[i + 1][i:size])
        upper, lower = active.image[i], active.image[i + 1]
        active.image[i], active.image[i + 1] = cosine * upper + sine * lower, cosine * lower - sine * upper
        active.reciprocals[i] = 1.0 / active.factor[i, i]
    active.drift[0] += abs(active.image[size])  # the part of Xb that the smaller set cannot express
    active.size[0] = size


@kernel
def _rotate(upper: Floats, lower: Floats) -> tuple[float, float]:
    """Rotate two rows so that lower[0] becomes zero. Return the angle's cosine and sine."""
    radius = math.sqrt(upper[0] * upper[0] + lower[0] * lower[0])
    cosine, sine = upper[0] / radius, lower[0] / radius
    for j in range(upper.size):
        upper[j], lower[j] = cosine * upper[j] + sine * lower[j], cosine * lower[j] - sine * upper[j]
    return cosine, sine


@kernel
def subtract_gram_product(problem: Problem, active: ActiveSet, target: Floats, vector: Floats) -> None:
    """target -= XᵀX_A vector. Every other pass runs backwards, to begin on rows that are still in the cache."""
    rows, multipliers = active.rows[: active.size[0]], active.scratch
    active.passes[0] += 1
    for i in range(rows.size):
        position = i if active.passes[0] % 2 else rows.size - 1 - i
        rows[i], multipliers[i] = active.members[position], vector[position]
    subtract_rows(target, problem.gram, rows, multipliers)
