"""The elastic net's candidates: argmin ½‖y - Xb‖² + λ₁‖b‖₁ + ½ λ₂‖b‖² (Zou and Hastie, 2005).

For each λ₂ it is one exact path in λ₁, so the outer grid is of λ₂. It begins at zero, which is the lasso, and λ₁ can
fall far enough to give ridge regression. It records λ = λ₁ + λ₂ and α = λ₁ / λ. These are not glmnet's, which
rescales y and with it λ₂ alone.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from bayesnc.methods.grid import Axis
from bayesnc.methods.spaces.base import FEW_COLUMNS, PilotLasso, Settings
from bayesnc.methods.spaces.lasso import LassoSpace
from bayesnc.solver.lasso.path import LassoPath
from bayesnc.solver.lasso.working_set import WorkingSet
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats


class ElasticNetSpace(LassoSpace):
    """The outer grid is of λ₂ over the columns' mean squared norm, which is Zou and Hastie's λ₂."""

    is_pilot = False

    def __init__(self, full: Training, pilot: PilotLasso, rescale: bool) -> None:
        super().__init__(full, rules="elastic net")
        self.rescale = rescale
        # From the lasso, through a core from 0.01 to 10, and on for as long as the error falls.
        self.outer = Axis(np.append(0.0, 10 ** np.arange(-2, 4.1, 0.5)), core=range(8), begin=0)
        squares = full.working.problem.norms**2
        self._unit = float(squares[squares > 0].mean()) if squares.any() else full.n
        self._path = lru_cache(maxsize=64)(_path)
        if full.p > FEW_COLUMNS:
            self.reference_error = pilot.reference_error
        else:
            self.inner = replace(self.inner, core=range(self.inner.core.start, self.inner.core.stop + 48))

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return outer > 0, True

    def branch(self, training: Training) -> Training:
        return training.with_duplicates()

    def fit(self, training: Training, ridge: float, values: Floats, previous: Fits | None) -> Fits:
        share = training.n / self.full.n
        return self._path(training.working, ridge * self._unit * share).at(values * share)

    def finish(self, training: Training, ridge: float, fits: Fits) -> Fits:
        return fits._replace(coefs=(1 + ridge) * fits.coefs) if self.rescale else fits

    def df(self, training: Training, ridge: float, values: Floats, fits: Fits) -> Floats:
        """The trace of ridge regression's hat matrix on the support."""
        traces = []
        for coef in fits.coefs:
            support = np.flatnonzero(coef)
            eigenvalues = np.linalg.eigvalsh(training.working.problem.gram[np.ix_(support, support)])
            traces.append(np.sum(eigenvalues / (eigenvalues + ridge * self._unit)) if ridge else support.size)
        return np.array(traces, np.float64) * (1 + ridge if self.rescale else 1)

    def settings(self, ridge: float, value: float) -> Settings:
        lam = value + ridge * self._unit
        return {"lambda": lam, "alpha": value / lam}


def _path(working: WorkingSet, ridge: float) -> LassoPath:
    return LassoPath(working.problem, ridge)
