"""A space of candidates, the search over its two grids, and the fit that comes of it.

1. Walk along the outer grid. At each of its points, walk along the inner grid. That is one path.
2. Begin each path near where the path beside it did best.
3. Let the space's stopping rules end each walk early, but only once some candidate has reached the space's
   reference error. An error that is flat or rising may yet fall, as when y depends on the difference of two near-equal
   columns. If another method does better than anything so far, that may be why.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from bayesnc.methods.candidates import Candidate, CandidatePath, CandidateStatus, Scores
from bayesnc.methods.grid import TIE, Axis, Errors, Extent, StoppingRule
from bayesnc.support.arrays import Floats, Integers

Settings = dict[str, float | str]

#: The probability of the intervals that methods give.
LEVEL = 0.95
#: What a method can say of its fit. A user's function may return these, and a user's measure may ask for them.
RESULT_KEYS = ("coef", "selected", "lower", "upper", "inclusion_probability", "sets", "converged")
#: A path begins at the first point that came within this share of the lowest error on the path beside it.
_NEAR = 0.002
#: The lasso's error has not turned until this many more columns have entered.
_ENTRIES = 5
_USABLE = CandidateStatus.USABLE


@dataclass(frozen=True)
class Fit:
    """A tuned fit, by any method, in the data's own units and columns."""

    coef: Floats | None  #: None if the method has none
    intercept: float = 0.0
    predict: Callable[[Floats], Floats] | None = None  #: given where `coef` does not say it all
    status: str = "ok"
    iterations: int = 0
    choice: "Choice | None" = None  #: the search that led to it, if it was tuned
    selected: np.ndarray | None = None  #: which columns it selects; by default, the non-zeros of `coef`
    lower: Floats | None = None  #: the ends of each coefficient's interval, at `LEVEL`
    upper: Floats | None = None
    inclusion_probability: Floats | None = None
    sets: list[Integers] | None = None  #: its credible sets, as column numbers from 0
    warnings: Sequence[str] = ()
    # A study adds these, and drops the choice, which holds every fold's data.
    seconds: float = 0.0  #: by `support.clock`
    record: dict[str, Any] = field(default_factory=dict)  #: its settings and search, as columns of replicates.csv
    example: dict[str, Any] | None = None  #: what the figures show of one fit
    path: Any = None  #: `Inspection.path`, if a measure asks for it

    def __post_init__(self) -> None:
        if self.selected is None and self.coef is not None:
            object.__setattr__(self, "selected", self.coef != 0)

    @property
    def converged(self) -> bool:
        """Whether the fit ended as it should."""
        return self.status == "ok"

    def linear_prediction(self, X: Floats) -> Floats:
        """Predict some rows: their y, or for two classes their log odds."""
        return self.predict(X) if self.predict else X @ np.asarray(self.coef) + self.intercept


class Space(ABC):
    """One method's candidates from one kind of start, on an outer grid by an inner grid.

    The inner grid goes from sparse fits to dense, or back. Each space names the two settings for what they are to it.
    """

    outer: Axis = Axis.of([1.0])  #: one point, for a method that has only one setting
    inner: Axis
    outer_rule = StoppingRule(patience=1)
    inner_rule: StoppingRule
    #: Its search may stop where the error has turned. If not, the whole core of each grid is tried.
    takes_short_cuts = True
    #: An error that it should be able to reach, if one is known. Until it has, its search takes no short cut.
    reference_error: float | None = None
    #: For the lasso that places the other spaces, how many columns it could use. It is followed while there is doubt.
    pilot_columns: int | None = None
    #: Its candidates, if they have been searched already.
    searched: list[CandidatePath] | None = None

    @abstractmethod
    def score(self, outer: float, values: Floats, previous: dict[int, Any]) -> Scores:
        """Fit and score some values of the inner grid. In `previous`, a path's fits can be kept for its next batch."""

    @abstractmethod
    def refit(self, candidate: Candidate) -> Fit:
        """Fit a candidate to all the training rows."""

    @abstractmethod
    def norm(self, candidate: Candidate) -> float:
        """Return the norm of a candidate's coefficients, which says how much they are shrunk."""

    @abstractmethod
    def settings(self, outer: float, inner: float, /) -> Settings:
        """Return a candidate's settings, under the names that users know."""

    def is_on_edge(self, choice: "Choice") -> bool:
        """Whether the error was still falling where a grid ended."""
        return False

    def coefs_along(self, path: list[Candidate], chosen: Candidate) -> Iterable[Floats]:
        """Fit some candidates of one path to all the training rows, and return their coefficients."""
        coefs = [np.asarray(self.refit(candidate).coef) for candidate in path]
        self.refit(chosen)  # a user's estimator predicts with its latest fit
        return coefs

    def trace(self, candidate: Candidate) -> Floats:
        """Return the log posterior after each iteration of a candidate's fit, if the method has one."""
        return np.zeros(0)


