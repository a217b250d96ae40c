"""The elastic net: argmin ½‖y - Xb‖² + λ₁‖b‖₁ + ½ λ₂‖b‖² (Zou and Hastie, 2005).

For each λ₂ it is one exact path in λ₁, so the outer grid is of λ₂. It begins at zero, which is the lasso, and λ₁ can
fall far enough to give ridge regression. It records λ = λ₁ + λ₂ and α = λ₁ / λ. These are not glmnet's, which
rescales y and with it λ₂ alone. Since λ₁ has the units of y and λ₂ does not, a given α depends on them.
"""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from bayesnc.methods.base import OwnGrid, Penalised
from bayesnc.methods.grid import Axis, StoppingRule
from bayesnc.methods.lasso import LassoSpace, Pilot, pilot_of
from bayesnc.methods.search import Settings, Space
from bayesnc.methods.spaces import FEW_COLUMNS
from bayesnc.methods.trial import Trial
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training, WorkingSet
from bayesnc.support.arrays import Floats

if TYPE_CHECKING:
    from bayesnc.solver.lasso.path import LassoPath

#: The values of α that go with a user's own grid of λ.
_ALPHAS = (0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


class ElasticNet(Penalised):
    """The elastic net. `rescale` undoes the ridge part's shrinkage, as Zou and Hastie do and glmnet does not."""

    rescale: bool = False
    alpha: OwnGrid[Annotated[float, Field(gt=0, le=1)]] | None = None

    @property
    def title(self) -> str:
        return "Elastic net, rescaled" if self.rescale else "Elastic net"

    def candidates(self, trial: Trial) -> list[Space]:
        if self.alpha or self.lambdas:
            return [MixedSpace(pilot_of(trial), self)]
        return [ElasticNetSpace(pilot_of(trial), self.rescale)]


class ElasticNetSpace(LassoSpace):
    """The elastic net over λ₁ and Zou and Hastie's λ₂, which is ours over the columns' mean squared norm."""

    outer_rule = StoppingRule(patience=1, margin=0.01)

    def __init__(self, pilot: Pilot, rescale: bool) -> None:
        super().__init__(pilot.splits.branch(Training.with_duplicates))
        full = self.full
        self.rescale = rescale
        # From the lasso, through a core from 0.01 to 10, and on for as long as the error falls.
        self.outer = Axis(np.append(0.0, 10 ** np.arange(-2, 4.1, 0.5)), core=range(8), begin=0)
        squares = full.working.problem.norms**2
        self._unit = float(squares[squares > 0].mean()) if squares.any() else full.n
        self._path = lru_cache(maxsize=64)(_path)
        if full.p > FEW_COLUMNS:
            self.reference_error = pilot.error_to_reach
        else:
            self.inner = replace(self.inner, core=range(self.inner.core.start, self.inner.core.stop + 48))

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return outer > 0, True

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


class MixedSpace(ElasticNetSpace):
    """The elastic net over α and λ, where the user gives either. Each point has a λ₂, and so a path, of its own.

    Unless the user gives it, the inner grid is the lasso's, of λ₁ = αλ.
    """

    def __init__(self, pilot: Pilot, method: ElasticNet) -> None:
        super().__init__(pilot, method.rescale)
        self.outer = Axis.of(method.alpha or _ALPHAS, descending=True)
        if method.lambdas:
            self.inner = Axis.of(method.lambdas, descending=True)

    def _ridge(self, alpha: float, l1: Floats) -> Floats:
        """Return Zou and Hastie's λ₂ for each λ₁."""
        return l1 * (1 / alpha - 1) / self._unit

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return self.outer.values[outer] < 1, True

    def fit(self, training: Training, alpha: float, values: Floats, previous: Fits | None) -> Fits:
        l1 = values * (alpha if self.inner.given else 1)
        at = super().fit
        fits = [at(training, ridge, l1[k : k + 1], None) for k, ridge in enumerate(self._ridge(alpha, l1))]
        return Fits(fits[0].columns, *map(np.concatenate, zip(*(own[1:-1] for own in fits), strict=True)))

    def finish(self, training: Training, alpha: float, fits: Fits) -> Fits:
        ridges = self._ridge(alpha, fits.lambdas * (self.full.n / training.n))
        return fits._replace(coefs=(1 + ridges[:, None]) * fits.coefs) if self.rescale else fits

    def df(self, training: Training, alpha: float, values: Floats, fits: Fits) -> Floats:
        at, ridges = super().df, enumerate(self._ridge(alpha, fits.lambdas))
        return np.concatenate([at(training, ridge, values, fits.part(slice(k, k + 1))) for k, ridge in ridges])

    def settings(self, alpha: float, value: float) -> Settings:
        return {"lambda": value if self.inner.given else value / alpha, "alpha": alpha}


def _path(working: WorkingSet, ridge: float) -> "LassoPath":
    from bayesnc.solver.lasso.path import LassoPath

    return LassoPath(working.problem, ridge)
