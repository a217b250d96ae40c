"""Starts for Algorithm 1: for each size, the subset of columns with the least residual sum of squares that we can find.

As β_t falls, Algorithm 1's penalty log(β_t + Ψ(s)) charges every non-zero about the same and hardly shrinks it, so its
modes become best subsets. ECME cannot get from one subset to a better one. It admits a column by its gradient alone,
never in exchange for another, and with few rows a wrong column taken early can hide a true one for good.

So the subsets are searched directly, by strategic oscillation (Glover and Laguna, "Tabu Search", 1997):

1. Begin with the support of a dense lasso, which has most of the true columns among many false ones.
2. Go down: again and again, drop the column whose loss raises the residual sum of squares least.
3. Go up: again and again, add the column that lowers it most. A column that was dropped in the last few cycles is
   barred, so the search cannot go back to where it was.
4. Repeat steps 2 and 3, to other depths and heights each time. Keep the best subset of each size that is passed.

Nothing is random. A move updates H = (X_AᵀX_A)⁻¹ by bordering, and costs one pass over the support's rows of XᵀX.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.linalg.vectors import assign, fill, subtract, subtract_rows
from bayesnc.solver.problem import Fits, Problem, absolute_gradient, empty_fits
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, kernel

#: Best subsets can be told from noise up to about n / log p columns. The search goes this many times as far...
_REACH = 1.2
#: ...but not beyond this size. A model that large has rows enough for the lasso to be a good start.
_LARGEST = 100
#: The most moves. With 300, a third of the gain in test error was lost, and 3,000 gained no more than this.
_MOVES = 1000
#: Fewer are made where a move is costly, to keep the whole search within this many multiplications.
_BUDGET = 2e7
#: For how many cycles a dropped column is barred.
_TENURE = 3
#: A column with less than this share of its squared norm outside the subset cannot be added. Nearer ones would cost H
#: its accuracy.
_DEPENDENT = 1e-5
#: A subset that leaves less than this share of yᵀy fits exactly, and the rest is rounding.
_EXACT = 1e-9
#: Gains, losses and sums of squares within this share of one another are tied, and the first wins on any machine.
_TIE = 1e-7


class Subsets(NamedTuple):
    """Row k has the best subset of k columns, and its least squares."""

    rss: Floats  #: infinite for a size that the search never reached
    places: Integers  #: among the problem's columns
    coefs: Floats

    def as_fits(self, sizes: Floats, problem: Problem) -> Fits:
        """The subsets of those sizes, or the largest that was reached."""
        fits = empty_fits(sizes.size, problem)
        largest = np.count_nonzero(self.rss < np.inf) - 1
        for row, size in enumerate(np.minimum(sizes, largest).astype(int).tolist()):
            fits.coefs[row, self.places[size, :size]] = self.coefs[size, :size]
            fits.rss[row] = self.rss[size]
        return fits


class _State(NamedTuple):
    """The present subset A. The first four arrays go by position in it, and the others by column."""

    support: Integers
    coefs: Floats
    inverse: Floats  #: H
    loadings: Floats  #: room for one column's regression on the others
    gradient: Floats  #: Xᵀr
    unexplained: Floats  #: the squared norm of the part of each column that A does not explain
    barred_until: Floats  #: the first cycle in which a column may be added; infinite for those in A
    products: Floats  #: room for Xᵀ times the unexplained part of one column
    size: Integers  #: one element
    rss: Floats  #: one element


def largest_subset(rows: int, columns: int) -> int:
    """The size up to which subsets are searched."""
    reach = math.ceil(_REACH * rows / math.log(max(columns, 3)))
    return max(0, min(reach, columns, rows // 2, _LARGEST))


def search_subsets(problem: Problem, lasso: Floats, largest: int) -> Subsets:
    """Search from the support of those coefficients."""
    p = problem.xty.size
    order = np.argsort(-np.abs(lasso) * problem.norms, kind="stable")
    first = order[: min(np.count_nonzero(lasso), max(largest, 50) + largest // 2)]
    room = max(first.size, largest) + 1
    state = _State(
        support=np.zeros(room, np.int64),
        coefs=np.zeros(room),
        inverse=np.zeros((room, room)),
        loadings=np.zeros(room),
        gradient=problem.xty.copy(),
        unexplained=problem.norms**2,
        barred_until=np.zeros(p),
        products=np.zeros(p),
        size=np.zeros(1, np.int64),
        rss=np.array([problem.yty]),
    )
    best = Subsets(
        np.full(largest + 1, np.inf), np.zeros((largest + 1, largest), np.int64), np.zeros((largest + 1, largest))
    )
    best.rss[0] = problem.yty
    _oscillate(problem, state, best, first, int(min(_MOVES, 4 * p, _BUDGET / max(largest * p, 1))))
    return best


@entry_point
def _oscillate(problem: Problem, state: _State, best: Subsets, first: Integers, moves: int) -> None:
    largest = best.rss.size - 1
    for column in first:
        if state.unexplained[column] > _DEPENDENT * problem.gram[column, column]:
            _add(problem, state, best, column)
    while state.size[0] > largest:
        _drop(problem, state, best, 0.0)
    cycle = 0
    while moves > 0 and state.rss[0] > _EXACT * problem.yty:
        cycle += 1
        # The fractional parts of multiples of an irrational number spread evenly, as random ones would.
        depth = int(state.size[0] * (0.4 + 0.5 * (cycle * 0.6180339887 % 1.0)))
        while state.size[0] > depth:
            _drop(problem, state, best, cycle + _TENURE + 1.0)
            moves -= 1
        height = min(largest, depth + 2 + int((largest - depth) * (cycle * 0.4142135624 % 1.0)))
        while state.size[0] < height:
            column = _best_entry(problem, state, cycle)
            if column < 0:
                break
            _add(problem, state, best, column)
            moves -= 1
        moves -= 1  # so that it ends even if no move is possible
    while state.size[0] > 1:
        _drop(problem, state, best, 0.0)


@kernel
def _best_entry(problem: Problem, state: _State, cycle: int) -> int:
    """The column that would lower the residual sum of squares most, or -1 if none may be added."""
    gains = state.products
    for j in range(gains.size):
        gradient = absolute_gradient(state.gradient[j], problem.two_sided[j])
        is_free = (state.barred_until[j] <= cycle) & (state.unexplained[j] > _DEPENDENT * problem.norms[j] ** 2)
        gains[j] = gradient * gradient / state.unexplained[j] if is_free else 0.0
    column = -1
    to_beat = _EXACT * problem.yty
    for j in range(gains.size):
        if gains[j] > to_beat:
            column = j
            to_beat = gains[j] * (1.0 + _TIE)
    return column


@kernel
def _add(problem: Problem, state: _State, best: Subsets, column: int) -> None:
    size = state.size[0]
    row = problem.gram[column]
    loadings = state.loadings[:size]
    fill(loadings, 0.0)
    for i in range(size):
        subtract(loadings, -row[state.support[i]], state.inverse[i])
    assign(state.products, row)
    subtract_rows(state.products, problem.gram, state.support[:size], loadings)
    pivot = state.unexplained[column]
    coef = state.gradient[column] / pivot
    _move_along(state, coef, 1.0 / pivot)
    state.rss[0] -= coef * coef * pivot

    subtract(state.coefs[:size], coef, loadings)
    for i in range(size):
        subtract(state.inverse[i][:size], -loadings[i] / pivot, loadings)
        state.inverse[i, size] = state.inverse[size, i] = -loadings[i] / pivot
    state.inverse[size, size] = 1.0 / pivot
    state.coefs[size] = coef
    state.support[size] = column
    state.barred_until[column] = math.inf
    state.size[0] = size + 1
    _keep_if_best(problem, state, best)


@kernel
def _drop(problem: Problem, state: _State, best: Subsets, barred_until: float) -> None:
    """Drop the column that is missed least. One whose sign is not allowed goes first."""
    size = state.size[0]
    position = 0
    to_beat = math.inf
    for i in range(size):
        loss = absolute_gradient(state.coefs[i], problem.two_sided[state.support[i]]) ** 2 / state.inverse[i, i]
        if loss < to_beat:
            position = i
            to_beat = loss * (1.0 - _TIE) - _EXACT * _TIE * problem.yty
    loadings = state.loadings[:size]
    assign(loadings, state.inverse[position])
    corner = loadings[position]
    step = state.coefs[position] / corner
    fill(state.products, 0.0)
    subtract_rows(state.products, problem.gram, state.support[:size], loadings)
    _move_along(state, step, -1.0 / corner)
    state.rss[0] += step * step * corner

    subtract(state.coefs[:size], step, loadings)
    for i in range(size):
        subtract(state.inverse[i][:size], loadings[i] / corner, loadings)
    # The last column takes the empty position.
    last = size - 1
    state.barred_until[state.support[position]] = barred_until
    state.support[position] = state.support[last]
    state.coefs[position] = state.coefs[last]
    assign(state.inverse[position][:size], state.inverse[last])
    for i in range(size):
        state.inverse[i, position] = state.inverse[i, last]
    state.size[0] = last
    _keep_if_best(problem, state, best)


@kernel
def _move_along(state: _State, step: float, share: float) -> None:
    """Update each column's gradient and unexplained part, as the subset gains or loses the direction `products`."""
    for j in range(state.products.size):
        state.gradient[j] -= step * state.products[j]
        state.unexplained[j] -= share * state.products[j] ** 2


@kernel
def _keep_if_best(problem: Problem, state: _State, best: Subsets) -> None:
    size = state.size[0]
    if size >= best.rss.size or state.rss[0] >= best.rss[size] * (1.0 - _TIE) - _EXACT * problem.yty:
        return
    best.rss[size] = max(state.rss[0], 0.0)
    for i in range(size):
        best.places[size, i] = state.support[i]
        best.coefs[size, i] = state.coefs[i]
