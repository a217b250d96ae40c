"""What a search has tried, and the choice among it."""

import math
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import NamedTuple

from bayesnc.tuning.grid import TIE, on_edge


class Candidate(NamedTuple):
    """One point of the search. Candidates sort in the order that breaks ties."""

    sweep: int
    shape: int
    strength: int
    error: float  #: mean squared error on the held-out rows, in the solver's units; infinite if saturated
    standard_error: float  #: of that mean, across folds
    nonzeros: float
    status: int  #: the worst over the folds


class Line:
    """The candidates of one sweep at one shape, in the order tried.

    A study tries millions, so each field is a list, and a `Candidate` is built only for those who ask.
    """

    def __init__(self, sweep: int, shape: int) -> None:
        self.sweep, self.shape, self.lowest = sweep, shape, math.inf
        self.strengths: list[int] = []
        self.errors: list[float] = []
        self.standard_errors: list[float] = []
        self.nonzeros: list[float] = []
        self.statuses: list[int] = []

    def add(
        self, strengths: range, errors: list[float], spreads: list[float], nonzeros: list[float], statuses: list[int]
    ) -> None:
        """Record some more."""
        self.strengths += strengths
        self.errors += errors
        self.standard_errors += spreads
        self.nonzeros += nonzeros
        self.statuses += statuses
        self.lowest = min(self.lowest, *errors)

    def __iter__(self) -> Iterator[Candidate]:
        fields = self.strengths, self.errors, self.standard_errors, self.nonzeros, self.statuses
        return map(Candidate, repeat(self.sweep), repeat(self.shape), *fields)

    def first_within(self, error: float) -> int:
        """The first strength on the axis that does no worse than that. There must be one."""
        return min([strength for strength, own in zip(self.strengths, self.errors, strict=True) if own <= error])

    def at(self, strength: int) -> Candidate:
        """One of them."""
        place = self.strengths.index(strength)
        scores = self.errors[place], self.standard_errors[place], self.nonzeros[place], self.statuses[place]
        return Candidate(self.sweep, self.shape, strength, *scores)


def best_of(lines: list[Line]) -> tuple[Candidate, bool]:
    """The first that is tied for the lowest error; and whether the error still falls where the search ends at it."""
    tied = min([line.lowest for line in lines]) * (1.0 + TIE)
    line = min((line for line in lines if line.lowest <= tied), key=lambda line: (line.sweep, line.shape))
    best = line.at(line.first_within(tied))
    by_strength = dict(zip(line.strengths, line.errors, strict=True))
    by_shape = {other.shape: other.lowest for other in lines if other.sweep == line.sweep}
    # No penalty gives less than the empty model.
    return best, bool(best.nonzeros) and (on_edge(by_strength, best.strength) or on_edge(by_shape, best.shape))


def sparsest_near(best: Candidate, lines: Iterable[Line]) -> Candidate:
    """The one with the fewest non-zeros within one standard error of the best."""
    near = (one for line in lines for one in line if one.error <= best.error + best.standard_error)
    return min(near, key=lambda one: (round(one.nonzeros, 9), float(f"{one.error:.9g}"), one[:3]))
