"""For each size, the subset of columns with the least residual sum of squares that we can find.

As β_t falls, Algorithm 1's penalty log(β_t + Ψ(s)) charges every non-zero about the same and hardly shrinks it, so its
modes become best subsets. ECME cannot get from one subset to a better one. It admits a column by its gradient alone,
never in exchange for another, and with few rows a wrong column taken early can hide a true one for good.

So the subsets are searched directly, by strategic oscillation (Glover and Laguna, "Tabu Search", 1997):

1. Begin with the support of a dense lasso, which has most of the true columns among many false ones.
2. Go down: again and again, drop the column whose loss raises the residual sum of squares least.
3. Go up: again and again, add the column that lowers it most. A column that was dropped in the last few cycles is
   barred, so the search cannot go back to where it was.
4. Repeat steps 2 and 3, to other depths and heights each time. Keep the best subset of each size that is passed.

Nothing is random. A move is one update of `solver/linalg/partials.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.solver.linalg import partials
from bayesnc.solver.linalg.cholesky import back_solve, forward_solve
from bayesnc.solver.linalg.partials import Partials, Regression, empty_partials, empty_regression
from bayesnc.solver.linalg.vectors import absolute_gradient, assign, fill
from bayesnc.solver.problem import Fits, Problem, empty_fits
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
#: A column with less than this share of its squared norm outside the subset cannot be added. It would make a poor
#: start.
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
    """The present subset A."""

    fit: Regression
    partials: Partials
    coefs: Floats  #: by position in A
    #: By position: the diagonal of (X_AᵀX_A)⁻¹. Dropping a column raises the RSS by its squared coefficient over this
    variances: Floats
    loadings: Floats  #: room for a value for each position
    barred_until: Floats  #: by column: the first cycle in which it may be added; infinite for those in A
    gains: Floats  #: room for a value for each column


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
    fit, partials = empty_regression(room, problem.yty), empty_partials(room, problem.norms**2, problem.xty)
    state = _State(fit, partials, np.zeros(room), np.zeros(room), np.zeros(room), np.zeros(p), np.zeros(p))
    shape = largest + 1, largest
    best = Subsets(np.full(largest + 1, np.inf), np.zeros(shape, np.int64), np.zeros(shape))
    best.rss[0] = problem.yty
    _oscillate(problem, state, best, first, int(min(_MOVES, 4 * p, _BUDGET / max(largest * p, 1))))
    return best


@entry_point
def _oscillate(problem: Problem, state: _State, best: Subsets, first: Integers, moves: int) -> None:
    largest = best.rss.size - 1
    for column in first:
        if state.partials.unexplained[column] > _DEPENDENT * problem.gram[column, column]:
            _add(problem, state, best, column)
    while state.fit.factor.size[0] > largest:
        _drop(problem, state, best, 0.0)
    cycle = 0
    while moves > 0 and state.fit.rss[0] > _EXACT * problem.yty:
        cycle += 1
        # The fractional parts of multiples of an irrational number spread evenly, as random ones would.
        depth = int(state.fit.factor.size[0] * (0.4 + 0.5 * (cycle * 0.6180339887 % 1.0)))
        while state.fit.factor.size[0] > depth:
            _drop(problem, state, best, cycle + _TENURE + 1.0)
            moves -= 1
        height = min(largest, depth + 2 + int((largest - depth) * (cycle * 0.4142135624 % 1.0)))
        while state.fit.factor.size[0] < height:
            column = _best_entry(problem, state, cycle)
            if column < 0:
                break
            _add(problem, state, best, column)
            moves -= 1
        moves -= 1  # so that it ends even if no move is possible
    while state.fit.factor.size[0] > 1:
        _drop(problem, state, best, 0.0)


@kernel
def _best_entry(problem: Problem, state: _State, cycle: int) -> int:
    """The column that would lower the residual sum of squares most, or -1 if none may be added."""
    gains = state.gains
    for j in range(gains.size):
        gradient = absolute_gradient(state.partials.gradient[j], problem.two_sided[j])
        is_free = (state.barred_until[j] <= cycle) & (
            state.partials.unexplained[j] > _DEPENDENT * problem.norms[j] ** 2
        )
        gains[j] = gradient * gradient / state.partials.unexplained[j] if is_free else 0.0
    column = -1
    to_beat = _EXACT * problem.yty
    for j in range(gains.size):
        if gains[j] > to_beat:
            column = j
            to_beat = gains[j] * (1.0 + _TIE)
    return column


@kernel
def _add(problem: Problem, state: _State, best: Subsets, column: int) -> None:
    size = state.fit.factor.size[0]
    pivot_squared = state.partials.unexplained[column]
    for i in range(size):
        state.loadings[i] = state.partials.solved[i, column]
    back_solve(state.fit.factor, state.loadings)
    for i in range(size):
        state.variances[i] += state.loadings[i] ** 2 / pivot_squared
    state.variances[size] = 1.0 / pivot_squared
    assign(state.partials.solved[size], problem.gram[column])
    partials.add(state.fit, state.partials, column, pivot_squared)
    state.barred_until[column] = math.inf
    _keep_if_best(problem, state, best)


@kernel
def _drop(problem: Problem, state: _State, best: Subsets, barred_until: float) -> None:
    """Drop the column that is missed least. One whose sign is not allowed goes first."""
    fit = state.fit
    size = fit.factor.size[0]
    position = 0
    to_beat = math.inf
    for i in range(size):
        loss = absolute_gradient(state.coefs[i], problem.two_sided[fit.support[i]]) ** 2 / state.variances[i]
        if loss < to_beat:
            position = i
            to_beat = loss * (1.0 - _TIE) - _EXACT * _TIE * problem.yty
    covariances = state.loadings[:size]
    fill(covariances, 0.0)
    covariances[position] = 1.0
    forward_solve(fit.factor, covariances)
    back_solve(fit.factor, covariances)
    for i in range(size - 1):
        old = i + (i >= position)
        state.variances[i] = state.variances[old] - covariances[old] ** 2 / covariances[position]
    state.barred_until[fit.support[position]] = barred_until
    partials.drop(fit, state.partials, position)
    _keep_if_best(problem, state, best)


@kernel
def _keep_if_best(problem: Problem, state: _State, best: Subsets) -> None:
    """Record the present subset, if it is the best of its size so far."""
    fit = state.fit
    size = fit.factor.size[0]
    partials.coefficients(fit, state.coefs)
    if size >= best.rss.size or fit.rss[0] >= best.rss[size] * (1.0 - _TIE) - _EXACT * problem.yty:
        return
    best.rss[size] = max(fit.rss[0], 0.0)
    for i in range(size):
        best.places[size, i] = fit.support[i]
        best.coefs[size, i] = state.coefs[i]
