"""The search over one space's two grids: which candidates are tried.

1. Walk along the outer grid. At each of its points, walk along the inner grid. That is one path.
2. Begin each path near where the path beside it did best.
3. Let the space's stopping rules end each walk early, but only once some candidate has reached the space's
   reference error. An error that is flat or rising may yet fall, as when y depends on the difference of two near-equal
   columns. If another method does better than anything so far, that may be why.
"""

import math
from functools import partial
from typing import Any

from bayesnc.methods.candidates import CandidatePath, CandidateStatus
from bayesnc.methods.grid import TIE
from bayesnc.methods.scorer import HoldoutScorer
from bayesnc.methods.spaces.base import Space
from bayesnc.methods.stopping import Extent
from bayesnc.solver.lasso.screening import solve_exactly
from bayesnc.solver.training import Training

#: A path begins at the first point that came within this share of the lowest error on the path beside it.
_NEAR = 0.002
#: The lasso's error has not turned until this many more columns have entered.
_ENTRIES = 5
_USABLE = CandidateStatus.USABLE


class Search:
    """One search of one space of candidates."""

    def __init__(
        self,
        place: int,
        space: Space,
        trainings: list[Training],
        scorer: HoldoutScorer,
        exhaustive: bool,
        earlier: float | None,
    ) -> None:
        """`place` is the space's among those of its method, and `earlier` the lowest error of those before it."""
        self._place = place
        self._space = space
        self._trainings = trainings
        self._scorer = scorer
        self._exhaustive = exhaustive
        self._overfit = None if exhaustive or space.inner.given else space.inner_rule.overfit
        self._stopped_as = CandidateStatus.GIVEN_UP if space.gives_up else CandidateStatus.SATURATED
        self._reached_reference = self._is_reference(math.inf if earlier is None else earlier)
        self._paths: list[CandidatePath] = []
        self._begins: dict[int, int] = {}
        self._best_error = self._best_nonzeros = self._last_nonzeros = math.inf

    def run(self) -> list[CandidatePath]:
        """Walk the grids, and return all that was tried."""
        outer = self._space.outer
        self._space.outer_rule.walk(outer, outer.begin, lambda batch: list(map(self._try_path, batch)), self._extent)
        return self._paths

    def _try_path(self, outer: int) -> float | None:
        """Walk along the inner grid, and return the lowest error."""
        inner = self._space.inner
        path = CandidatePath(self._place, outer)
        begin = self._begins.get(outer - 1, self._begins.get(outer + 1, inner.begin))
        evaluate = partial(self._try, path, float(self._space.outer.values[outer]), [None] * len(self._trainings))
        self._space.inner_rule.walk(inner, begin, evaluate, self._extent)
        if path.lowest is not None:
            begin = path.first_within(path.lowest * (1.0 + _NEAR))
        self._begins[outer] = min(begin, inner.core[-1])
        self._paths.append(path)
        return path.lowest

    def _try(self, path: CandidatePath, outer_value: float, previous: list[Any], batch: range) -> list[float | None]:
        """Fit and score a batch. `previous` holds each split's last fits on this path, and is updated."""
        space = self._space
        trainings = self._trainings
        values = space.inner.values[batch.start :: batch.step][: len(batch)]
        previous[:] = solve_exactly(
            trainings, lambda at: space.try_out(trainings[at], outer_value, values, previous[at])
        )
        fits = [space.finish(training, outer_value, own) for training, own in zip(trainings, previous, strict=True)]
        scores = self._scorer(fits, self._stopped_as, lambda: space.df(trainings[0], outer_value, values, fits[0]))
        usable: list[float | None] = []
        for error, nonzeros, status in zip(scores.errors, scores.nonzeros, scores.statuses, strict=True):
            if status is not _USABLE:
                usable.append(None)
            elif nonzeros > self._best_nonzeros and self._has_overfitted(error, nonzeros):
                scores.statuses[len(usable)] = CandidateStatus.OVERFITTED
                usable.append(None)
            else:
                usable.append(error)
                if error < self._best_error * (1.0 - TIE):
                    self._best_error = error
                    self._best_nonzeros = nonzeros
                    self._reached_reference |= self._is_reference(error)
        self._last_nonzeros = scores.nonzeros[-1]
        path.add(batch, scores)
        return usable

    def _is_reference(self, error: float) -> bool:
        """Does an error as low as this allow short cuts?"""
        reference = self._space.reference_error
        return self._space.takes_short_cuts and (reference is None or error <= reference)

    def _extent(self) -> Extent:
        space = self._space
        if not self._reached_reference:
            return Extent.ALL if space.is_pilot else Extent.CORE
        # While hardly a column has entered since the best fit, the lasso's error has had no cause to turn.
        if space.is_pilot and self._last_nonzeros < min(self._best_nonzeros + _ENTRIES, space.full.p):
            return Extent.ALL
        return Extent.CORE if self._exhaustive else Extent.TURN

    def _has_overfitted(self, error: float, nonzeros: float) -> bool:
        rule = self._overfit
        return (
            self._reached_reference
            and rule is not None
            and error > rule.error * self._best_error
            and nonzeros > rule.times * self._best_nonzeros + rule.extra
        )
