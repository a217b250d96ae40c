"""Fit on working sets, and prove each fit optimal over all the columns; or else widen its set and fit again.

A zero coefficient is optimal if |x_jᵀr| ≤ its weight. A pass over X settles that for many folds and fits in one
matrix product. It also leaves a certificate: if m is the largest |x_jᵀr₀| outside the set, then for any a ≥ 0 and
any other residual r, |x_jᵀr| ≤ a m + ‖x_j‖ ‖r - a r₀‖. That clears most fits with no pass at all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayesnc.linalg.view import View
from bayesnc.solver.lasso.passes import largest_gradients
from bayesnc.solver.lasso.working_set import Frame, WorkingSet
from bayesnc.solver.problem import Fits, Status
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.threads import each

#: Up to this many columns, one BLAS call for all of XᵀX beats looking for the few that matter.
WHOLE_COLUMNS = 1024
#: A working set grows by at least this many columns, and by this share of itself. Its memory is its square. A pass over
#: sparse columns is cheap, so there it is memory that is worth saving.
_DENSE_GROWTH, _SPARSE_GROWTH, _MOST_GROWTH = (192, 0.5), (48, 0.15), 256
#: On fewer columns than this, fits are too quick to be worth threads.
_THREADED_COLUMNS = 192
#: A residual shares a pass with another if their distance could move no gradient by this share of its weight.
_NEAR = 0.25
#: How many certificates a training set keeps; with many rows fewer, but a quarter of them at least.
_CERTIFICATES, _CERTIFIED_CELLS = 32, 2**16
#: A pass reads X as given, so it is less exact than the solver. A column this close to its weight joins the set.
_CAUTION = 1.0 - 1e-7


@dataclass(frozen=True)
class State:
    """A working set, and residuals whose largest gradient outside it is at most that of `bounds`."""

    working: WorkingSet
    references: Floats
    bounds: Floats


class Screened:
    """A training set whose working set grows as its fits need."""

    def __init__(self, frame: Frame, products: Floats | None = None) -> None:
        """`products` are those of `first_columns`, and become its own."""
        self.frame, columns = frame, first_columns(frame.view, frame.tolls)
        products = frame.view.cross_products(columns) if products is None else products
        self.state = State(WorkingSet(frame, columns, products), np.zeros((0, frame.view.rows.size)), np.zeros(0))

    @property
    def working(self) -> WorkingSet:
        """The present working set."""
        return self.state.working

    def widen(self, new: Integers) -> None:
        """Add columns. Certificates stay true, since fewer columns are then outside."""
        if new.size:
            self.state = State(self.working.widened(new), self.state.references, self.state.bounds)

    def uncertified(self, residuals: Floats) -> Floats:
        """Of some residuals, each over its fit's weight, those that no certificate clears."""
        if not len(residuals):
            return residuals
        references, bounds, longest = self.state.references, self.state.bounds, self.frame.longest
        squares, inner = np.einsum("ij,ij->i", residuals, residuals)[:, None], residuals @ references.T
        best = np.maximum(inner, 0.0) / np.einsum("ij,ij->i", references, references)
        # The last term is the rounding of that difference.
        distances = np.sqrt(np.maximum(squares - best * inner, 0.0) + 1e-14 * squares)
        reach = np.hstack([best * bounds + longest * distances, longest * np.sqrt(squares)])
        return residuals[reach.min(axis=1) >= _CAUTION]

    def certify(self, residuals: Floats, bounds: Floats) -> None:
        """Keep what a pass has shown."""
        count = min(max(_CERTIFIED_CELLS // residuals.shape[1], _CERTIFICATES // 4), _CERTIFICATES)
        references = np.vstack([residuals, self.state.references])[:count].copy()
        self.state = State(self.working, references, np.append(bounds, self.state.bounds)[:count])


def first_columns(view: View, tolls: Floats | None = None) -> Integers:
    """All the penalised columns if they are few; else only those with no weight, for which no bound could hold."""
    if view.matrix.p - view.units.free.size <= WHOLE_COLUMNS:
        return np.delete(np.arange(view.matrix.p), view.units.free)
    return np.zeros(0, np.int64) if tolls is None else np.flatnonzero(tolls == 0)


def begin(sets: Sequence[Screened]) -> None:
    """Give each incomplete set the columns that would enter first."""
    if sets := [one for one in sets if not one.working.complete]:
        results = largest_gradients([one.working for one in sets], [one.frame.view.response[None] for one in sets])
        _widen(sets, [scores for scores, _ in results])


def solve_exactly(sets: Sequence[Screened], solve: Callable[[int], Fits]) -> list[Fits]:
    """solve(i) for each set i of one matrix, again on a wider working set until no column outside it would enter."""
    if len(sets) == 1 and sets[0].working.complete:
        return [solve(0)]
    threads = sets[0].frame.view.matrix.threads
    fits = each(solve, range(len(sets)), threads if sets[0].working.problem.columns.size >= _THREADED_COLUMNS else 1)
    waiting = [index for index, one in enumerate(sets) if not one.working.complete]
    while waiting:
        widened = _check([sets[index] for index in waiting], [fits[index] for index in waiting])
        waiting = [index for index, changed in zip(waiting, widened, strict=True) if changed]
        for index, again in zip(waiting, each(solve, waiting, threads), strict=True):
            fits[index] = again
    return fits


def _check(sets: Sequence[Screened], fits: Sequence[Fits]) -> list[bool]:
    """Widen each set in which a column violates, and say which were."""
    open_cases, widened = [_scaled_residuals(*pair) for pair in zip(sets, fits, strict=True)], [False] * len(sets)
    while True:
        open_cases = [one.uncertified(some) for one, some in zip(sets, open_cases, strict=True)]
        doubted = [index for index, some in enumerate(open_cases) if len(some)]
        if not doubted:
            return widened
        chosen = [_representatives(open_cases[index], sets[index].frame.longest) for index in doubted]
        tested = [open_cases[index][some] for index, some in zip(doubted, chosen, strict=True)]
        results, violated = largest_gradients([sets[index].working for index in doubted], tested), {}
        for index, some, residuals, (scores, bounds) in zip(doubted, chosen, tested, results, strict=True):
            sets[index].certify(residuals, bounds)
            open_cases[index] = open_cases[index][~some]
            if bounds.max() >= _CAUTION:
                widened[index], open_cases[index], violated[index] = True, open_cases[index][:0], scores
        _widen([sets[index] for index in violated], list(violated.values()))


def _scaled_residuals(one: Screened, fits: Fits) -> Floats:
    """A saturated fit is never used, and a zero of infinite weight never moves."""
    used = (fits.status != Status.SATURATED) & (fits.levels < np.inf) & (not one.working.complete)
    # Below this, a gradient is rounding error.
    least = 1e-13 * one.frame.longest * np.sqrt(one.working.problem.yty) + 1e-300
    return one.frame.view.residuals(fits.columns, fits.coefs[used]) / np.maximum(fits.levels[used, None], least)


def _representatives(residuals: Floats, longest: float) -> np.ndarray:
    """Choose residuals, the largest first, so that each of the others is near a multiple of a chosen one."""
    inner = residuals @ residuals.T
    squares, chosen = inner.diagonal(), np.zeros(len(residuals), bool)
    far = np.ones(len(residuals), bool)
    while far.any():
        pick = int(np.argmax(squares * far))
        chosen[pick] = True
        far &= longest**2 * (squares - inner[pick] ** 2 / squares[pick]) > _NEAR**2
        far[pick] = False
    return chosen


def _widen(sets: Sequence[Screened], scores: Sequence[Floats]) -> None:
    def widen(index: int) -> None:
        one, score = sets[index], scores[index]
        least, share = _SPARSE_GROWTH if one.frame.view.matrix.is_sparse else _DENSE_GROWTH
        count = min(max(least, int(share * one.working.problem.columns.size)), _MOST_GROWTH, score.size)
        one.widen(np.flatnonzero((score >= np.partition(score, -count)[-count]) & (score > 0))[: 2 * count])

    if sets:
        each(widen, range(len(sets)), sets[0].frame.view.matrix.threads)
