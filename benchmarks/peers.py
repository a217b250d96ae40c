"""Other packages' weighted-lasso solvers, each at its lowest public entry point, with warm starts."""

from collections.abc import Callable
from functools import partial

import numpy as np
from celer import celer_path
from skglm.datafits import Quadratic
from skglm.penalties import WeightedL1
from skglm.solvers import AndersonCD
from sklearn.linear_model import lasso_path

from bayesnc.support.arrays import Floats

#: From weights and a start to argmin ½‖y - Xb‖² + Σ w|b|.
Solver = Callable[[Floats, Floats], Floats]

#: Peers get the loosest of these tolerances that brings the KKT residual below ACCURACY · λmax.
TOLERANCES = tuple(10.0**-power for power in range(3, 15))
ACCURACY = 1e-6


def kkt_residual(X: Floats, y: Floats, weights: Floats | float, coef: Floats) -> float:
    """The largest violation of the optimality conditions, over λmax."""
    gradient = X.T @ (y - X @ coef)
    violation = np.where(coef == 0, np.abs(gradient) - weights, np.abs(gradient - weights * np.sign(coef)))
    return max(float(violation.max()), 0.0) / float(np.abs(X.T @ y).max())


def scikit_learn(X: Floats, y: Floats, tol: float, use_gram: bool) -> Solver:
    """It has no weights, so columns are rescaled: only those whose weight differs from the largest."""
    scaled, xty, scales = X.copy(order="F"), X.T @ y, np.ones(X.shape[1])
    gram = X.T @ X if use_gram else None

    def solve(weights: Floats, start: Floats) -> Floats:
        wanted = weights.max() / weights
        changed = np.flatnonzero(wanted != scales)
        ratios = wanted[changed] / scales[changed]
        if gram is None:
            scaled[:, changed] *= ratios
        else:
            gram[changed] *= ratios[:, None]
            gram[:, changed] *= ratios
        scales[:] = wanted
        options = {"precompute": False} if gram is None else {"precompute": gram, "Xy": xty * scales}
        alphas = np.array([weights.max() / len(y)])
        path = lasso_path(scaled, y, alphas=alphas, coef_init=start / scales, tol=tol, check_input=False, **options)
        return path[1][:, 0] * scales

    return solve


def skglm(X: Floats, y: Floats, tol: float) -> Solver:
    """Working sets with Anderson acceleration."""
    solver, datafit = AndersonCD(tol=tol, fit_intercept=False), Quadratic()

    def solve(weights: Floats, start: Floats) -> Floats:
        fitted = X[:, start != 0] @ start[start != 0]
        return solver.solve(X, y, datafit, WeightedL1(1 / len(y), weights), start.copy(), fitted, run_checks=False)[0]

    return solve


def celer(X: Floats, y: Floats, tol: float) -> Solver:
    """Working sets with dual extrapolation."""

    def solve(weights: Floats, start: Floats) -> Floats:
        options = {"alphas": [1 / len(y)], "weights": weights, "coef_init": start.copy(), "tol": tol}
        return celer_path(X, y, "lasso", **options)[1][:, 0]

    return solve


SOLVERS: dict[str, Callable[[Floats, Floats, float], Solver]] = {
    "scikit-learn, Gram": partial(scikit_learn, use_gram=True),
    "scikit-learn": partial(scikit_learn, use_gram=False),
    "skglm": skglm,
    "celer": celer,
}
