"""Least squares on a chosen few columns: forward stepwise regression, and the best subset of each size."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from bayesnc.solver.linalg.cholesky import Cholesky, downdate
from bayesnc.solver.linalg.partials import Partials, Regression, add, empty_partials, empty_regression
from bayesnc.solver.linalg.vectors import assign
from bayesnc.solver.subsets.exchanges import Subsets
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, hot_entry_point, kernel

# Forward stepwise least squares: each step adds the column that lowers the residual sum of squares most.

#: A column with less than this share of its squared norm outside the model cannot enter.
_DEPENDENT = 1e-10
#: Gains within this share of the largest are tied, and the first wins on any machine.
_TIED_GAIN = 1e-9


class ForwardSelection:
    """The steps on one training set, over all its columns, taken as far as they are asked for."""

    def __init__(self, training: Training) -> None:
        self._training = training
        view = training.view
        problem = training.origin.problem
        if training.origin.complete:
            self.columns, squares, xty = problem.columns, problem.norms**2, problem.xty
        else:
            self.columns, squares = np.arange(view.matrix.p), view.squared_norms()
            xty = view.gradients(view.response[None])[0]
        self._floor = _DEPENDENT * squares
        self._fit = empty_regression(min(view.rows.size, squares.size), problem.yty)
        self._partials = empty_partials(16, squares, xty)._replace(numbers=np.arange(self._fit.support.size))

    def entered(self, steps: int) -> Integers:
        """The places among `columns` of those that enter in so many steps, or in as many as are possible."""
        while self._fit.factor.size[0] < min(steps, self._fit.support.size) and self._step():
            pass
        return self._fit.support[: min(steps, self._fit.factor.size[0])]

    def rss(self, steps: int) -> Floats:
        """Return the residual sum of squares after no step, one step, and so on."""
        gains = self._fit.forward[: self.entered(steps).size] ** 2
        return self._training.origin.problem.yty - np.append(0.0, np.cumsum(gains))

    def coefs(self, sizes: list[int]) -> Floats:
        """Least squares after each of those numbers of steps, on the columns in the order in which they entered."""
        count = self.entered(max(sizes)).size
        if not count:
            return np.zeros((len(sizes), 0))
        # R is triangular, so a right-hand side that ends in zeros gives the solution on its first columns.
        sides = self._fit.forward[:count, None] * (np.arange(count)[:, None] < sizes)
        return solve_triangular(self._fit.factor.upper[:count, :count], sides, check_finite=False).T

    def _step(self) -> bool:
        """Add a column, if any can enter."""
        solved, unexplained, gradient, _ = self._partials
        free = unexplained > self._floor
        gains = np.divide(gradient**2, unexplained, out=np.zeros(free.size), where=free)
        if not gains.any():
            return False
        j = int(np.argmax(gains >= gains.max() * (1 - _TIED_GAIN)))
        count = self._fit.factor.size[0]
        if count == len(solved):  # among very many columns, rows for every possible step would not fit in memory
            self._partials = self._partials._replace(solved=np.vstack([solved, np.empty_like(solved)]))
        self._partials.solved[count] = self._products(j)
        _add(self._fit, self._partials, j)
        return True

    def _products(self, j: int) -> Floats:
        """Xᵀx_j."""
        if self._training.origin.complete:
            return self._training.origin.problem.gram[j, :-1]
        view = self._training.view
        return view.gradients(view.columns(np.array([j])))[0]


@hot_entry_point
def _add(fit: Regression, partials: Partials, column: int) -> None:
    add(fit, partials, column, partials.unexplained[column])
    partials.unexplained[column] = 0.0


# Best subset: for each size, least squares on the columns that leave the least residual sum of squares.
#
# It is found by branch and bound (Furnival and Wilson, 1974), on the dropping tree of Gatu and Kontoghiorghes (2006). A
# node is a list of columns with their Cholesky factor, which gives the RSS of each of its leading parts. Its children
# each drop one column, and fix those before it. No subset of a list fits better than the whole list, so a branch ends
# once the whole is no better than the best subset that is known, of the least size that the branch could give.
#
# The first that are known are those of stepwise regression and of the search for starts. They are the answer wherever
# the tree is too large: its budget is of arithmetic, and not of seconds, so that a result repeats.

#: With up to this many columns, every size is exact whatever it costs.
ALWAYS_EXACT = 30
#: With more, sizes are proved one by one, from the least, until this many elements have been rotated...
_BUDGET = 1e7
#: ...unless there are more columns than this, for which that would not go far.
_MOST_COLUMNS = 128
#: The least eigenvalue that the columns' correlations are given, so that a list of dependent columns has a factor too.
_LEAST_EIGENVALUE = 1e-12
#: A subset must be better by this share of yᵀy, so that rounding never decides between two.
_TIE = 1e-10


class _Tree(NamedTuple):
    """The nodes from the root to the present one. Each holds only the part of its list that is not fixed."""

    uppers: Floats  #: its Cholesky factor
    reciprocals: Floats
    sizes: Integers
    forwards: Floats  #: the forward solve of Xᵀy
    lists: Integers  #: all its columns, those that are fixed too
    fixed: Integers  #: how many are fixed
    fixed_rss: Floats  #: the RSS of those alone
    whole_rss: Floats
    next_drop: Integers  #: the place, after those, of the column that its next child drops
    best_rss: Floats  #: by size
    best_lists: Integers


class BestSubsets:
    """The best subset of each size, for one training set."""

    def __init__(self, training: Training, found: Subsets) -> None:
        """Find the best subsets, beginning with those that the search for starts `found`."""
        self._problem = problem = training.origin.problem
        self._forward = forward = ForwardSelection(training)
        reached = np.flatnonzero(found.rss < np.inf).tolist()
        self._known = {size: (found.rss[size], problem.columns[found.places[size, :size]]) for size in reached}
        self.exact_up_to = 1  # the first step is the best single column
        if training.origin.complete and 0 < np.count_nonzero(problem.norms) <= _MOST_COLUMNS:
            self._branch_and_bound(forward.entered(problem.norms.size))

    def coefs(self, sizes: list[int]) -> tuple[Integers, Floats]:
        """Return some columns, and a row of coefficients on them for each size."""
        stepwise = self._forward.coefs(sizes)
        supports = [self._best(size)[1] for size in sizes]
        columns = np.unique(np.concatenate(supports))
        coefs = np.zeros((len(sizes), columns.size))
        for coef, support, own in zip(coefs, supports, stepwise, strict=True):
            is_stepwise = np.array_equal(support, self._forward.columns[self._forward.entered(support.size)])
            values = own[: support.size] if is_stepwise else self._least_squares(support)
            coef[np.searchsorted(columns, support)] = values
        return columns, coefs

    def _best(self, size: int) -> tuple[float, Integers]:
        """The RSS and the columns of the best that is known."""
        rss = self._forward.rss(size)[-1]
        known = self._known.get(size)
        if known and known[0] < rss - _TIE * self._problem.yty:
            return known
        return rss, self._forward.columns[self._forward.entered(size)]

    def _least_squares(self, support: Integers) -> Floats:
        order = np.argsort(self._problem.columns)
        places = order[np.searchsorted(self._problem.columns, support, sorter=order)]
        return np.asarray(np.linalg.solve(self._problem.gram[np.ix_(places, places)], self._problem.xty[places]), float)

    def _branch_and_bound(self, entered: Integers) -> None:
        """The list begins in the order of stepwise regression, so the early drops, with most below them, cost most."""
        problem = self._problem
        order = np.append(entered, np.setdiff1d(np.flatnonzero(problem.norms), entered))
        p = order.size
        largest = min(entered.size, problem.max_nonzeros)
        norms = problem.norms[order]
        values, vectors = np.linalg.eigh(problem.gram[np.ix_(order, order)] / np.outer(norms, norms))
        upper = np.asarray(np.linalg.qr(np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))[:, None] * vectors.T, mode="r"))
        rss = np.array([self._best(size)[0] for size in range(largest + 1)])
        tree = _Tree(
            uppers=np.empty((p, p, p)),
            reciprocals=np.empty((p, p)),
            sizes=np.full((p, 1), p),
            forwards=np.empty((p, p)),
            lists=np.tile(order, (p, 1)),
            fixed=np.zeros(p, np.int64),
            fixed_rss=np.full(p, problem.yty),
            whole_rss=np.zeros(p),
            next_drop=np.zeros(p, np.int64),
            best_rss=rss - _TIE * problem.yty,
            best_lists=np.full((largest + 1, p), -1),
        )
        tree.uppers[0] = upper
        tree.forwards[0] = np.linalg.solve(upper.T, problem.xty[order] / norms)
        tree.whole_rss[0] = problem.yty - tree.forwards[0] @ tree.forwards[0]
        budget = math.inf if p <= ALWAYS_EXACT else _BUDGET
        for least, most in [(1, largest)] if p <= ALWAYS_EXACT else [(size, size) for size in range(2, largest + 1)]:
            if (budget := _search(tree, least, most, budget, _TIE * problem.yty)) < 0:
                break
            # Beyond the rank, more columns explain no more.
            self.exact_up_to = problem.norms.size if most == entered.size else most
        for size in np.flatnonzero(tree.best_lists[:, 0] >= 0).tolist():
            self._known[size] = tree.best_rss[size], problem.columns[tree.best_lists[size, :size]]


@entry_point
def _search(tree: _Tree, least: int, most: int, budget: float, tie: float) -> float:
    """Find the best subsets of the sizes from `least` to `most`. Return what is left of the budget, or less than 0."""
    depth = 0
    tree.next_drop[0] = min(tree.sizes[0, 0] - 2, most - 1)
    while depth >= 0 and budget >= 0.0:
        place = tree.next_drop[depth]
        tree.next_drop[depth] -= 1
        smallest = max(tree.fixed[depth] + place + 1, least)
        if place < 0 or tree.fixed[depth] + tree.sizes[depth, 0] <= least:
            depth -= 1
        elif tree.whole_rss[depth] < tree.best_rss[smallest]:
            budget -= (tree.sizes[depth, 0] - place) ** 2
            _make_child(tree, depth, place)
            if tree.whole_rss[depth + 1] < tree.best_rss[smallest]:
                depth += 1
                _keep_leading_parts(tree, depth, most, tie)
                tree.next_drop[depth] = min(tree.sizes[depth, 0] - 2, most - 1 - tree.fixed[depth])
    return budget


@kernel
def _make_child(tree: _Tree, depth: int, place: int) -> None:
    """The node that drops the column at that place, and fixes those before it."""
    child = depth + 1
    size = tree.sizes[child, 0] = tree.sizes[depth, 0] - place
    for i in range(size):
        assign(tree.uppers[child, i][i:size], tree.uppers[depth, place + i][place + i :])
    assign(tree.forwards[child][:size], tree.forwards[depth][place:])
    lost = downdate(Cholesky(tree.sizes[child], tree.uppers[child], tree.reciprocals[child]), 0, tree.forwards[child])
    tree.whole_rss[child] = tree.whole_rss[depth] + lost * lost
    tree.fixed_rss[child] = tree.fixed_rss[depth]
    for i in range(place):
        tree.fixed_rss[child] -= tree.forwards[depth, i] ** 2
    fixed = tree.fixed[child] = tree.fixed[depth] + place
    for i in range(fixed + size - 1):
        tree.lists[child, i] = tree.lists[depth, i + (i >= fixed)]


@kernel
def _keep_leading_parts(tree: _Tree, depth: int, most: int, tie: float) -> None:
    rss = tree.fixed_rss[depth]
    for i in range(min(tree.sizes[depth, 0], most - tree.fixed[depth])):
        rss -= tree.forwards[depth, i] ** 2
        size = tree.fixed[depth] + i + 1
        if rss < tree.best_rss[size]:
            tree.best_rss[size] = rss - tie
            for j in range(size):
                tree.best_lists[size, j] = tree.lists[depth, j]
