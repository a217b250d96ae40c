"""Penalised fits for two classes: one loop of weights around the weighted logistic lasso.

With P(y = 1) = 1 / (1 + exp(-(a + xᵀb))), a fit repeats two steps until b stops moving:

1. From |b|, compute a weight w_j for each coefficient: the derivative of its penalty.
2. Solve the logistic lasso with those weights. The intercept and the unpenalised columns are free.

Methods differ only in step 1, which is their `Weighting`. The lasso's weights are all λ. For MCP and SCAD this is the
local linear approximation of Zou and Li (2008), and for ECME step 1 is the CME and E steps, with σ = 1. Each penalty is
concave in |b|, so it lies below its tangent, and no iteration lowers the penalised log likelihood.

These penalties hardly grow, so where a fit's columns separate the classes its coefficients run off. Such a fit is
saturated: see `is_separated`. The working set, and the checks of the columns outside it, are those of `training`.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesnc.solver.ecme import ecme_workspace, logistic_weights
from bayesnc.solver.family import BINOMIAL
from bayesnc.solver.lasso.logistic import SignedRows, logistic_workspace, solve_logistic
from bayesnc.solver.linalg.matrix import BLOCK_CELLS
from bayesnc.solver.linalg.view import View
from bayesnc.solver.model import Hyperparameters
from bayesnc.solver.problem import Fits, Status, empty_fits
from bayesnc.solver.training import Training, WorkingSet, first_columns
from bayesnc.support.arrays import Floats, Integers

#: The KKT conditions hold to this share of a gradient's standard deviation.
_SLACK = 1e-6
#: A fit from zero begins with a lasso, which is started from the nearest above it of this many in each decade of λ.
_RUNGS_PER_DECADE = 6
#: A fit whose deviance is below this share of the null deviance is saturated.
_SATURATED = 0.01
#: A fit is sure of a row if the log odds of its class are above this. Its loss is then under 1% of a coin toss's.
_SURE = 5.0
#: Log odds with a larger variance than this rest on less than a tenth of a case.
_UNBOUNDED = 10.0


class Weighting(NamedTuple):
    """A penalty, as the loop of weights takes it."""

    #: From the sizes |b_j| of the working set's coefficients: the weight of a zero, and the weight of each.
    weights: Callable[[Floats], tuple[float, Floats | float]]
    tol: float = 1e-5  #: the loop ends when ‖b‖₁ times this is more than the last change in b
    max_iter: int = 5000


def _constant(lam: float, sizes: Floats) -> tuple[float, float]:
    """The lasso's weights."""
    return lam, lam


def log_odds(view: View, fits: Fits) -> Floats:
    """Return each fit's log odds of the event, on the rows of any view that has the fits' units."""
    used = fits.coefs.any(axis=0)
    return (fits.coefs[:, used] @ view.columns(fits.columns[used]) + fits.flat @ view.flat_columns) / view.root_weights


def null_deviance(view: View) -> float:
    """Return the deviance of the base rate."""
    return -2 * view.n * (view.y_mean * math.log(view.y_mean) + (1 - view.y_mean) * math.log1p(-view.y_mean))


def is_separated(view: View, columns: Floats, margins: Floats) -> bool:
    """Whether a fit separates the classes, wholly or in part.

    `columns` are those that it uses, with the intercept's. A row's margin is the log odds of the class that it has.

    The separation is whole if next to no deviance is left. It is in part if some combination of the columns is zero
    on all but the rows that the fit is sure of, as for a category whose cases are all events (Albert and Anderson,
    1984); and if the fit has gone so far that it expects less than a tenth of a case of the other class there. A far
    value makes its row sure too, but its column still varies among the others.
    """
    counts = view.root_weights**2
    if 2 * np.logaddexp(0.0, -margins) @ counts < _SATURATED * null_deviance(view):
        return True
    in_doubt = margins < _SURE
    if in_doubt.all() or not 0 < len(columns) < margins.size:
        return False
    products = (doubted := columns.compress(in_doubt, axis=1)) @ doubted.T
    norms = np.sqrt(np.where(products.diagonal(), products.diagonal(), 1.0))
    values, vectors = np.linalg.eigh(products / np.outer(norms, norms))
    if values[0] > 1e-11:
        return False
    # Those combinations, made orthonormal, and without any that are zero on every row, as copied columns give.
    _, sizes, free = np.linalg.svd((vectors[:, values <= 1e-11].T / norms) @ columns, full_matrices=False)
    free = free[sizes > 1e-4]
    information = (free * counts * BINOMIAL.mean(-np.abs(margins))) @ free.T + 1e-12 * np.eye(len(free))
    return bool(np.sum(free * np.linalg.solve(information, free), axis=0).max() > _UNBOUNDED)


