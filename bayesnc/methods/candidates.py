"""The candidates that a search has tried: their scores, and the choice among them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import repeat
from typing import NamedTuple

import numpy as np

from bayesnc.methods.grid import TIE, on_edge
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import Status, log_choices
from bayesnc.support.arrays import Floats, Integers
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
    """Whether the search ends at this candidate, on one of those grids, with the error still falling."""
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
        size = norm_of(candidate) if is_dense else candidate.error
        return round(candidate.nonzeros, 9), float(f"{size:.9g}"), candidate[:3]

    return min((own for own in scored if own.error <= best.error + best.standard_error), key=complexity)


def cannot_judge(name: str, cause: str) -> FitError:
    """The error for candidates that a criterion cannot choose among."""
    advice = "give this method `tuning: kfold` or `tuning: validation`"
    return FitError(f"{name.upper()} cannot judge these candidates, since {cause}; {advice}")


# From each split's errors to a candidate's score. Every method's candidates are scored here.
#
# A score is the mean loss on the held-out rows, or an information criterion from the training rows alone.
# With R the residual sum of squares over n, and d the degrees of freedom:
#
#     BIC    n log R + d log n                    Schwarz (1978)
#     EBIC   BIC + 2 log C(p, d)                  Chen and Chen (2008), with their γ = 1
#     GCV    R / (1 - d/n)²                       Craven and Wahba (1979)
#
# BIC and EBIC are given as exp(criterion / n). That keeps their order, and puts them on the scale of a mean squared
# error, as every other score is. d counts an intercept and unpenalised columns too.
#
# As a fit nears y, log R falls without bound, and BIC and EBIC would choose it. With m residual degrees of freedom,
# noise alone can leave as little as σ² χ²(m - p). A fit with d above m/2 pays at least m/2 · log m for them, so by
# chance it can beat the true model only if that χ² is below √m. The R of such a dense fit is therefore multiplied by √m
# over the 1% point of χ²(m - p), if that is above 1. With many more rows than columns nothing changes, and with p ≥ m a
# dense fit has no score at all. This guard is ours.
#
# For two classes, R is the mean log loss, and the deviance 2nR takes the place of n log R. BIC and EBIC are then given
# over 2n, and GCV is Fan and Li's (2001). They need no guard, since a fit whose deviance nears zero is saturated.

#: How often, at most, noise alone may carry a dense fit past the true model.
_CHANCE = 0.01
#: Errors below this share of the empty model's are all a perfect fit.
_PERFECT = 1e-20
#: As a plain integer, since it is compared for every candidate.
_STOPPED = int(Status.SATURATED)


def pooled(errors: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The mean of each column of errors, weighted by the splits' shares of the rows; and its standard error."""
    means = shares @ errors
    return means, np.sqrt(shares @ (errors - means) ** 2 / max(len(errors) - 1, 1))


class Scorer:
    """Pools the splits' errors, each weighted by its held-out rows, or turns training errors into a criterion."""

    def __init__(self, sizes: Sequence[float], null: float, criterion: str | None, view: View, classes: bool) -> None:
        """Prepare to score on splits that hold out those sizes, for two `classes` or for numbers.

        `null` is the empty model's error, and `view` has all the training rows.
        """
        self.criterion = criterion
        self._view = view
        self._classes = classes
        self._shares = np.array(sizes) / sum(sizes)
        self._floor = _PERFECT * null

    def scores(
        self, by_split: Sequence[Floats], worst: Integers, stopped_as: CandidateStatus, df: Callable[[], Floats]
    ) -> Scores:
        """Score a batch of candidates.

        `by_split` has two rows for each split: the candidates' errors, and their non-zeros.

        `worst` is each candidate's worst `Status` on any split. If that is saturated, it gets `stopped_as` and no
        score. `df` gives the degrees of freedom, which only a criterion needs.
        """
        if len(by_split) == 1:
            errors, nonzeros = by_split[0].tolist()
            standard_errors = [0.0] * len(errors)
        else:
            table = np.array(by_split)
            errors, standard_errors = (values.tolist() for values in pooled(table[:, 0], self._shares))
            nonzeros = table[:, 1].mean(axis=0).tolist()
        fit_statuses = worst.tolist()
        statuses = [CandidateStatus.USABLE] * len(errors)
        if _STOPPED in fit_statuses or min(errors) < self._floor:
            for place, fit_status in enumerate(fit_statuses):
                errors[place] = max(errors[place], self._floor)
                if fit_status == _STOPPED:
                    errors[place] = math.nan
                    statuses[place] = stopped_as
        if self.criterion:
            errors = criterion_values(self.criterion, np.array(errors), df(), self._view, self._classes).tolist()
            for place in np.flatnonzero(np.isnan(errors)).tolist():
                statuses[place] = max(statuses[place], CandidateStatus.GIVEN_UP)
        return Scores(errors, standard_errors, nonzeros, statuses, fit_statuses)


def criterion_values(name: str, errors: Floats, df: Floats, view: View, classes: bool = False) -> Floats:
    """Compute a criterion from training errors and the penalised columns' degrees of freedom; NaN if undefined."""
    from scipy.special import chdtri

    n, p, residual_df = view.n, view.p, view.residual_df
    total = df + view.always_fitted
    if name == "gcv":
        return np.divide(errors, (1 - total / n) ** 2, out=np.full(errors.size, np.nan), where=total < n)
    penalty = total * np.log(n)
    if name == "ebic":
        penalty += 2 * log_choices(p, df)
    if classes:
        return errors + penalty / (2 * n)
    guard = max(1.0, residual_df**0.5 / chdtri(residual_df - p, 1 - _CHANCE)) if p < residual_df else np.nan
    return errors * np.exp(penalty / n) * np.where(df <= residual_df / 2, 1.0, guard)
