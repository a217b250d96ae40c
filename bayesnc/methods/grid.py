"""One setting's grid, the walk along it, and the rule that stops the walk.

A walk goes up the grid from where it begins, and then down. Before each step it asks, in this order:

1. Was the last candidate unusable? Then denser ones will be too, so it goes on only towards sparser ones.
2. Has the search asked for the whole grid? Then it goes on towards denser fits.
3. Is the error at its lowest, and still falling? Then it goes on, even beyond the grid's core.
4. Otherwise it stays within the core, and stops early if the error has turned or levelled off.

Each method has its own rules. Their gain over one rule for all: Table 3 is fitted 1.3 to 1.7 times as fast by
Algorithm 1, up to 6.5 times by Algorithm 2, and 1.1 to 1.3 times by Algorithm 3, with the same test errors.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats

#: A user's own values for a setting, or None for a grid that adapts to the data.
Grid = Sequence[float] | None

#: Errors within this share of the lowest are tied, so that rounding on another machine cannot change the choice.
TIE = 1e-9
#: The error is still falling if the last step lowered it by this share.
_FALLING = 1e-4


@dataclass(frozen=True)
class Axis:
    """A parameter's values in the order of the search. The core is always searched, and the rest extends it."""

    values: Floats
    core: range
    begin: int  #: where the first walk along it begins
    given: bool = False  #: the user's own values: all are tried

    @classmethod
    def of(cls, values: Iterable[float], descending: bool = False) -> "Axis":
        """Exactly these values."""
        ordered = np.array(sorted(set(values), reverse=descending), dtype=np.float64)
        return cls(ordered, range(ordered.size), 0, given=True)

    @classmethod
    def geometric(cls, unit: float, per_decade: int, first: float, begin: float, last: float, room: int = 6) -> "Axis":
        """The points unit · 10^(k / per_decade), with a core from `first` to `last` and `room` decades either side."""
        # A place on another grid can lie exactly halfway between two of these. Rounding error must not pick the side.
        start, middle, end = (round(per_decade * math.log10(value / unit) + 1e-6) for value in (first, begin, last))
        direction = 1 if end >= start else -1
        margin = room * per_decade
        values = unit * _powers(start - direction * margin, end + direction * margin, per_decade)
        core = range(margin, margin + abs(end - start) + 1)
        return cls(values, core, min(max(margin + direction * (middle - start), core[0]), core[-1]))


def first_lowest(errors: Floats) -> int:
    """The place of the first error that is tied with the lowest."""
    return int(np.argmax(errors <= errors.min() * (1.0 + TIE)))


def on_edge(errors: Mapping[int, float], index: int) -> bool:
    """Whether a point is the last that was tried on one side, with the error still falling towards it."""
    ends = (step for step in (-1, 1) if index + step not in errors)
    return any(falling(errors.get(index - step, math.nan), errors[index]) for step in ends)


def falling(before: float, after: float) -> bool:
    """Whether one step lowered the error by enough to count."""
    return after < before * (1.0 - _FALLING)


@lru_cache(maxsize=512)
def _powers(first: int, last: int, per_decade: int) -> Floats:
    return 10.0 ** (np.linspace(first, last, abs(last - first) + 1) / per_decade)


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

    def walk(self, axis: Axis, begin: int, errors: Errors, extent: Callable[[], Extent]) -> Iterator[range]:
        """Yield the batches of points to try, outwards from `begin`. The caller puts each batch's errors in `errors`.

        `extent` is asked at each step, since it depends on what has been found.
        """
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
                yield range(index, end, step)[:count]
                index += step * count
                left_in_core -= count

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
        may_stop = needed is Extent.TURN and self._may_stop(axis, index, step)
        return not (may_stop and self._turned(errors, index, step, lowest))

    def _may_stop(self, axis: Axis, index: int, step: int) -> bool:
        """Whether a walk may end here, inside the core. A user's own values are all tried."""
        # Sparse fits are cheap, and their error is too bumpy for a turn to mean much.
        towards_sparse = step == -self.denser
        # What happens on one side of the first γ says nothing of the other: they may be different local optima.
        first_step_down = not self.denser and index == axis.begin - 1
        return not (axis.given or towards_sparse or first_step_down)

    def _turned(self, errors: Errors, index: int, step: int, lowest: float) -> bool:
        """Whether the error has levelled off, or been well above its lowest for as long as the rule waits."""
        last = errors[index - step]
        before = errors.get(index - 2 * step)
        if step < 0 and before is not None and last is not None and abs(before - last) < self.flat * last:
            return True
        recent = [errors.get(index - step * back, lowest) for back in range(1, self.patience + 1)]
        return all(error is None or error > lowest * (1.0 + self.margin) for error in recent)


#: Over dozens of entries the lasso's error is smooth, so there a small rise is a turn; and each entry costs more.
SMOOTH = Overfit(error=1.002, extra=30)
#: One entry can bring the error down at any point, so only a fit that has overfitted ends the walk.
TO_OVERFIT = StoppingRule(denser=1, batch=12, margin=math.inf, overfit=SMOOTH)
#: For a grid whose whole core is tried.
IN_LARGE_BATCHES = StoppingRule(denser=1, batch=48)
#: For a grid of the sizes of the subsets that fits start from.
ALONG_SIZES = StoppingRule(batch=3, patience=6)
