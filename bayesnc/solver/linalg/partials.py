"""Least squares on a support that gains and loses columns, with every other column's partial regression on it.

With R the Cholesky factor of X_AᵀX_A, z the forward solve of X_Aᵀy, and W = R⁻ᵀX_AᵀX, column j has the unexplained sum
of squares ‖x_j‖² - ‖W_j‖², and the gradient x_jᵀy - W_jᵀz. Adding it lowers the residual sum of squares by gradient² /
unexplained. W gains a row as the support gains a column, and is rotated with R as it loses one. No inverse is formed:
on spectra that loses every digit.

Stepwise regression, the searches for best subsets and the posterior's collapsed moves all use this one update.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.solver.linalg.cholesky import Cholesky, back_solve, delete_column, empty_cholesky, rotate_rows, update
from bayesnc.solver.linalg.vectors import assign, subtract_rows
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel


class Regression(NamedTuple):
    """The regression of y on a support, whose size is the factor's. A ridge may have been added to the diagonal."""

    support: Integers
    factor: Cholesky
    forward: Floats  #: z
    rss: Floats  #: one element
    border: Floats  #: room for a column of R


class Partials(NamedTuple):
    """Every column's partial products, given the columns of a regression."""

    solved: Floats  #: W
    unexplained: Floats
    gradient: Floats
    numbers: Integers  #: 0, 1, 2, ...


def empty_regression(room: int, yty: float) -> Regression:
    """Make a regression on no column, with room for so many."""
    return Regression(np.zeros(room, np.int64), empty_cholesky(room), np.zeros(room), np.array([yty]), np.zeros(room))


def empty_partials(room: int, squares: Floats, xty: Floats) -> Partials:
    """Make the partial regressions on no column, from each ‖x_j‖² and x_jᵀy."""
    return Partials(np.empty((room, squares.size)), squares.copy(), xty.copy(), np.arange(room))


@kernel
def add(fit: Regression, partials: Partials, column: int, pivot_squared: float) -> None:
    """Xᵀx must be in the first free row of W. With no ridge, the squared pivot is the column's `unexplained`."""
    size = fit.factor.size[0]
    for i in range(size):
        fit.border[i] = partials.solved[i, column]
    update(fit.factor, fit.border, pivot_squared)
    fit.support[size] = column
    fit.forward[size] = partials.gradient[column] / math.sqrt(pivot_squared)
    fit.rss[0] -= fit.forward[size] ** 2
    take_out(fit, partials, size)


@kernel
def take_out(fit: Regression, partials: Partials, position: int) -> None:
    """Turn Xᵀx of the member at that position into its row of W, and take that direction out of every column."""
    row = partials.solved[position]
    for i in range(position):
        fit.border[i] = fit.factor.upper[i, position]
    subtract_rows(row, partials.solved, partials.numbers[:position], fit.border)
    reciprocal = fit.factor.reciprocals[position]
    forward = fit.forward[position]
    for j in range(row.size):
        row[j] *= reciprocal
        partials.unexplained[j] -= row[j] * row[j]
        partials.gradient[j] -= row[j] * forward


@kernel
def drop(fit: Regression, partials: Partials, position: int) -> None:
    """The rotations leave the member's part of W in the last row, from where it is given back to every column."""
    delete_column(fit.factor, position)
    size = fit.factor.size[0]
    for i in range(position, size):
        fit.support[i] = fit.support[i + 1]
        cosine, sine = rotate_rows(fit.factor, i, fit.forward)
        above = partials.solved[i]
        below = partials.solved[i + 1]
        for j in range(above.size):
            old = above[j]
            above[j] = cosine * old + sine * below[j]
            below[j] = cosine * below[j] - sine * old
    last = partials.solved[size]
    forward = fit.forward[size]
    fit.rss[0] += forward * forward
    for j in range(last.size):
        partials.unexplained[j] += last[j] * last[j]
        partials.gradient[j] += last[j] * forward


@inlined
def coefficients(fit: Regression, result: Floats) -> None:
    """R⁻¹z, in the order of the support."""
    assign(result[: fit.factor.size[0]], fit.forward)
    back_solve(fit.factor, result)
