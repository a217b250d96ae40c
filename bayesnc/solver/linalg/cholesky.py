"""A Cholesky factor that gains and loses rows and columns.

The factor of a positive definite matrix G is the upper triangular R with RᵀR = G. Then Gx = c is solved in two steps:
the forward solve z = R⁻ᵀc, and the back solve x = R⁻¹z. When G gains or loses one row and column, R is updated or
downdated in O(k²) steps, where factorising again would take O(k³) (Golub and Van Loan, "Matrix Computations").

The factor does not know what its rows stand for. Each algorithm that uses one keeps that in its own workspace.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.solver.linalg.vectors import Four, dot, subtract_four, subtract_four_dots, subtract_tails
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel


class Cholesky(NamedTuple):
    """R, in the top left corner of an array with room to grow."""

    size: Integers  #: one element: how many rows R has
    upper: Floats  #: R. What is below the diagonal, or beyond `size`, means nothing
    reciprocals: Floats  #: 1 / diag(R)


def empty_cholesky(capacity: int) -> Cholesky:
    """A factor of no rows, with room for `capacity`."""
    return Cholesky(np.zeros(1, np.int64), np.empty((capacity, capacity)), np.zeros(capacity))


# Both solves take four rows of R at a time, since a loop over one row is too short to pay for its start.
# Gain: Table 3's L is fitted 1.2 times as fast as with one row at a time.


@kernel
def forward_solve(factor: Cholesky, vector: Floats) -> None:
    """Replace the first `size` elements of the vector by R⁻ᵀ times them."""
    size = factor.size[0]
    for first in range(0, size, 4):
        end = min(first + 4, size)
        for i in range(first, end):
            value = vector[i]
            for step in range(3):
                if first + step < i:
                    value -= vector[first + step] * factor.upper[first + step, i]
            vector[i] = value * factor.reciprocals[i]
        if end < size:
            subtract_four(vector[end:size], vector[first:end], _four_tails(factor.upper, first))


@kernel
def back_solve(factor: Cholesky, vector: Floats) -> None:
    """Replace the first `size` elements of the vector by R⁻¹ times them."""
    size = factor.size[0]
    for first in range((size - 1) // 4 * 4, -1, -4):
        end = min(first + 4, size)
        if end < size:
            subtract_four_dots(vector[first:end], vector[end:size], _four_tails(factor.upper, first))
        for i in range(end - 1, first - 1, -1):
            value = vector[i]
            for step in range(1, 4):
                if i + step < end:
                    value -= vector[i + step] * factor.upper[i, i + step]
            vector[i] = value * factor.reciprocals[i]


@inlined
def _four_tails(upper: Floats, first: int) -> Four:
    """Four rows of R from `first` on, to the right of their diagonal block."""
    end = first + 4
    return upper[first][end:], upper[first + 1][end:], upper[first + 2][end:], upper[first + 3][end:]


@inlined
def squared_pivot(factor: Cholesky, border: Floats, corner: float) -> float:
    """The square of the diagonal element that R would gain, if G gained the column (border, corner).

    For G = XᵀX, it is the squared norm of the part of the new column that the others do not explain. The border is
    replaced by its forward solve, which is what `update` takes.
    """
    forward_solve(factor, border)
    return corner - dot(border[: factor.size[0]], border)


@inlined
def update(factor: Cholesky, solved_border: Floats, pivot_squared: float) -> None:
    """Give G a last row and column. The arguments are those that `squared_pivot` has computed."""
    size = factor.size[0]
    for i in range(size):
        factor.upper[i, size] = solved_border[i]
    factor.upper[size, size] = math.sqrt(pivot_squared)
    factor.reciprocals[size] = 1.0 / factor.upper[size, size]
    factor.size[0] = size + 1


@kernel
def downdate(factor: Cholesky, position: int, forward: Floats) -> float:
    """Take one row and column out of G, and keep `forward` = R⁻ᵀc true for what is left of c.

    Deleting a column of R leaves elements just below the diagonal, which Givens rotations remove. The same rotations
    are applied to `forward`. Its last element then belongs to no row, and is returned.
    """
    delete_column(factor, position)
    for i in range(position, factor.size[0]):
        rotate_rows(factor, i, forward)
    return forward[factor.size[0]]


@inlined
def delete_column(factor: Cholesky, position: int) -> None:
    """The first step of `downdate`."""
    size = factor.size[0]
    for i in range(size):
        tail = factor.upper[i][max(position, i - 1) : size]
        for j in range(tail.size - 1):
            tail[j] = tail[j + 1]
    factor.size[0] = size - 1


@inlined
def rotate_rows(factor: Cholesky, i: int, forward: Floats) -> tuple[float, float]:
    """Make one of the rotations that restore a factor's triangle, of rows i and i + 1."""
    size = factor.size[0]
    cosine, sine = _rotate(factor.upper[i][i:size], factor.upper[i + 1][i:size])
    above = forward[i]
    forward[i] = cosine * above + sine * forward[i + 1]
    forward[i + 1] = cosine * forward[i + 1] - sine * above
    factor.reciprocals[i] = 1.0 / factor.upper[i, i]
    return cosine, sine


@kernel
def _rotate(above: Floats, below: Floats) -> tuple[float, float]:
    """Rotate two rows so that below[0] becomes zero. Return the angle's cosine and sine."""
    radius = math.sqrt(above[0] * above[0] + below[0] * below[0])
    cosine = above[0] / radius
    sine = below[0] / radius
    for j in range(above.size):
        old = above[j]
        above[j] = cosine * old + sine * below[j]
        below[j] = cosine * below[j] - sine * old
    return cosine, sine


@inlined
def factorise_row(factor: Cholesky, i: int, ridge: float, rows: Integers, multipliers: Floats) -> float:
    """Compute row i of R in place, for G = S + diag(ridge) with S semidefinite. Return the squared pivot.

    `upper` must hold row i of S from the diagonal on, below the finished rows of R. `rows` and `multipliers` are room
    for i values.
    """
    row = factor.upper[i][i : factor.size[0]]
    for above in range(i):
        rows[above] = above
        multipliers[above] = factor.upper[above, i]
    subtract_tails(row, factor.upper, i, rows[:i], multipliers)
    pivot_squared = max(row[0], 0.0) + ridge
    row[0] = pivot_squared
    reciprocal = 1.0 / math.sqrt(pivot_squared)
    for j in range(row.size):
        row[j] *= reciprocal
    factor.reciprocals[i] = reciprocal
    return pivot_squared
