"""The candidates of the lasso and of the relaxed lasso."""

import math
from dataclasses import replace

import numpy as np

from bayesnc.methods.grid import Axis
from bayesnc.methods.spaces.base import FEW_COLUMNS, TOLERANCE, Grid, PilotLasso, Settings, Space
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats

_PER_DECADE = 24
#: The core of the grid is glmnet's range for wide data: from λmax down to λmax over this.
_CORE_RATIO = 100
#: The grid may be extended by this many decades, which takes it to least squares.
_ROOM = 7
#: How many evenly spaced values of γ the relaxed lasso tries.
_RELAXATIONS = 11


class LassoSpace(Space):
    """The lasso, over λ."""

    is_pilot = True

    def __init__(self, full: Training, lambdas: Grid = None, rules: str = "lasso") -> None:
        super().__init__(full, rules)
        # A column in small units enters as much later as its norm is below the largest.
        room = _ROOM + int(math.log10(full.view.standardizer.norm_ratio))
        default = Axis.geometric(self.top, _PER_DECADE, self.top, self.top, self.top / _CORE_RATIO, room)
        self.inner = default if lambdas is None else Axis.of(lambdas, descending=True)
        if full.p <= FEW_COLUMNS:
            self.takes_short_cuts = False  # the whole path costs next to nothing
            self.inner_rule = replace(self.inner_rule, batch=2 * _PER_DECADE)
        elif self.is_pilot and (error := _least_squares_error(full)):
            self.reference_error = TOLERANCE**2 * error
        if full.view.matrix.is_sparse and not full.working.complete:
            self.inner_rule = replace(self.inner_rule, batch=1)  # a pass over X then costs less than a fit too many

    def fit(self, training: Training, _: float, values: Floats, previous: Fits | None) -> Fits:
        return training.working.path.at(values * (training.n / self.full.n))

    def settings(self, _: float, value: float) -> Settings:
        return {"lambda": value}


def _least_squares_error(training: Training) -> float | None:
    """The error that least squares is expected to have, but at most twice its noise variance; None if unknown."""
    problem = training.working.problem
    spare = training.residual_df - training.p
    if not training.working.complete or spare < 2:
        return None
    norms = np.where(problem.norms > 0, problem.norms, 1.0)
    correlations = problem.gram[:-1, :-1] / np.outer(norms, norms) + 1e-12 * np.eye(norms.size)
    explained = float(problem.xty / norms @ np.linalg.solve(correlations, problem.xty / norms))
    inflation = training.residual_df / spare
    return float(max(problem.yty - explained, 1e-9 * problem.yty) / training.n * inflation * min(inflation, 2.0))


class RelaxedSpace(LassoSpace):
    """The relaxed lasso: γ · lasso + (1 - γ) · least squares on its support (Hastie and others, 2020).

    Along each straight piece of the lasso path, b = b_LS - λ (X_AᵀX_A)⁻¹ s. So the fit is that piece's line, followed
    on to γλ, and needs no solve.
    """

    is_pilot = False

    def __init__(self, full: Training, pilot: PilotLasso, lambdas: Grid = None) -> None:
        super().__init__(full, lambdas, "relaxed lasso")
        self.outer = Axis.of(np.linspace(0, 1, _RELAXATIONS), descending=True)
        if full.p > FEW_COLUMNS:
            self.reference_error = pilot.reference_error
        elif lambdas is None:
            self.inner = replace(self.inner, core=range(self.inner.core.start, self.inner.core.stop + 2 * _PER_DECADE))
        self.inner_rule = replace(self.inner_rule, batch=max(self.inner_rule.batch, 12))

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, True

    def finish(self, training: Training, relaxation: float, fits: Fits) -> Fits:
        return training.working.path.at(fits.lambdas, relaxation)

    def settings(self, relaxation: float, value: float) -> Settings:
        return {"gamma": relaxation, "lambda": value}
