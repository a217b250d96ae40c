"""Ridge regression: argmin ‖y - Xb‖² + λ‖b‖², for every λ from one decomposition of X."""

import numpy as np

from bayesnc.methods.base import Penalised
from bayesnc.methods.grid import Axis, Grid, StoppingRule
from bayesnc.methods.search import Space
from bayesnc.methods.spaces import SolverSpace
from bayesnc.methods.trial import Splits, Trial
from bayesnc.solver.problem import Fits, unchecked_fits
from bayesnc.solver.training import Training, WorkingSet
from bayesnc.support.arrays import Floats

#: XᵀX or XXᵀ is decomposed in place of X if that takes more multiplications than this...
_LARGE = 1e6
#: ...unless the columns' norms differ by this factor, since a cross-product loses twice as many digits as X.
_UNEQUAL = 100


class Ridge(Penalised):
    """Ridge regression."""

    needs_rows = True  # every column is used

    def candidates(self, trial: Trial) -> list[Space]:
        return [RidgeSpace(trial.splits.branch(), self.lambdas)]


class RidgeSpace(SolverSpace):
    """Ridge regression over λ, from where every coefficient is all but zero to where it is all but least squares."""

    inner_rule = StoppingRule(denser=1, batch=24)
    takes_short_cuts = False

    def __init__(self, splits: Splits, lambdas: Grid = None) -> None:
        super().__init__(splits)
        self._decompositions: dict[WorkingSet, tuple[Floats, Floats, Floats]] = {}
        units = self.full.view.standardizer
        unit = units.largest_norm**2 or 1.0
        self.inner = Axis.geometric(unit, 24, unit * 1e4, unit * 1e4, unit / 1e4 / units.norm_ratio**2)
        if lambdas:
            self.inner = Axis.of(lambdas, descending=True)

    def _decomposition(self, training: Training) -> tuple[Floats, Floats, Floats]:
        if training.origin not in self._decompositions:  # which a training set's branches have in common
            self._decompositions[training.origin] = _decomposed(training)
        return self._decompositions[training.origin]

    def fit(self, training: Training, _: float, values: Floats, previous: Fits | None) -> Fits:
        squares, loadings, directions = self._decomposition(training)
        lambdas = values[:, None] * (training.n / self.full.n)
        return unchecked_fits(np.arange(directions.shape[1]), loadings / (squares + lambdas) @ directions)

    def df(self, training: Training, _: float, values: Floats, fits: Fits) -> Floats:
        """The trace of the hat matrix."""
        squares = self._decomposition(training)[0]
        return np.sum(squares / (squares + values[:, None]), axis=1)


def _decomposed(training: Training) -> tuple[Floats, Floats, Floats]:
    """Return X's squared singular values d², loadings c and directions v, so that the fit is Σ c v / (d² + λ)."""
    view = training.view
    n, p = view.rows.size, view.matrix.p
    every = np.arange(p)
    if n * p * min(n, p) <= _LARGE or view.standardizer.norm_ratio > _UNEQUAL:
        left, values, directions = np.linalg.svd(view.columns(every).T, full_matrices=False)
        squares, loadings = values**2, values * (left.T @ view.response)
    elif n < p:
        columns = view.columns(every)
        squares, left = np.linalg.eigh(columns.T @ columns)
        loadings, directions = view.response @ left, (columns @ left).T
    else:
        problem = training.origin.problem
        is_known = np.array_equal(problem.columns, every) and problem.norms.all()
        gram = problem.gram if is_known else view.cross_products(every)
        squares, right = np.linalg.eigh(gram[:-1, :-1])
        loadings, directions = gram[-1, :-1] @ right, right.T
    return np.maximum(squares, 0.0), loadings, directions * view.standardizer.usable
