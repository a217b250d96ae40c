"""Ridge regression's candidates: argmin ‖y - Xb‖² + λ‖b‖², for every λ from one singular value decomposition."""

from functools import cache
from typing import NamedTuple

import numpy as np

from bayesnc.methods.grid import Axis
from bayesnc.methods.spaces.base import Settings, Space
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import Fits, unchecked_fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats


class _Decomposition(NamedTuple):
    """X = U diag(d) Vᵀ."""

    singular_values: Floats
    directions: Floats  #: Vᵀ
    response: Floats  #: Uᵀy


def _decomposed(view: View) -> _Decomposition:
    left, values, right = np.linalg.svd(view.columns(np.arange(view.matrix.p)).T, full_matrices=False)
    return _Decomposition(values, right * view.standardizer.usable, left.T @ view.response)


class RidgeSpace(Space):
    """Over λ, from where every coefficient is all but zero to where the fit is all but least squares."""

    takes_short_cuts = False

    def __init__(self, full: Training) -> None:
        super().__init__(full, "ridge")
        self._decomposed = cache(lambda training: _decomposed(training.view))
        self._columns = np.arange(full.view.matrix.p)
        unit = full.view.standardizer.largest_norm**2 or 1.0
        self.inner = Axis.geometric(unit, 24, unit * 1e4, unit * 1e4, unit / 1e4 / full.view.standardizer.norm_ratio**2)

    def fit(self, training: Training, _: float, values: Floats, previous: Fits | None) -> Fits:
        d, directions, response = self._decomposed(training)
        lambdas = values[:, None] * (training.n / self.full.n)
        return unchecked_fits(self._columns, d * response / (d**2 + lambdas) @ directions)

    def df(self, training: Training, _: float, values: Floats, fits: Fits) -> Floats:
        """The trace of the hat matrix."""
        squares = self._decomposed(training).singular_values ** 2
        return np.sum(squares / (squares + values[:, None]), axis=1)

    def settings(self, _: float, value: float) -> Settings:
        return {"lambda": value}
