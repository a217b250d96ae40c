"""The adaptive lasso's candidates: argmin ½‖y - Xb‖² + λ Σ |b_j| / |b̃_j|^γ, for a first estimate b̃ (Zou, 2006).

It is the lasso on the columns x_j |b̃_j|^γ. A column whose first estimate is zero stays out. Each fold makes its own
first estimate.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from bayesnc.methods.grid import Axis
from bayesnc.methods.spaces.base import PilotLasso, Settings, Space
from bayesnc.solver.lasso.path import LassoPath
from bayesnc.solver.lasso.working_set import WorkingSet
from bayesnc.solver.problem import Fits, unchecked_fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats


class AdaptiveSpace(Space):
    """From one kind of first estimate, over Zou's values of γ, and over λ as a share of its λmax at that γ."""

    outer = Axis.of([0.5, 1.0, 2.0])
    inner = Axis.geometric(1.001, 24, 1.001, 1.001, 1e-6)
    takes_short_cuts = False

    def __init__(self, full: Training, pilot: PilotLasso, start: str) -> None:
        super().__init__(full, "whole grid")
        self.start = start
        first = cache(_least_squares if start == "ols" else lambda training: pilot.fit(training, full).coefs[0])
        self._weighted = cache(lambda training, exponent: _weighted(training, np.abs(first(training)) ** exponent))
        self._whole = full.branch()

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, True

    def fit(self, training: Training, exponent: float, values: Floats, previous: Fits | None) -> Fits:
        path, scales = self._weighted(training, exponent)
        fits = path.at(values * (self._lambda_max(exponent) * training.n / self.full.n))
        return unchecked_fits(fits.columns, fits.coefs * scales)._replace(status=fits.status)

    def settings(self, exponent: float, value: float) -> Settings:
        return {"gamma": exponent, "lambda": value * self._lambda_max(exponent), "start": self.start}

    def _lambda_max(self, exponent: float) -> float:
        return self._weighted(self._whole, exponent)[0].lambda_max or 1.0


def _least_squares(training: Training) -> Floats:
    problem = training.origin.problem
    norms = np.where(problem.norms > 0, problem.norms, np.inf)
    return np.linalg.lstsq(problem.gram[:-1, :-1] / np.outer(norms, norms), problem.xty / norms)[0] / norms


def _weighted(training: Training, scales: Floats) -> tuple[LassoPath, Floats]:
    """The lasso path on the columns times their scales, and the scales of those that are in it."""
    problem = training.origin.problem
    kept = np.flatnonzero(scales)
    with_y = np.append(kept, problem.columns.size)
    factors = np.append(scales[kept], 1.0)
    gram = problem.gram[np.ix_(with_y, with_y)] * np.outer(factors, factors)
    full = replace(training.full, merges_duplicates=False)
    return WorkingSet(full, problem.columns[kept], gram).path, scales[kept]
