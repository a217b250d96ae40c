"""Choose among a method's candidates by their error on held-out rows: one validation set, or several folds."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesnc.regression.ecme_sweeps import Anchor, ECMESweep, starts_for
from bayesnc.regression.grid import TIE
from bayesnc.regression.holdout import Holdout
from bayesnc.regression.search import Candidate, Judge, Search, best_on_edge
from bayesnc.regression.sweeps import FoldedPenalty, FoldedSweep, Grid, LassoSweep, Settings, Sweep
from bayesnc.regression.training import Scaling, Training
from bayesnc.solver.active_set import reset
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Fits, Status
from bayesnc.support.arrays import Floats, Integers

Folds = Iterable[tuple[Integers, Integers]]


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
        self._judge = Judge(splits)

    @cached_property
    def lasso(self) -> Tuned:
        """The tuned lasso. It also places the other methods' grids, and is one of ECME's starts."""
        return self.tune([LassoSweep(self.full, self.lambdas)])

    @cached_property
    def _anchor(self) -> Anchor:
        return Anchor(float(self.lasso.settings()["lambda"]), self.lasso.choice.nonzeros)

    def ecme(self, model: Model, gammas: Grid = None, betas: Grid = None, one_standard_error: bool = False) -> Tuned:
        """Tune γ, β_t and the start."""
        starts = starts_for(model, self._anchor, self.exhaustive)
        sweeps = [ECMESweep(self.full, model, start, self._anchor, gammas, betas, self.exhaustive) for start in starts]
        return self.tune(sweeps, one_standard_error)

    def folded(self, penalty: FoldedPenalty) -> Tuned:
        """Tune MCP or SCAD over γ and λ."""
        return self.tune([FoldedSweep(self.full, penalty, self._anchor.level)])

    def tune(self, sweeps: Sequence[Sweep], one_standard_error: bool = False) -> Tuned:
        """Search every sweep, choose, and refit. A saturated candidate is chosen only if there is no other."""
        for training, _ in self.splits:
            reset(training.active)
        searches = (Search(index, sweep, self._judge, self.exhaustive) for index, sweep in enumerate(sweeps))
        candidates = sorted(found for search in searches for found in search.run())
        lowest = min(candidate.error for candidate in candidates)
        best = choice = next(candidate for candidate in candidates if candidate.error <= lowest * (1.0 + TIE))
        if one_standard_error and math.isfinite(lowest):
            near = [candidate for candidate in candidates if candidate.error <= best.error + best.standard_error]
            choice = min(near, key=lambda candidate: (round(candidate.nonzeros, 9), float(f"{candidate.error:.9g}")))
        fits = self.refit(sweeps[choice.sweep], choice.shape, choice.strength, choice.strength)
        edge = best_on_edge(sweeps[best.sweep], best, candidates)
        return Tuned(
            fits.coefs[-1], Status(fits.status[-1]), int(fits.iterations[-1]), edge, choice, candidates, sweeps
        )

    def refit(self, sweep: Sweep, shape: int, first: int, last: int) -> Fits:
        """Fit a stretch of strengths to the full training set."""
        reset(self.full.active)
        begin = sweep.strengths.core[0] if sweep.walk.onward_only else first
        strengths = sweep.strengths.values[begin : last + 1]
        fits = sweep.fit(self.full, float(sweep.shapes.values[shape]), strengths, None, trial=False)
        return Fits._make(part[first - begin :] for part in fits)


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