@dataclass(frozen=True)
class Choice:
    """The chosen candidate, and all that were tried."""

    candidate: Candidate
    paths: list[CandidatePath]
    spaces: Sequence[Space]

    @cached_property
    def tried(self) -> list[Candidate]:
        """Every candidate, in the order of the spaces and their grids."""
        return sorted(chain.from_iterable(self.paths))

    @property
    def edge(self) -> bool:
        """Whether the error was still falling where a grid ended."""
        return self.spaces[self.candidate.space].is_on_edge(self)

    def settings(self, candidate: Candidate | None = None) -> Settings:
        """Return a candidate's settings: by default the chosen one's."""
        candidate = candidate or self.candidate
        space = self.spaces[candidate.space]
        return space.settings(float(space.outer.values[candidate.outer]), float(space.inner.values[candidate.inner]))


class Search:
    """One search of one space of candidates."""

    def __init__(self, space: Space, exhaustive: bool, place: int = 0, earlier: float | None = None) -> None:
        """Prepare to search a space.

        `place` is the space's among those of its method, and `earlier` the lowest error of those before it.
        """
        self._place = place
        self._space = space
        self._exhaustive = exhaustive
        self._overfit = None if exhaustive or space.inner.given else space.inner_rule.overfit
        self._reached_reference = self._is_reference(math.inf if earlier is None else earlier)
        self._begins: dict[int, int] = {}
        self._best_error = self._best_nonzeros = self._last_nonzeros = math.inf

    def run(self) -> list[CandidatePath]:
        """Walk the grids, and return all that was tried."""
        space = self._space
        paths = []
        errors: Errors = {}
        for batch in space.outer_rule.walk(space.outer, space.outer.begin, errors, self._extent):
            for outer in batch:
                paths.append(self._try_path(outer))
                errors[outer] = paths[-1].lowest
        return paths

    def _try_path(self, outer: int) -> CandidatePath:
        """Walk along the inner grid, at one place on the outer."""
        space = self._space
        inner = space.inner
        path = CandidatePath(self._place, outer)
        begin = self._begins.get(outer - 1, self._begins.get(outer + 1, inner.begin))
        outer_value = float(space.outer.values[outer])
        errors: Errors = {}
        previous: dict[int, Any] = {}
        for batch in space.inner_rule.walk(inner, begin, errors, self._extent):
            scores = space.score(outer_value, inner.values[batch.start :: batch.step][: len(batch)], previous)
            errors.update(zip(batch, self._usable_errors(scores), strict=True))
            path.add(batch, scores)
        if path.lowest is not None:
            begin = path.first_within(path.lowest * (1.0 + _NEAR))
        self._begins[outer] = min(begin, inner.core[-1])
        return path

    def _usable_errors(self, scores: Scores) -> list[float | None]:
        """Return a batch's errors, with None for each candidate that ends its walk. Those that overfit are marked."""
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
        return usable

    def _is_reference(self, error: float) -> bool:
        """Whether an error as low as this allows short cuts."""
        reference = self._space.reference_error
        return self._space.takes_short_cuts and (reference is None or error <= reference)

    def _extent(self) -> Extent:
        columns = self._space.pilot_columns
        if not self._reached_reference:
            return Extent.CORE if columns is None else Extent.ALL
        # While hardly a column has entered since the best fit, the lasso's error has had no cause to turn.
        if columns is not None and self._last_nonzeros < min(self._best_nonzeros + _ENTRIES, columns):
            return Extent.ALL
        return Extent.CORE if self._exhaustive else Extent.TURN

    def _has_overfitted(self, error: float, nonzeros: float) -> bool:
        rule = self._overfit
        if rule is None or not self._reached_reference:
            return False
        return error > rule.error * self._best_error and nonzeros > rule.times * self._best_nonzeros + rule.extra
