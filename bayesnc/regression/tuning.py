"""Choose among a method's candidates by their error on held-out rows: one validation set, or several folds."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesnc.regression.grid import TIE, Walk, on_edge
from bayesnc.regression.holdout import Holdout
from bayesnc.regression.sweeps import (
    ECMESweep,
    FoldedPenalty,
    FoldedSweep,
    Grid,
    LassoSweep,
    Settings,
    Sweep,
    starts_for,
)
from bayesnc.regression.training import Scaling, Training
from bayesnc.solver.active_set import reset
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Fits, Status
from bayesnc.support.arrays import Floats, Integers

#: Errors below this share of the empty model's are all a perfect fit.
_PERFECT = 1e-20

Folds = Iterable[tuple[Integers, Integers]]


class Candidate(NamedTuple):
    """One point of the search. Candidates sort in the order that breaks ties."""

    sweep: int
    shape: int
    strength: int
    error: float  #: mean squared error on the held-out rows; infinite if saturated
    standard_error: float  #: of that mean, across folds
    nonzeros: float
    status: int  #: the worst over the folds


@dataclass(frozen=True)
class Tuned:
    """The chosen candidate, fitted to the full training set, and the search that led to it."""

    coef: Floats  #: in the solver's units
    status: Status
    iterations: int
    edge: bool
    choice: Candidate
    candidates: list[Candidate]
    sweeps: Sequence[Sweep]

    def settings(self, candidate: Candidate | None = None) -> Settings:
        """A candidate's settings: by default the chosen one's."""
        candidate = candidate or self.choice
        sweep = self.sweeps[candidate.sweep]
        return sweep.settings(
            float(sweep.shapes.values[candidate.shape]), float(sweep.strengths.values[candidate.strength])
        )


class Tuner:
    """Tunes any method on the same data. Methods share the cross-products, the lasso path and the tuned lasso."""

    def __init__(
        self, full: Training, splits: Sequence[tuple[Training, Holdout]], exhaustive: bool = False, lambdas: Grid = None
    ) -> None:
        self.full, self.splits, self.exhaustive, self.lambdas = full, splits, exhaustive, lambdas
        sizes = np.array([holdout.size for _, holdout in splits])
        self._shares = sizes / sizes.sum()
        self._floor = _PERFECT * max(holdout.score(np.zeros((1, full.p)))[0][0] for _, holdout in splits)

    @cached_property
    def lasso(self) -> Tuned:
        """The tuned lasso. It also places the other methods' grids, and is one of ECME's starts."""
        return self.tune([LassoSweep(self.full, self.lambdas)])

    def ecme(self, model: Model, gammas: Grid = None, betas: Grid = None, one_standard_error: bool = False) -> Tuned:
        """Tune γ, β_t and the start."""
        level = float(self.lasso.settings()["lambda"])
        sweeps = [ECMESweep(self.full, model, start, level, gammas, betas) for start in starts_for(model)]
        return self.tune(sweeps, one_standard_error)

    def folded(self, penalty: FoldedPenalty) -> Tuned:
        """Tune MCP or SCAD over γ and λ."""
        return self.tune([FoldedSweep(self.full, penalty, float(self.lasso.settings()["lambda"]))])

    def tune(self, sweeps: Sequence[Sweep], one_standard_error: bool = False) -> Tuned:
        """Search every sweep, choose, and refit. A saturated candidate is chosen only if there is no other."""
        for training, _ in self.splits:
            reset(training.active)
        candidates = sorted(found for index, sweep in enumerate(sweeps) for found in self._search(index, sweep))
        lowest = min(candidate.error for candidate in candidates)
        best = choice = next(candidate for candidate in candidates if candidate.error <= lowest * (1.0 + TIE))
        if one_standard_error and math.isfinite(lowest):
            near = [candidate for candidate in candidates if candidate.error <= best.error + best.standard_error]
            choice = min(near, key=lambda candidate: (round(candidate.nonzeros, 9), float(f"{candidate.error:.9g}")))
        fits = self.refit(sweeps[choice.sweep], choice.shape, choice.strength, choice.strength)
        edge = _on_edge(sweeps[best.sweep], best, candidates)
        return Tuned(
            fits.coefs[-1], Status(fits.status[-1]), int(fits.iterations[-1]), edge, choice, candidates, sweeps
        )

    def refit(self, sweep: Sweep, shape: int, first: int, last: int) -> Fits:
        """Fit a stretch of strengths to the full training set."""
        reset(self.full.active)
        begin = sweep.strengths.core[0] if sweep.walk.onward_only else first
        fits = sweep.fit(self.full, float(sweep.shapes.values[shape]), sweep.strengths.values[begin : last + 1], None)
        return Fits._make(part[first - begin :] for part in fits)

    def _search(self, index: int, sweep: Sweep) -> list[Candidate]:
        """Walk over the shapes, and at each over the strengths, beginning where the last shape did best."""
        found: list[Candidate] = []
        begin = sweep.strengths.begin

        def try_shape(shapes: range) -> list[float]:
            nonlocal begin
            previous: list[Fits | None] = [None] * len(self.splits)

            def try_strengths(strengths: range) -> list[float]:
                found.extend(self._evaluate(index, sweep, shapes[0], strengths, previous))
                return [candidate.error for candidate in found[-len(strengths) :]]

            errors = sweep.walk(sweep.strengths, begin, try_strengths, self.exhaustive)
            lowest = min(errors.values())
            if lowest < math.inf:
                begin = min(point for point, error in errors.items() if error <= lowest * (1.0 + TIE))
            return [lowest]

        Walk(patience=1)(sweep.shapes, sweep.shapes.begin, try_shape, self.exhaustive)
        return found

    def _evaluate(
        self, index: int, sweep: Sweep, shape: int, strengths: range, previous: list[Fits | None]
    ) -> Iterator[Candidate]:
        """Fit some strengths on every split and score them. `previous` is updated with the fits."""
        gamma, values = float(sweep.shapes.values[shape]), sweep.strengths.values.take(strengths)
        scores = []
        for split, (training, holdout) in enumerate(self.splits):
            fits = previous[split] = sweep.fit(training, gamma, values, previous[split])
            usable = fits.coefs
            if Status.SATURATED in fits.status.tolist():
                usable = fits.coefs * (fits.status != Status.SATURATED)[:, None]
            scores.append((*holdout.score(usable), fits.status))
        for strength, error, spread, count, status in zip(strengths, *self._pool(scores), strict=True):
            error = math.inf if status == Status.SATURATED else max(error, self._floor)
            yield Candidate(index, shape, strength, error, spread, count, status)

    def _pool(self, scores: list[tuple[Floats, Floats, Integers]]) -> list[list]:
        """Over the splits: the mean error, its standard error, the mean non-zeros and the worst status."""
        if len(scores) == 1:
            errors, counts, status = scores[0]
            return [errors.tolist(), [0.0] * errors.size, counts.tolist(), status.tolist()]
        errors, counts, status = (np.array(part) for part in zip(*scores, strict=True))
        mean = self._shares @ errors
        spread = np.sqrt(self._shares @ (errors - mean) ** 2 / (len(scores) - 1))
        return [part.tolist() for part in (mean, spread, counts.mean(axis=0), status.max(axis=0))]


def _on_edge(sweep: Sweep, best: Candidate, candidates: list[Candidate]) -> bool:
    by_strength: dict[int, float] = {}
    by_shape: dict[int, float] = {}
    for other in candidates:
        if other.sweep == best.sweep:
            by_shape[other.shape] = min(other.error, by_shape.get(other.shape, math.inf))
            if other.shape == best.shape:
                by_strength[other.strength] = other.error
    return on_edge(by_strength, best.strength) or on_edge(by_shape, best.shape)


def fold_splits(
    X: Floats, y: Floats, folds: Folds, weights: Floats | None = None, scaling: Scaling | None = None
) -> list[tuple[Training, Holdout]]:
    """A training set and a holdout for each fold. Each fold is scaled by its own training rows."""
    splits = []
    for kept, held in folds:
        training = Training(X[kept], y[kept], None if weights is None else weights[kept], scaling)
        splits.append((training, training.holdout(X[held], y[held], None if weights is None else weights[held])))
    return splits


def shuffled_folds(rows: int, count: int, rng: np.random.Generator) -> list[tuple[Integers, Integers]]:
    """The kept and the held-out rows of `count` random folds."""
    fold = rng.permutation(rows) % count
    return [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in range(count)]
