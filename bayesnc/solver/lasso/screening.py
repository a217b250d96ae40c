"""Exact fits on wide data, from working sets of columns.

XᵀX cannot be formed for very many columns, and a sparse fit needs few of them. So, as in Johnson and Guestrin (2015),
"Blitz", and Massias, Gramfort and Salmon (2018), "Celer":

1. Fit on a working set, at first the columns with the largest |x_jᵀy|.
2. Check the KKT condition |x_jᵀr| ≤ λ on all the other columns. `safe_bounds` clears most fits at once. The rest take
   a pass over X, which serves all the folds in one matrix product.
3. If a column violates it, add the columns with the largest gradients to the set, and go to 1.

Every fit that is returned therefore meets the KKT conditions over all the columns.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from bayesnc.solver.lasso.passes import largest_gradients
from bayesnc.solver.lasso.safe_bounds import VIOLATION, SafeBounds, representatives
from bayesnc.solver.lasso.working_set import FullProblem, WorkingSet
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import Fits, Problem, Status
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.threads import each

Workspace = TypeVar("Workspace")

#: Up to this many columns, one BLAS call for all of XᵀX beats looking for the few that matter.
WHOLE_COLUMNS = 1024
#: A working set grows by at least this many columns, and by this share of itself. Its memory is its square. A pass over
#: sparse columns is cheap, so there it is memory that is worth saving.
_DENSE_GROWTH = (192, 0.5)
_SPARSE_GROWTH = (48, 0.15)
_MOST_GROWTH = 256
#: On fewer columns than this, fits are too quick to be worth threads.
_THREADED_COLUMNS = 192


class Screened:
    """A full problem, with a working set that grows as its fits need."""

    def __init__(self, full: FullProblem, products: Floats | None = None) -> None:
        """`products` are the cross-products of `first_columns`, if they are known. They become this object's own."""
        columns = first_columns(full.view, full.penalty_weights)
        self.full = full
        self.working = WorkingSet(full, columns, full.view.cross_products(columns) if products is None else products)
        self.origin = self.working  #: for a branch, the working set that it began with
        self.bounds = SafeBounds(np.zeros((0, full.view.rows.size)), np.zeros(0))
        self._workspaces: dict[Callable[[Problem], Any], Any] = {}

    def branch(self) -> Self:
        """A copy that starts from this working set, with new workspaces. Fits on it leave this object as it is.

        A local optimum can depend on the working set, and rounding on a solver's state. Each method is tuned on a
        branch of its own, so that its result does not depend on which others ran before it.
        """
        branch = copy(self)
        branch.origin = self.working
        branch._workspaces = {}
        return branch

    def with_duplicates(self) -> Self:
        """A branch on which identical columns may all be used, as the elastic net's are."""
        branch = self.branch()
        branch.full = replace(self.full, merges_duplicates=False)
        problem = self.working.problem
        gram = problem.gram if problem.norms.all() else self.full.view.cross_products(problem.columns)
        branch.working = WorkingSet(branch.full, problem.columns, gram)
        return branch

    def workspace(self, make: Callable[[Problem], Workspace]) -> Workspace:
        """An algorithm's workspace for the present working set, which is made when it is first asked for."""
        if make not in self._workspaces:
            self._workspaces[make] = make(self.working.problem)
        return self._workspaces[make]

    def widen(self, new: Integers) -> None:
        """Add columns to the working set."""
        if new.size:
            self.working = self.working.widened(new)
            self._workspaces = {}


def first_columns(view: View, penalty_weights: Floats | None = None) -> Integers:
    """All the penalised columns if they are few; else only those with no weight, for which no bound could hold."""
    unpenalized = view.standardizer.unpenalized
    if view.matrix.p - unpenalized.size <= WHOLE_COLUMNS:
        return np.delete(np.arange(view.matrix.p), unpenalized)
    return np.zeros(0, np.int64) if penalty_weights is None else np.flatnonzero(penalty_weights == 0)


def begin(sets: Sequence[Screened]) -> None:
    """Give each incomplete working set the columns that would enter first."""
    if sets := [one for one in sets if not one.working.complete]:
        gradients = largest_gradients([one.working for one in sets], [one.full.view.response[None] for one in sets])
        _widen([(one, own.scores) for one, own in zip(sets, gradients, strict=True)])


def solve_exactly(sets: Sequence[Screened], solve: Callable[[int], Fits]) -> list[Fits]:
    """solve(i) for each set i of one matrix, and again on a wider working set until no column outside it violates."""
    if len(sets) == 1 and sets[0].working.complete:
        return [solve(0)]
    threads = sets[0].full.view.matrix.threads
    fits = each(solve, range(len(sets)), threads if sets[0].working.problem.columns.size >= _THREADED_COLUMNS else 1)
    waiting = [index for index, one in enumerate(sets) if not one.working.complete]
    while waiting:
        widened = _widen_where_violated({sets[index]: _scaled_residuals(sets[index], fits[index]) for index in waiting})
        waiting = [index for index in waiting if sets[index] in widened]
        for index, again in zip(waiting, each(solve, waiting, threads), strict=True):
            fits[index] = again
    return fits


def _scaled_residuals(one: Screened, fits: Fits) -> Floats:
    """The residual over λ of each fit to be checked. A saturated fit is never used, and none can enter at λ = ∞."""
    if one.working.complete:
        return np.zeros((0, one.full.view.rows.size))
    checked = (fits.status != Status.SATURATED) & (fits.lambdas < np.inf)
    rounding = 1e-13 * one.full.largest_norm * np.sqrt(one.working.problem.yty) + 1e-300
    residuals = one.full.view.residuals(fits.columns, fits.coefs[checked])
    return residuals / np.maximum(fits.lambdas[checked, None], rounding)


def _widen_where_violated(unchecked: dict[Screened, Floats]) -> set[Screened]:
    """Steps 2 and 3, for each set's scaled residuals. Return the sets that were widened."""
    widened: set[Screened] = set()
    while True:
        unchecked = {one: one.bounds.not_cleared(own, one.full.largest_norm) for one, own in unchecked.items()}
        unchecked = {one: own for one, own in unchecked.items() if len(own)}
        if not unchecked:
            return widened
        chosen = {one: representatives(own, one.full.largest_norm) for one, own in unchecked.items()}
        tested = [unchecked[one][rows] for one, rows in chosen.items()]
        passed = largest_gradients([one.working for one in chosen], tested)
        violated = []
        for one, residuals, gradients in zip(chosen, tested, passed, strict=True):
            one.bounds = one.bounds.with_pass(residuals, gradients.largest)
            if gradients.largest.max() >= VIOLATION:
                violated.append((one, gradients.scores))
                widened.add(one)
                del unchecked[one]  # all its fits will be made again
            else:
                unchecked[one] = unchecked[one][~chosen[one]]
        _widen(violated)


def _widen(scored: list[tuple[Screened, Floats]]) -> None:
    """Add to each set the columns with the highest scores."""

    def widen(pair: tuple[Screened, Floats]) -> None:
        one, scores = pair
        least, share = _SPARSE_GROWTH if one.full.view.matrix.is_sparse else _DENSE_GROWTH
        count = min(max(least, int(share * one.working.problem.columns.size)), _MOST_GROWTH, scores.size)
        highest = np.flatnonzero((scores >= np.partition(scores, -count)[-count]) & (scores > 0))
        one.widen(highest[: 2 * count])  # ties can make them many

    if scored:
        each(widen, scored, scored[0][0].full.view.matrix.threads)
