"""Tune outside code, or a blend: its candidates are scored and chosen by the same code as this package's own."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bayesnc.methods.candidates import CandidatePath, CandidateStatus, choose
from bayesnc.methods.criteria import cannot_judge
from bayesnc.methods.scorer import Scorer
from bayesnc.methods.source import HeldOut, HeldRows
from bayesnc.methods.trial import Trial
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import Status
from bayesnc.solver.training import Size
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import FitError


class Batch(NamedTuple):
    """Some candidates that were fitted on one view, in the data's own units."""

    coefs: Floats | None  #: a row for each; None if they have no coefficients
    intercepts: Floats
    converged: np.ndarray
    predict: Callable[[Floats], Floats] | None = None  #: given where the coefficients do not say it all


class Choice(NamedTuple):
    """Which candidate was chosen, and the search that led to it."""

    place: int
    path: CandidatePath
    is_saturated: bool

    @property
    def errors(self) -> Floats:
        """Each candidate's score; infinite if it has none."""
        return np.nan_to_num(self.path.scores.errors, nan=np.inf)

    def status(self, converged: bool) -> str:
        """The status of the chosen fit to all the training rows."""
        return "saturated" if self.is_saturated else "ok" if converged else "unconverged"


class _Tried(NamedTuple):
    """The candidates on one split."""

    errors: Floats  #: in squares of y's scale
    nonzeros: Floats  #: NaN where there are no coefficients
    norms: Floats
    statuses: np.ndarray
    supports: list[bytes]


def tune(name: str, trial: Trial, fit: Callable[[int], Iterable[Batch]], count: int) -> Choice:
    """fit(k) gives the candidates on `trial.view(k)`. There are `count` on all the rows, which are view 0.

    Across folds, candidates are matched by their order. Those that some fold lacks cannot be chosen.
    """
    tuning = trial.tuning
    unit = trial.whole.standardizer.y_scale
    held = _held_out(trial) if count > 1 else {0: None}
    tried = [_try(fit(k), trial.view(k), rows, trial, unit) for k, rows in held.items()]
    count = min(count, *(one.errors.size for one in tried))
    first = _Tried._make(values[:count] for values in tried[0])
    criterion = tuning.criterion if count > 1 else None
    if count > 1 and (criterion or tuning.one_standard_error) and np.isnan(first.nonzeros).any():
        raise FitError(f"{name} has no coef_, and its tuning counts the non-zeros: {tuning.describe()}")

    shares = [trial.view(k).over(rows).n for k, (_, rows) in enumerate(trial.folds, 1)] if len(tried) > 1 else [1.0]
    scorer = Scorer(shares, np.sum(trial.whole.response**2) / trial.whole.n, criterion, trial.size)
    worst = np.max([one.statuses[:count] for one in tried], axis=0)
    by_split = [np.array([one.errors[:count], one.nonzeros[:count]]) for one in tried]
    path = CandidatePath(0, 0)
    path.add(range(count), scorer.scores(by_split, worst, CandidateStatus.SATURATED, lambda: first.nonzeros))
    # All that a criterion knows of a candidate's freedom is its non-zeros, so it would take the least shrunk.
    if criterion and len(set(first.supports)) == 1 and np.ptp(first.errors) > 1e-9 * first.errors.max():
        raise cannot_judge(criterion, "all have the same non-zeros, as a ridge's do")
    choice = choose([path], criterion, bool(tuning.one_standard_error), lambda one: first.norms[one.inner])
    return Choice(choice.inner, path, choice.status == CandidateStatus.SATURATED)


def _held_out(trial: Trial) -> dict[int, HeldOut | None]:
    """The rows that score the fits on each view."""
    if trial.folds:
        folds = enumerate(trial.folds, 1)
        return {k: HeldRows(lambda rows=rows: trial.train.take(rows)) for k, (_, rows) in folds}  # type: ignore[misc]
    return {0: HeldRows(lambda: trial.train) if trial.tuning.criterion else trial.validation}


def _try(batches: Iterable[Batch], view: View, held: HeldOut | None, trial: Trial, unit: float) -> _Tried:
    """With nothing `held`, there is no choice to make, and only the status is wanted."""
    parts = [(_errors(batch, held), *_described(batch, view), batch.converged) for batch in batches]
    errors, nonzeros, norms, supports, converged = (np.concatenate(values) for values in zip(*parts, strict=True))
    statuses = np.where(converged, Status.OK, Status.UNCONVERGED)
    size = trial.size if view is trial.whole else Size.of(view, trial.scaling)
    # A method that uses more columns than there are rows, or always all, shrinks as a ridge does, and is not sparse.
    if not ((nonzeros[converged] > size.residual_df).any() or (nonzeros == view.standardizer.usable.sum()).all()):
        statuses[nonzeros > size.max_nonzeros] = Status.SATURATED
    return _Tried(errors / unit**2, nonzeros, norms, statuses, supports.tolist())


def _errors(batch: Batch, held: HeldOut | None) -> Floats:
    if held is None:
        return np.zeros(batch.converged.size)
    if batch.predict is not None:
        return held.rows.error(np.atleast_2d(batch.predict(held.rows.X)))
    assert batch.coefs is not None
    return held.errors(batch.coefs, batch.intercepts)


def _described(batch: Batch, view: View) -> Sequence[np.ndarray]:
    """Of the penalised coefficients: how many are not zero, their norm, and which they are."""
    if batch.coefs is None:
        return [np.full(batch.converged.size, value) for value in (np.nan, np.nan, None)]
    scaled = view.standardizer.to_solver(batch.coefs)
    used = scaled != 0
    return used.sum(axis=1, dtype=float), np.linalg.norm(scaled, axis=1), np.array(list(map(bytes, used)), object)
