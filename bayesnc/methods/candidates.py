"""What a search has tried, and the choice among it."""

import math
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from itertools import repeat
from typing import NamedTuple

from bayesnc.methods.grid import TIE, on_edge
from bayesnc.support.errors import FitError


class CandidateStatus(IntEnum):
    """What became of a candidate."""

    USABLE = 0
    OVERFITTED = 1  #: much denser and worse than the best so far. It has a score, and it ends its path
    GIVEN_UP = 2  #: stopped with no score, because it had grown too dense to win
    SATURATED = 3  #: stopped with no score, because it all but interpolates y


class Candidate(NamedTuple):
    """One point of the search. Candidates sort in the order that breaks ties."""

    space: int  #: its place among the method's spaces
    outer: int  #: its place on that space's outer grid
    inner: int  #: its place on the inner grid
    error: float  #: the mean loss on the held-out rows, in the solver's units; NaN if it has no score
    standard_error: float  #: of that mean, across folds
    nonzeros: float  #: the mean over the folds
    status: CandidateStatus
    fit_status: int  #: the worst `Status` of its fits on the folds

    @property
    def scored(self) -> bool:
        """Whether the candidate has a held-out score."""
        return self.status <= CandidateStatus.OVERFITTED


class Scores(NamedTuple):
    """The last five fields of some candidates, a list for each."""

    errors: list[float]
    standard_errors: list[float]
    nonzeros: list[float]
    statuses: list[CandidateStatus]
    fit_statuses: list[int]


class CandidatePath:
    """The candidates of one space at one point of its outer grid, in the order tried.

    A study tries millions, so each field is a list, and a `Candidate` is built only when it is asked for.
    Gain: Table 3 is fitted 1.3 to 1.7 times as fast as with a record for each.
    """

    def __init__(self, space: int, outer: int) -> None:
        self.space = space
        self.outer = outer
        self.inners: list[int] = []
        self.scores = Scores([], [], [], [], [])
        self.lowest: float | None = None  #: None until a candidate has a score

    def add(self, inners: range, scores: Scores) -> None:
        """Record some more candidates."""
        self.inners += inners
        for kept, new in zip(self.scores, scores, strict=True):
            kept += new  # type: ignore[operator]
        for error in scores.errors:
            if not math.isnan(error) and (self.lowest is None or error < self.lowest):
                self.lowest = error

    def __iter__(self) -> Iterator[Candidate]:
        return map(Candidate, repeat(self.space), repeat(self.outer), self.inners, *self.scores)

    def first_within(self, error: float) -> int:
        """The first place on the inner grid that does no worse than that. There must be one."""
        return min([inner for inner, own in zip(self.inners, self.scores.errors, strict=True) if own <= error])

    def at(self, inner: int) -> Candidate:
        """The candidate at that place on the inner grid."""
        place = self.inners.index(inner)
        return Candidate._make([self.space, self.outer, inner, *(values[place] for values in self.scores)])


def lowest_of(paths: Iterable[CandidatePath]) -> float | None:
    """The lowest error, if any candidate has one."""
    return min([path.lowest for path in paths if path.lowest is not None], default=None)


def best_of(paths: list[CandidatePath]) -> Candidate:
    """The first candidate that is tied for the lowest error; or the first of all, if none has a score."""
    paths = sorted(paths, key=lambda path: (path.space, path.outer))
    lowest = lowest_of(paths)
    if lowest is None:
        return min(paths[0])
    tied = lowest * (1.0 + TIE)
    path = next(path for path in paths if path.lowest is not None and path.lowest <= tied)
    return path.at(path.first_within(tied))


def is_on_edge(best: Candidate, paths: list[CandidatePath], on_outer: bool, on_inner: bool) -> bool:
    """Does the search end at this candidate, on one of those grids, with the error still falling?"""
    if not best.scored or not best.nonzeros:  # no penalty gives less than the empty model
        return False
    siblings = {path.outer: path for path in paths if path.space == best.space}
    own = siblings[best.outer]
    # A step from a candidate that has no score to one that has counts as a fall.
    pairs = zip(own.inners, own.scores.errors, strict=True)
    inner = {place: math.inf if math.isnan(error) else error for place, error in pairs}
    outer = {place: math.inf if path.lowest is None else path.lowest for place, path in siblings.items()}
    return (on_inner and on_edge(inner, best.inner)) or (on_outer and on_edge(outer, best.outer))


def choose(
    paths: list[CandidatePath], criterion: str | None, one_standard_error: bool, norm_of: Callable[[Candidate], float]
) -> Candidate:
    """Choose the candidate with the lowest score, or the simplest within one standard error of that.

    The simplest has the fewest non-zeros. Where all have as many, as a ridge's do, it is the one that is shrunk most,
    by the norm of its coefficients.
    """
    best = best_of(paths)
    if criterion and not best.scored and sum(len(path.inners) for path in paths) > 1:
        raise cannot_judge(criterion, "none has a score: each has too many degrees of freedom for so few rows")
    if not (one_standard_error and best.scored):
        return best
    scored = [candidate for path in paths for candidate in path if candidate.scored]
    is_dense = len({round(candidate.nonzeros, 9) for candidate in scored} - {0}) == 1

    def complexity(candidate: Candidate) -> tuple[object, ...]:
        return (
            round(candidate.nonzeros, 9),
            float(f"{norm_of(candidate) if is_dense else candidate.error:.9g}"),
            candidate[:3],
        )

    return min(
        (candidate for candidate in scored if candidate.error <= best.error + best.standard_error), key=complexity
    )


def cannot_judge(name: str, cause: str) -> FitError:
    """The error for candidates that a criterion cannot choose among."""
    advice = "give this method `tuning: kfold` or `tuning: validation`"
    return FitError(f"{name.upper()} cannot judge these candidates, since {cause}; {advice}")
