"""The two kinds of space: fits by this package's solver, and fits by any other code, which are scored on the rows."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard

import numpy as np

from bayesnc.methods.candidates import Candidate, CandidateStatus, Scorer, Scores, best_of, cannot_judge, is_on_edge
from bayesnc.methods.grid import Axis, StoppingRule
from bayesnc.methods.search import Choice, Fit, Settings, Space
from bayesnc.methods.trial import HeldRows, Splits, Trial
from bayesnc.solver.linalg.view import Standardizer
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Training, solve_exactly
from bayesnc.support.arrays import Floats

if TYPE_CHECKING:
    from bayesnc.solver.logistic import LogisticTraining

#: With so few columns, a call costs more than the fits in it.
FEW_COLUMNS = 64


class SolverSpace(Space):
    """Fits in the solver's units, which are made on each split's working set and scored by its holdout.

    Settings are stated for the full training set, and on a fold they give the same penalty for each row.
    """

    #: What becomes of a candidate whose fit was stopped for having too many non-zeros.
    stopped_as = CandidateStatus.SATURATED

    def __init__(self, splits: Splits) -> None:
        """Make a space on the method's own branch of a trial's splits."""
        self.splits = splits
        self.full = splits.full
        #: Just above λmax, so that rounding never decides whether the first column enters.
        self.top = 1.001 * self.full.working.path.lambda_max or 1.0

    @abstractmethod
    def fit(self, training: Training, outer: float, values: Floats, previous: Fits | None, /) -> Fits:
        """Fit some values of the inner grid. `previous` is what the last call gave on this path and training set."""

    def finish(self, training: Training, outer: float, fits: Fits, /) -> Fits:
        """Return the estimates that are scored, from fits whose KKT conditions have been checked."""
        return fits

    def df(self, training: Training, outer: float, values: Floats, fits: Fits, /) -> Floats:
        """Return each fit's degrees of freedom: its non-zeros, as for the lasso (Zou, Hastie and Tibshirani, 2007)."""
        return np.count_nonzero(fits.coefs, axis=1).astype(np.float64)

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        """Say for each grid whether the method has settings beyond those places.

        If not, an end is no edge to warn of.
        """
        return True, True

    def settings(self, _: float, value: float, /) -> Settings:
        """By default the one setting is λ."""
        return {"lambda": value}

    def score(self, outer: float, values: Floats, previous: dict[int, Any]) -> Scores:
        trainings = self.splits.trainings
        fits = solve_exactly(trainings, lambda k: self.fit(trainings[k], outer, values, previous.get(k)))
        for k, training in enumerate(trainings):
            previous[k] = fits[k]
            fits[k] = self.finish(training, outer, fits[k])
        return self.splits.score(fits, self.stopped_as, lambda: self.df(trainings[0], outer, values, fits[0]))

    def fit_path(self, first: Candidate, last: Candidate, training: Training | None = None) -> Fits:
        """Fit the points of one path from `first` to `last`: by default, on a new branch of the full training set.

        A chained path is followed from its beginning.
        """
        training = training or self.splits.branch_of(self.splits.full)
        begin = self.inner.core[0] if self.inner_rule.begins == "chain" else first.inner
        values = self.inner.values[begin : last.inner + 1]
        outer = float(self.outer.values[first.outer])
        (fits,) = solve_exactly([training], lambda _: self.fit(training, outer, values, None))
        return self.finish(training, outer, fits).part(slice(first.inner - begin, None))

    def refit(self, candidate: Candidate) -> Fit:
        return in_own_units(self.full, self.fit_path(candidate, candidate))

    def coefs_along(self, path: list[Candidate], chosen: Candidate) -> Iterable[Floats]:
        fits = self.fit_path(path[0], path[-1])
        for candidate in path:
            place = candidate.inner - path[0].inner
            # A whole path needs a wider working set than one fit does, and that can lead to another local optimum.
            is_alone = candidate.inner == chosen.inner and not self.full.working.complete
            own = self.fit_path(chosen, chosen) if is_alone else fits.part(slice(place, place + 1))
            yield np.asarray(in_own_units(self.full, own).coef)

    def norm(self, candidate: Candidate) -> float:
        return float(np.linalg.norm(self.fit_path(candidate, candidate).coefs))

    def is_on_edge(self, choice: Choice) -> bool:
        # A start from a subset has no grid of strengths, so it is the other starts that show a user's to be too short.
        judged = best_of([path for path in choice.paths if choice.spaces[path.space].inner.given] or choice.paths)
        space = choice.spaces[judged.space]
        assert isinstance(space, SolverSpace)
        return is_on_edge(judged, choice.paths, *space.open_ends(judged.outer, judged.inner))


def is_logistic(training: Training) -> "TypeGuard[LogisticTraining]":
    """Whether a training set has two classes. This needs no import of the solver, which `validate` does without."""
    return training.has_classes


def in_own_units(training: Training, fits: Fits) -> Fit:
    """Return the last of the solver's fits, in the data's own units."""
    status = Status(fits.status[-1]).name.lower()
    return Fit(*training.restore(fits), status=status, iterations=int(fits.iterations[-1]))


class Batch(NamedTuple):
    """Some candidates that were fitted on one view, in the data's own units."""

    coefs: Floats | None  #: a row for each; None if they have no coefficients
    intercepts: Floats
    converged: np.ndarray
    predict: Callable[[Floats], Floats] | None = None  #: given where the coefficients do not say it all