class LogisticTraining(Training):
    """Rows whose y is 0 or 1, from a `robust_view`: a far value adds almost nothing to this likelihood."""

    has_classes = True
    working: "LogisticSet"

    def first_set(self, products: Floats | None) -> "LogisticSet":
        """Fit the empty model, and begin with all the columns only if they are few enough to keep."""
        empty = LogisticSet(self, np.zeros(0, np.int64))
        self.response = self.residuals(empty.at(np.array([math.inf])))[0]
        is_small = self.view.rows.size * self.p <= BLOCK_CELLS
        return LogisticSet(self, first_columns(self.view)) if is_small else empty

    def widen(self, new: Integers) -> None:
        self.working = LogisticSet(self, np.concatenate([self.working.problem.columns, new]))
        self._workspaces = {}

    def residuals(self, fits: Fits) -> Floats:
        view = self.view
        return view.root_weights * view.signs * BINOMIAL.mean(-view.signs * log_odds(view, fits))

    def restore(self, fits: Fits) -> tuple[Floats, float]:
        units = self.view.standardizer
        coef = fits.dense(self.view.matrix.p)[-1]
        coef[units.unpenalized] = fits.flat[-1, 1:]
        coef *= units.all_inverse_scales
        return coef + 0.0, float(fits.flat[-1, 0] - units.centre @ coef)

    def concave(self, lambdas: Floats, knots: tuple[float, float], start: Fits | None, chain: int) -> Fits:
        """Fit MCP or SCAD at each λ for one row. The weight falls from λ to zero between those two multiples of λ."""
        n, slope = self.n, self.n / (knots[1] - knots[0])

        def weights(lam: float, sizes: Floats) -> tuple[float, Floats]:
            return n * lam, np.clip(slope * (knots[1] * lam - sizes), 0.0, n * lam)

        return self.working.modes([Weighting(partial(weights, lam)) for lam in lambdas.tolist()], start, chain)

    def ecme(self, hyper: Hyperparameters, betas: Floats, start: Fits | None, chain: int, most: int) -> Fits:
        """Run Algorithm 1 or 2 at each β_t. The last three arguments are those of `LogisticSet.modes`."""
        work = self.workspace(ecme_workspace)

        def weights(beta_t: float, sizes: Floats) -> tuple[float, Floats]:
            return logistic_weights(hyper, beta_t, sizes, self.working.problem, work), work.weights

        weightings = [Weighting(partial(weights, beta_t), hyper.tol, hyper.max_iter) for beta_t in betas.tolist()]
        return self.working.modes(weightings, start, chain, most)


