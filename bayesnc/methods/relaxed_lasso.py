"""The relaxed lasso: γ · lasso + (1 - γ) · least squares on its support (Hastie and others, 2020).

Along each straight piece of the lasso path, b = b_LS - λ (X_AᵀX_A)⁻¹ s. So the fit is that piece's line, followed
on to γλ, and needs no solve.
"""

from dataclasses import replace

import numpy as np

from bayesnc.methods.base import OwnGrid, Penalised, Share
from bayesnc.methods.grid import TO_OVERFIT, Axis, Grid
from bayesnc.methods.lasso import PER_DECADE, LassoSpace, Pilot, pilot_of
from bayesnc.methods.search import Settings, Space
from bayesnc.methods.spaces import FEW_COLUMNS
from bayesnc.methods.trial import Trial
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training

#: How many evenly spaced values of γ are tried.
_RELAXATIONS = 11


class RelaxedLasso(Penalised):
    """The lasso, drawn part of the way to least squares on its support."""

    gamma: OwnGrid[Share] | None = None

    def candidates(self, trial: Trial) -> list[Space]:
        return [RelaxedSpace(pilot_of(trial), self.lambdas or trial.lambdas, self.gamma)]


class RelaxedSpace(LassoSpace):
    """The relaxed lasso, over γ and λ."""

    inner_rule = TO_OVERFIT

    def __init__(self, pilot: Pilot, lambdas: Grid = None, gammas: Grid = None) -> None:
        super().__init__(pilot.splits.branch(), lambdas)
        self.outer = Axis.of(gammas or np.linspace(0, 1, _RELAXATIONS), descending=True)
        if self.full.p > FEW_COLUMNS:
            self.reference_error = pilot.error_to_reach
        elif lambdas is None:
            self.inner = replace(self.inner, core=range(self.inner.core.start, self.inner.core.stop + 2 * PER_DECADE))
        self.inner_rule = replace(self.inner_rule, batch=max(self.inner_rule.batch, 12))

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, True

    def finish(self, training: Training, relaxation: float, fits: Fits) -> Fits:
        return training.working.path.at(fits.lambdas, relaxation)

    def settings(self, relaxation: float, value: float) -> Settings:
        return {"gamma": relaxation, "lambda": value}