class RowSpace(Space):
    """A list of candidates in the data's own units, which are scored by the family's loss on the held-out rows.

    Across folds, candidates are matched by their order.
    """

    def __init__(self, trial: Trial, count: int) -> None:
        self.trial = trial
        self.inner = Axis.of(range(count))
        self.inner_rule = StoppingRule(batch=count)
        #: By the number of a view, the rows that score the fits on it. A lone candidate needs no score.
        self._held: dict[int, HeldRows | None] = {0: None}
        if count > 1 and trial.folds:
            makers = (partial(trial.data.take, rows) for _, rows in trial.folds)
            self._held = {k: HeldRows(make) for k, make in enumerate(makers, 1)}
        elif count > 1:
            self._held = {0: trial.validation or HeldRows(lambda: trial.data)}
        shares = [trial.view(k).over(trial.folds[k - 1][1]).n if k else 1.0 for k in self._held]
        whole = trial.whole
        self._criterion = trial.criterion if count > 1 else None
        null_error = np.sum(whole.response**2) / whole.n
        self._scorer = Scorer(shares, null_error, self._criterion, whole, trial.data.has_classes)
        self._norms: list[float] = []

    @abstractmethod
    def fit(self, k: int, places: list[int]) -> Iterable[Batch]:
        """Fit the candidates at those places on `trial.view(k)`. Any that come after them are not scored."""

    def score(self, outer: float, values: Floats, previous: dict[int, Any]) -> Scores:
        places = values.astype(int).tolist()
        tried = [[part[: len(places)] for part in self._try(k, places)] for k in self._held]
        errors, nonzeros, norms, supports, _ = tried[0]
        self._norms += norms.tolist()
        # All that a criterion knows of a candidate's freedom is its non-zeros, so it would take the least shrunk.
        is_dense = not np.isnan(nonzeros).any() and len(set(supports)) == 1
        if self._criterion and is_dense and np.ptp(errors) > 1e-9 * errors.max():
            raise cannot_judge(self._criterion, "all have the same non-zeros, as a ridge's do")
        worst = np.max([split[-1] for split in tried], axis=0)
        by_split = [np.array(split[:2]) for split in tried]
        return self._scorer.scores(by_split, worst, CandidateStatus.SATURATED, lambda: nonzeros)

    def norm(self, candidate: Candidate) -> float:
        return self._norms[candidate.inner]

    def status(self, candidate: Candidate, converged: bool) -> str:
        """Return the status of a candidate's fit to all the training rows."""
        return "saturated" if candidate.status == CandidateStatus.SATURATED else "ok" if converged else "unconverged"

    def _try(self, k: int, places: list[int]) -> list[np.ndarray]:
        """Return the candidates' errors, non-zeros, norms, supports and statuses on view k."""
        view = self.trial.view(k)
        parts = [self._describe(k, batch) for batch in self.fit(k, places)]
        errors, nonzeros, norms, supports, converged = map(np.concatenate, zip(*parts, strict=True))
        statuses = np.where(converged, Status.OK, Status.UNCONVERGED)
        # A method that uses more columns than there are rows, or always all, shrinks as a ridge does: it is not sparse.
        shrinks = (nonzeros[converged] > view.residual_df).any() or (nonzeros == view.standardizer.usable.sum()).all()
        if not shrinks:
            statuses[nonzeros > view.max_nonzeros] = Status.SATURATED
        return [errors / self.trial.whole.standardizer.y_scale**2, nonzeros, norms, supports, statuses]

    def _describe(self, k: int, batch: Batch) -> tuple[np.ndarray, ...]:
        """Return a batch's errors; the count, norm and pattern of its penalised non-zeros; and which converged."""
        held = self._held[k]
        errors = np.zeros(batch.converged.size)
        if held and batch.predict is not None:
            errors = held.loss(np.atleast_2d(batch.predict(held.rows.X)))
        elif held and batch.coefs is not None:
            errors = held.errors(batch.coefs, batch.intercepts)
        if batch.coefs is None:
            return errors, *np.full((3, errors.size), np.nan), batch.converged
        scaled = self.trial.view(k).standardizer.to_solver(batch.coefs)
        used = scaled != 0
        patterns = np.array(list(map(bytes, used)), object)
        return errors, used.sum(axis=1, dtype=float), np.linalg.norm(scaled, axis=1), patterns, batch.converged


def details_in_own_units(details: dict[str, Any], units: Standardizer) -> dict[str, Any]:
    """Map a fit's selection, intervals, probabilities and sets from scaled columns back to the data's own.

    Where `inverse_scale` is zero, the method saw nothing of the column. Such a column is out of the model, unless it is
    unpenalised. Then it is in, with no interval.
    """
    seen = units.usable
    always = np.isin(np.arange(seen.size), units.unpenalized)
    own: dict[str, Any] = {}
    for key, value in details.items():
        if key == "sets":
            own[key] = [members[seen[members]] for members in value if seen[members].any()]
        elif key in ("lower", "upper"):
            own[key] = np.where(always, np.nan, np.where(seen, value, 0.0) * units.inverse_scale)
        else:
            own[key] = np.where(seen, value, always)
    return own
