"""The adaptive lasso: argmin ½‖y - Xb‖² + λ Σ |b_j| / |b̃_j|^γ, for a first estimate b̃ (Zou, 2006).

It is the lasso on the columns x_j |b̃_j|^γ. A column whose first estimate is zero stays out. Each fold makes its own
first estimate.
"""

from functools import cache
from typing import Literal

import numpy as np

from bayesnc.methods.base import OwnGrid, Penalised
from bayesnc.methods.grid import IN_LARGE_BATCHES, Axis
from bayesnc.methods.lasso import Pilot, pilot_of
from bayesnc.methods.search import Settings, Space
from bayesnc.methods.spaces import SolverSpace
from bayesnc.methods.trial import Splits, Trial
from bayesnc.solver.problem import Fits, unchecked_fits
from bayesnc.solver.training import Training, WorkingSet
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import FitError
from bayesnc.support.fields import Keyword, Positive


class AdaptiveLasso(Penalised):
    """A lasso whose weights come from a first estimate: the tuned lasso, or least squares where that exists."""

    gamma: OwnGrid[Positive] | None = None
    start: OwnGrid[Keyword[Literal["lasso", "ols"]]] | None = None

    def candidates(self, trial: Trial) -> list[Space]:
        pilot = pilot_of(trial)
        splits = pilot.splits.branch()
        has_ols = all(own.working.complete and own.p < own.view.residual_df for own in (pilot.full, *splits.trainings))
        starts = self.start or ["lasso", "ols"][: 1 + has_ols]
        if "ols" in starts and not has_ols:
            raise FitError("the adaptive lasso cannot start from least squares, with so many columns for its rows")
        return [AdaptiveSpace(splits, pilot, start, self) for start in starts]


class AdaptiveSpace(SolverSpace):
    """The adaptive lasso from one kind of first estimate, over Zou's γ and over λ.

    Unless the user gives it, the grid of λ is of shares of its λmax at each γ.
    """

    inner = Axis.geometric(1.001, 24, 1.001, 1.001, 1e-6)
    inner_rule = IN_LARGE_BATCHES
    takes_short_cuts = False

    def __init__(self, splits: Splits, pilot: Pilot, start: str, method: AdaptiveLasso) -> None:
        super().__init__(splits)
        self.outer = Axis.of(method.gamma or [0.5, 1.0, 2.0])
        if method.lambdas:
            self.inner = Axis.of(method.lambdas, descending=True)
        self.start = start
        first = cache(_least_squares if start == "ols" else lambda training: pilot.start(training).coefs[0])
        self._weighted = cache(lambda training, exponent: _weighted(training, np.abs(first(training)) ** exponent))
        self._whole = self.full.branch()

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, True

    def fit(self, training: Training, exponent: float, values: Floats, previous: Fits | None) -> Fits:
        working, scales = self._weighted(training, exponent)
        fits = working.path.at(values * (self._unit(exponent) * training.n / self.full.n))
        return unchecked_fits(fits.columns, fits.coefs * scales)._replace(status=fits.status)

    def settings(self, exponent: float, value: float) -> Settings:
        return {"gamma": exponent, "lambda": value * self._unit(exponent), "start": self.start}

    def _unit(self, exponent: float) -> float:
        return 1.0 if self.inner.given else self._weighted(self._whole, exponent)[0].path.lambda_max or 1.0


def _least_squares(training: Training) -> Floats:
    problem = training.origin.problem
    norms = np.where(problem.norms > 0, problem.norms, np.inf)
    return np.linalg.lstsq(problem.gram[:-1, :-1] / np.outer(norms, norms), problem.xty / norms)[0] / norms


def _weighted(training: Training, scales: Floats) -> tuple[WorkingSet, Floats]:
    """Return a working set of the columns times their scales, and the scales of those that are in it."""
    problem = training.origin.problem
    kept = np.flatnonzero(scales)
    with_y = np.append(kept, problem.columns.size)
    factors = np.append(scales[kept], 1.0)
    gram = problem.gram[np.ix_(with_y, with_y)] * np.outer(factors, factors)
    return training.working_set(problem.columns[kept], gram), scales[kept]