class LogisticSet(WorkingSet):
    """The columns that logistic fits may use so far. It is its own lasso `path`."""

    def __init__(self, training: Training, columns: Integers) -> None:
        self._view = view = training.view
        super().__init__(training.working_set(columns, np.zeros((columns.size + 1, columns.size + 1))).problem)
        self._flat = len(view.flat_columns)
        width = self._flat + columns.size
        #: Room for each step's quadratic, in which the intercept and the unpenalised columns come first.
        self._quadratic = self.problem._replace(
            max_active=min(view.rows.size, width) + 1,
            xty=np.zeros(width),
            gram=np.zeros((width, width)),
            norms=np.zeros(width),
            two_sided=np.append(1.0, training.two_sided[np.append(view.standardizer.unpenalized, columns)]),
        )
        self._work = logistic_workspace(self._quadratic, view.rows.size)
        self._sd = math.sqrt(view.y_mean * (1 - view.y_mean))
        self._kept: SignedRows | None = None
        #: The lasso's solutions at λmax and at each rung below it, as far as they have been needed.
        self._rungs = [np.zeros(width)]
        solve_logistic(self._quadratic, rows := self._rows(), self._work, self._weights(math.inf), self._rungs[0], True)
        gradient = rows.columns[self._flat :] @ self._work.residuals
        highest = view.standardizer.largest_norm * math.sqrt(view.n) * self._sd
        #: The λ at which the first column enters, or the most that this can be for a column with no far value.
        self.lambda_max = float(min(np.maximum(gradient, -gradient * self.problem.two_sided).max(initial=0.0), highest))
        #: The deviance and the sizes |b| after each iteration of the last fit.
        self.iterates: list[tuple[float, Floats]] = []

    @property
    def path(self) -> "LogisticSet":  # type: ignore[override]
        return self

    def at(self, lambdas: Floats) -> Fits:
        """Return the lasso's solutions at falling λ. They have the same bits whatever was asked for before."""
        return self.modes([Weighting(partial(_constant, lam)) for lam in lambdas.tolist()], None, chain=1)

    def modes(
        self, weightings: Sequence[Weighting], start: Fits | None, chain: int = 0, most: float = math.inf
    ) -> Fits:
        """Fit each weighting, from the last fit of `start` or else from zero.

        In a `chain` each later fit starts from the one before. It is 1 if they get denser, and then a saturated fit
        ends the path. It is -1 if they get sparser, and then the chain begins again after one. A fit with more than
        `most` non-zeros is stopped, as saturated.
        """
        rows = self._rows()
        fits = empty_fits(len(weightings), self.problem)._replace(flat=np.zeros((len(weightings), self._flat)))
        first = coef = np.zeros(self._quadratic.xty.size)
        if start is not None:
            first[: self._flat + start.columns.size] = np.append(start.flat[-1], start.coefs[-1])
        status = Status.SATURATED
        for row, weighting in enumerate(weightings):
            if not (row and chain > 0 and status == Status.SATURATED):
                is_linked = chain and status != Status.SATURATED
                coef = coef if is_linked else first.copy()
                sizes = np.abs(coef[self._flat :])
                if start is None and not is_linked:
                    coef = self._rung(rows, weighting.weights(sizes)[0])
                status, fits.lambdas[row] = self._iterate(rows, weighting, coef, sizes, most)
            fits.flat[row], fits.coefs[row] = coef[: self._flat], coef[self._flat :]
            fits.status[row], fits.rss[row], fits.iterations[row] = status, self.iterates[-1][0], len(self.iterates)
        return fits

    def _iterate(
        self, rows: SignedRows, weighting: Weighting, coef: Floats, sizes: Floats, most: float
    ) -> tuple[Status, float]:
        """Run the loop from a b of those sizes, in the place of `coef`. Return the status, and a zero's last weight."""
        self.iterates = []
        most = min(most, self.problem.max_nonzeros)
        for iteration in range(weighting.max_iter):
            lam, weights = weighting.weights(sizes)
            status = solve_logistic(self._quadratic, rows, self._work, self._weights(weights), coef, iteration == 0)
            before, sizes = sizes, np.abs(coef[self._flat :])
            self.iterates.append((float(self._work.deviance[0]), sizes))
            if np.count_nonzero(sizes) > most:
                return Status.SATURATED, lam
            if status or np.abs(sizes - before).sum() <= weighting.tol * sizes.sum():
                break
        else:
            status = Status.UNCONVERGED
        if is_separated(self._view, rows.columns[coef != 0], self._work.margins):
            status = Status.SATURATED
        return Status(status), lam

    def _weights(self, penalised: Floats | float) -> Floats:
        weights = np.zeros(self._quadratic.xty.size)
        weights[self._flat :] = penalised
        return weights

    def _rung(self, rows: SignedRows, lam: float) -> Floats:
        """Return the lasso's solution at the last rung above λ. Each rung starts from the one before."""
        wanted = int(_RUNGS_PER_DECADE * math.log10(self.lambda_max / lam)) if 0 < lam < self.lambda_max else 0
        for rung in range(len(self._rungs), wanted + 1):
            weights = self._weights(self.lambda_max * 10 ** (-rung / _RUNGS_PER_DECADE))
            self._rungs.append(self._rungs[-1].copy())
            solve_logistic(self._quadratic, rows, self._work, weights, self._rungs[-1], True)
        return self._rungs[wanted].copy()

    def _rows(self) -> SignedRows:
        """Make the columns dense. They are kept only if they are small, since every fold has its own."""
        if self._kept is not None:
            return self._kept
        view = self._view
        units = view.standardizer
        columns = np.vstack([view.flat_columns, view.columns(self.problem.columns)])
        columns *= view.signs / view.root_weights
        least_norm = min(units.largest_norm / units.norm_ratio or math.inf, math.sqrt(view.n))
        limits = _SLACK * least_norm * self._sd, _SATURATED * null_deviance(view)
        rows = SignedRows(columns, np.linalg.norm(columns, axis=1), view.root_weights**2, *limits)
        self._kept = rows if columns.size <= BLOCK_CELLS else None
        return rows
