"""One tuning parameter's grid."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bayesnc.support.arrays import Floats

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
    """Is this point the last that was tried on one side, with the error still falling towards it?"""
    return any(
        index + step not in errors and falling(errors.get(index - step, math.nan), errors[index]) for step in (-1, 1)
    )


def falling(before: float, after: float) -> bool:
    """Did one step lower the error by enough to count?"""
    return after < before * (1.0 - _FALLING)


@lru_cache(maxsize=512)
def _powers(first: int, last: int, per_decade: int) -> Floats:
    return 10.0 ** (np.linspace(first, last, abs(last - first) + 1) / per_decade)
