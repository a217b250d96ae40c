"""A lasso path of 50 points, from λmax down to a hundredth of it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from celer import celer_path
from skglm.datafits import Quadratic
from skglm.penalties import L1
from skglm.solvers import AndersonCD
from sklearn.linear_model import lars_path_gram, lasso_path

from bayesnc.solver.data import Data
from bayesnc.solver.lasso.primal import weighted_lassos
from bayesnc.support.arrays import Floats
from benchmarks.common import arrays, milliseconds, r_call, r_has, replicates, section, timed
from benchmarks.peers import ACCURACY, TOLERANCES, kkt_residual


def _active_set(X: Floats, y: Floats, lambdas: Floats, tol: float) -> Floats:
    problem = Data(X, y).training().working.problem
    return weighted_lassos(problem, np.repeat(lambdas[:, None], X.shape[1], axis=1)).coefs


def _homotopy(X: Floats, y: Floats, lambdas: Floats, tol: float) -> Floats:
    return Data(X, y).training().working.path.at(lambdas).coefs


def _descent(X: Floats, y: Floats, lambdas: Floats, tol: float, use_gram: bool) -> Floats:
    options = {"precompute": X.T @ X, "Xy": X.T @ y} if use_gram else {"precompute": False}
    return lasso_path(X, y, alphas=lambdas / len(y), tol=tol, max_iter=10**5, check_input=False, **options)[1].T


def _lars(X: Floats, y: Floats, lambdas: Floats, tol: float) -> Floats:
    options = {"n_samples": len(y), "alpha_min": lambdas[-1] / len(y), "max_iter": 10**4, "copy_Gram": False}
    knots, _, coefs = lars_path_gram(X.T @ y, X.T @ X, method="lasso", **options)
    place = np.interp(-lambdas / len(y), -knots, np.arange(knots.size))
    above = np.minimum(place.astype(int), knots.size - 2)
    coefs[np.abs(coefs) < 1e-14] = 0  # it leaves rounding error in a coefficient that it drops
    return (coefs[:, above] * (above + 1 - place) + coefs[:, above + 1] * (place - above)).T


def _celer(X: Floats, y: Floats, lambdas: Floats, tol: float) -> Floats:
    return celer_path(X, y, "lasso", alphas=lambdas / len(y), tol=tol, max_iter=100, prune=True)[1].T


def _skglm(X: Floats, y: Floats, lambdas: Floats, tol: float) -> Floats:
    return AndersonCD(tol=tol, fit_intercept=False).path(X, y, Quadratic(), L1(1.0), lambdas / len(y))[1].T


def _glmnet(X: Floats, y: Floats, lambdas: Floats, tol: float) -> tuple[float, Floats]:
    """Timed inside R. Its threshold is on squared changes."""
    result = r_call("lasso_path", X, y, **{"lambda": lambdas.tolist(), "thresh": tol * 1e-8})
    return float(result[0]), result[1:].reshape(lambdas.size, -1)


PATHS: dict[str, Callable[[Floats, Floats, Floats, float], Floats]] = {
    "bayesnc, active set": _active_set,
    "bayesnc, homotopy": _homotopy,
    "scikit-learn, descent with Gram": partial(_descent, use_gram=True),
    "scikit-learn, descent": partial(_descent, use_gram=False),
    "scikit-learn, LARS": _lars,
    "celer": _celer,
    "skglm": _skglm,
}


def _run(solver: str, X: Floats, y: Floats, lambdas: Floats, tol: float) -> tuple[float, Floats]:
    return _glmnet(X, y, lambdas, tol) if solver == "glmnet" else timed(partial(PATHS[solver], X, y, lambdas, tol))


def _tolerance(solver: str, X: Floats, y: Floats, lambdas: Floats) -> tuple[float, float]:
    """The loosest that is accurate enough, and its KKT residual."""
    for tol in TOLERANCES:
        coefs = _run(solver, X, y, lambdas, tol)[1]
        residual = max(kkt_residual(X, y, lam, coef) for lam, coef in zip(lambdas, coefs, strict=True))
        if residual <= ACCURACY:
            break
    return tol, residual


def _measure(solvers: list[str], X: Floats, y: Floats, lambdas: Floats) -> dict[str, tuple[float, float]]:
    """Each solver's best time and KKT residual. They take turns, so that a slow spell of the machine hits them all."""
    accurate = {solver: _tolerance(solver, X, y, lambdas) for solver in solvers}
    rounds = [{one: _run(one, X, y, lambdas, accurate[one][0])[0] for one in solvers} for _ in range(3)]
    return {one: (min(times[one] for times in rounds), accurate[one][1]) for one in solvers}


def main() -> None:
    """Replicate 1 of each data model."""
    columns: dict[str, dict[str, str]] = {}
    solvers = [*PATHS, "glmnet"] if r_has("glmnet") else list(PATHS)
    for name in "SML":
        X, y = arrays(replicates(name, 1)[0].source.train)
        X, lambdas = np.asfortranarray(X), np.abs(X.T @ y).max() * np.geomspace(1, 0.01, 50)
        results = _measure(solvers, X, y, lambdas)
        column = columns[name] = {solver: f"{milliseconds(t)} ({kkt:.0e})" for solver, (t, kkt) in results.items()}
        ours, *peers = (results[solver][0] for solver in PATHS if solver != "bayesnc, homotopy")
        column["fastest Python peer / active set"] = f"{min(peers) / ours:.1f}"
        if "glmnet" in results:
            column["glmnet / active set"] = f"{results['glmnet'][0] / ours:.1f}"
    rows = [{"ms (KKT)": key} | {name: columns[name][key] for name in columns} for key in columns["S"]]
    section("A 50-point lasso path", rows)
