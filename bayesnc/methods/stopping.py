"""Walking along one grid, and the rule that stops the walk.

A walk goes up the grid from where it begins, and then down. Before each step it asks, in this order:

1. Was the last candidate unusable? Then denser ones will be too, so it goes on only towards sparser ones.
2. Has the search asked for the whole grid? Then it goes on towards denser fits.
3. Is the error at its lowest, and still falling? Then it goes on, even beyond the grid's core.
4. Otherwise it stays within the core, and stops early if the error has turned or levelled off.

`RULES` has every method's. Their gain over one rule for all: Table 3 is fitted 1.3 to 1.7 times as fast by Algorithm 1,
up to 6.5 times by Algorithm 2, and 1.1 to 1.3 times by Algorithm 3, with the same test errors.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal, NamedTuple

from bayesnc.methods.grid import TIE, Axis, falling

#: The errors of the points that a walk has tried. None stands for a candidate that is unusable.
Errors = dict[int, float | None]


class Extent(Enum):
    """How far a walk must go, whatever the error does."""

    TURN = auto()  #: only until the error has turned
    CORE = auto()
    ALL = auto()  #: through the core, and on to the dense end of the grid


class Overfit(NamedTuple):
    """A fit has overfitted if it has `error` times the best's error, and `extra` more than `times` its non-zeros."""

    error: float
    extra: int
    times: int = 1


@dataclass(frozen=True)
class StoppingRule:
    """How one grid is walked."""

    # How it goes.
    denser: int = 0  #: the direction in which fits get denser: 1 for up the grid, -1 for down, 0 for neither
    #: Near where the last walk did best; at the sparse end; or at the core's first point, each fit starting the next.
    begins: Literal["near", "sparse", "chain"] = "near"
    batch: int = 1  #: points evaluated in one call
    # When it stops.
    patience: int = 2  #: the error has turned when this many points in a row...
    margin: float = 0.03  #: ...are this share above the lowest
    flat: float = 0.0  #: going down the grid, the error has levelled off when a step changes it by less than this share
    overfit: Overfit | None = None  #: fits denser than one that has overfitted are not tried

    def walk(
        self, axis: Axis, begin: int, evaluate: Callable[[range], Sequence[float | None]], extent: Callable[[], Extent]
    ) -> Errors:
        """Evaluate outwards from `begin`. `extent` is asked at each step, since it depends on what has been found."""
        errors: Errors = {}
        if self.begins == "sparse":
            begin = axis.core[0 if self.denser > 0 else -1]
        legs = [(axis.core[0], 1)] if self.begins == "chain" else [(begin, 1), (begin - 1, -1)]
        for index, step in legs:
            end = axis.values.size if step > 0 else -1
            left_in_core = axis.core.stop - index if step > 0 else index - axis.core.start + 1
            while 0 <= index < axis.values.size:
                if index - step in errors and not self._goes_on(axis, errors, index, step, left_in_core > 0, extent):
                    break
                # Towards sparse fits the whole core is tried anyway, so it takes one call.
                count = max(left_in_core, self.batch) if step == -self.denser else self.batch
                batch = range(index, end, step)[:count]
                errors.update(zip(batch, evaluate(batch), strict=True))
                index += step * count
                left_in_core -= count
        return errors

    def _goes_on(
        self, axis: Axis, errors: Errors, index: int, step: int, in_core: bool, extent: Callable[[], Extent]
    ) -> bool:
        """The four questions at the top of this module, for a step to `index`."""
        last = errors[index - step]
        if last is None:
            return step != self.denser and in_core
        needed = extent()
        if needed is Extent.ALL and step == self.denser:
            return True
        lowest = min([error for error in errors.values() if error is not None])
        before = errors.get(index - 2 * step)
        if last <= lowest * (1.0 + TIE) and (before is None or falling(before, last)):
            return True
        if not in_core:
            return False
        return not (
            needed is Extent.TURN and self._may_stop(axis, index, step) and self._turned(errors, index, step, lowest)
        )

    def _may_stop(self, axis: Axis, index: int, step: int) -> bool:
        """May a walk end here, inside the core? A user's own values are all tried."""
        # Sparse fits are cheap, and their error is too bumpy for a turn to mean much.
        towards_sparse = step == -self.denser
        # What happens on one side of the first γ says nothing of the other: they may be different local optima.
        first_step_down = not self.denser and index == axis.begin - 1
        return not (axis.given or towards_sparse or first_step_down)

    def _turned(self, errors: Errors, index: int, step: int, lowest: float) -> bool:
        """Has the error levelled off, or been well above its lowest for as long as the rule waits?"""
        last = errors[index - step]
        before = errors.get(index - 2 * step)
        if step < 0 and before is not None and last is not None and abs(before - last) < self.flat * last:
            return True
        recent = [errors.get(index - step * back, lowest) for back in range(1, self.patience + 1)]
        return all(error is None or error > lowest * (1.0 + self.margin) for error in recent)


class Rules(NamedTuple):
    """A space's rules for its two grids."""

    inner: StoppingRule
    outer: StoppingRule = StoppingRule(patience=1)


#: Over dozens of entries the lasso's error is smooth, so there a small rise is a turn; and each entry costs more.
_SMOOTH = Overfit(error=1.002, extra=30)
#: One entry can bring the error down at any point, so only a fit that has overfitted ends the walk.
_TO_OVERFIT = StoppingRule(denser=1, batch=12, margin=math.inf, overfit=_SMOOTH)
_ALONG_LASSO = StoppingRule(denser=1, batch=4, patience=6, overfit=_SMOOTH)
_ALONG_SIZES = StoppingRule(batch=3, patience=6)
#: As γ falls, ECME's penalty tends to log(β_t + s), and its error levels off.
_TO_LEVEL = StoppingRule(patience=1, margin=0.02, flat=0.003)
_ALGORITHM_3 = StoppingRule(denser=-1, batch=8, patience=6, overfit=_SMOOTH)

RULES = {
    "lasso": Rules(_ALONG_LASSO),
    "elastic net": Rules(_ALONG_LASSO, StoppingRule(patience=1, margin=0.01)),
    "relaxed lasso": Rules(_TO_OVERFIT),
    "stepwise": Rules(_TO_OVERFIT),
    "whole grid": Rules(StoppingRule(denser=1, batch=48)),
    "ridge": Rules(StoppingRule(denser=1, batch=24)),
    "concave from zero": Rules(replace(_TO_OVERFIT, begins="chain", batch=4), StoppingRule()),
    "concave from lasso": Rules(StoppingRule(denser=-1, begins="chain"), StoppingRule(patience=1, flat=0.003)),
    "from subsets": Rules(_ALONG_SIZES, _TO_LEVEL),
    # It hardly shrinks what it keeps, so a few false picks show in its error at once.
    "algorithm 1": Rules(StoppingRule(denser=-1, overfit=Overfit(error=1.03, extra=6)), _TO_LEVEL),
    # Its fits can turn dense in one step, and its error is bumpy in γ.
    "algorithm 2": Rules(
        StoppingRule(denser=-1, begins="sparse", margin=0.15, overfit=Overfit(error=1.5, extra=10, times=2)),
        StoppingRule(patience=1, margin=0.3),
    ),
    "algorithm 3": Rules(_ALGORITHM_3),
    # With so large an α_t it reaches the whole lasso path at every small γ.
    "scaled algorithm 3": Rules(_ALGORITHM_3, _TO_LEVEL),
}
