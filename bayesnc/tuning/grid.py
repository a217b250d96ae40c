"""One tuning parameter's grid, and the walk along it that stops once the error has turned."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats

#: Errors within this share of the lowest are tied, so that rounding on another machine cannot change the choice.
TIE = 1e-9
#: The error is still falling if the last step lowered it by this share.
_FALLING = 1e-4


@dataclass(frozen=True)
class Axis:
    """A parameter's values in sweep order. The core is searched as a matter of course; the rest extends it."""

    values: Floats
    core: range
    begin: int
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
        direction, margin = (1 if end >= start else -1), room * per_decade
        values = unit * _powers(start - direction * margin, end + direction * margin, per_decade)
        core = range(margin, margin + abs(end - start) + 1)
        return cls(values, core, min(max(margin + direction * (middle - start), core[0]), core[-1]))


def first_lowest(errors: Floats) -> int:
    """The place of the first error that is tied with the lowest."""
    return int(np.argmax(errors <= errors.min() * (1.0 + TIE)))


def on_edge(errors: Mapping[int, float], index: int) -> bool:
    """Is this point the last that was tried on one side, with the error still falling towards it?"""
    return any(
        index + step not in errors and _falling(errors.get(index - step, math.nan), errors[index]) for step in (-1, 1)
    )


@lru_cache(maxsize=512)
def _powers(first: int, last: int, per_decade: int) -> Floats:
    return 10.0 ** (np.linspace(first, last, abs(last - first) + 1) / per_decade)


def _falling(before: float, after: float) -> bool:
    return after < before * (1.0 - _FALLING)


class Reach(Enum):
    """How far a walk must go, whatever the error does."""

    TURN = auto()  #: only until the error has turned
    CORE = auto()
    ALL = auto()  #: through the core, and on to the dense end of the axis


class Overfit(NamedTuple):
    """A fit has overfitted if it has `error` times the best's error, and `extra` more than `times` its non-zeros."""

    error: float
    extra: int
    times: int = 1


@dataclass(frozen=True)
class Walk:
    """How an axis is searched."""

    batch: int = 1  #: points evaluated in one call
    patience: int = 2  #: the error has turned when this many points in a row...
    margin: float = 0.03  #: ...are this share above the lowest
    flat: float = 0.0  #: going down the axis, it has reached its limit when a step changes it by less than this share
    onward_only: bool = False  #: each fit starts from the last, so the walk has one beginning and one direction
    from_sparse_end: bool = False  #: always begin there, wherever the last walk did best
    denser: int = 0  #: the direction in which fits get denser, and so saturate
    overfit: Overfit | None = None  #: fits denser than one that has overfitted are not tried

    def __call__(
        self, axis: Axis, begin: int, evaluate: Callable[[range], Sequence[float]], reach: Callable[[], Reach]
    ) -> dict[int, float]:
        """Evaluate outwards from `begin`, and return each point's error. A saturated point's error is infinite."""
        errors: dict[int, float] = {}
        if self.from_sparse_end:
            begin = axis.core[0 if self.denser > 0 else -1]
        legs = [(axis.core[0], 1)] if self.onward_only else [(begin, 1), (begin - 1, -1)]
        for index, step in legs:
            end, core_end = (axis.values.size, axis.core.stop) if step > 0 else (-1, axis.core.start - 1)
            while 0 <= index < axis.values.size:
                left = (core_end - index) * step  # of the core's points, this one included
                if index - step in errors and not self._goes_on(axis, errors, index, step, left <= 0, reach):
                    break
                # Towards sparse fits the whole core is tried anyway, so it takes one call.
                count = left if step == -self.denser and left > self.batch else self.batch
                batch = range(index, end, step)[:count]
                errors.update(zip(batch, evaluate(batch), strict=True))
                index += step * count
        return errors

    def _goes_on(
        self, axis: Axis, errors: dict[int, float], index: int, step: int, beyond_core: bool, reach: Callable[[], Reach]
    ) -> bool:
        last = errors[index - step]
        if last == math.inf:
            return step != self.denser and not beyond_core
        if (needed := reach()) is Reach.ALL and step == self.denser:
            return True
        lowest = min(errors.values())
        before = errors.get(index - 2 * step, math.inf)
        improving = last <= lowest * (1.0 + TIE) and _falling(before, last)
        if beyond_core or improving:
            return improving
        # Sparse fits are cheap, and their error is too bumpy for a turn to mean much.
        if needed is not Reach.TURN or axis.given or step == -self.denser:
            return True
        # A gain on one side of the first shape says nothing of the other side: they may be different local optima.
        if not self.denser and index == axis.begin - 1:
            return True
        if step < 0 and abs(before - last) < self.flat * last:
            return False
        recent = [errors.get(index - step * back, lowest) for back in range(1, self.patience + 1)]
        return min(recent) <= lowest * (1.0 + self.margin)
