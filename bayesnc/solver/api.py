"""The solver's public functions: they check their arguments and take X and y as given."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayesnc import penalties
from bayesnc._released import pickled_at_top_level
from bayesnc.linalg.view import View
from bayesnc.solver.lasso.primal import solve_each
from bayesnc.solver.lasso.screening import Screened, begin, solve_exactly
from bayesnc.solver.lasso.working_set import Frame
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Fits, Status, empty_fits, saturation_limit
from bayesnc.solver.single import run_ecme
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, number_above


@pickled_at_top_level
@dataclass(frozen=True)
class ECMEFit:
    """The result of `ecme`."""

    coef: Floats
    noise_variance: float  #: the paper's σ
    t: Floats  #: each coefficient's t. In Algorithms 2 and 3 all are the shared ν.
    weights: Floats  #: those of the last CM step, so `coef` is exactly their weighted lasso
    n_iter: int
    converged: bool
    saturated: bool  #: p ≥ n and more than 0.9 n non-zeros: the fit all but interpolates y
    log_posterior: Floats  #: after each iteration, with t profiled out


def weighted_lasso(X: ArrayLike, y: ArrayLike, weights: ArrayLike) -> Floats:
    """The exact minimiser of ½‖y - Xb‖² + Σ w_j |b_j|.

    `weights` is one number or one for each column. Zero leaves a column unpenalised and infinity excludes it. Where
    collinear columns allow many minimisers, one with linearly independent columns is returned.
    """
    X, y = _checked(X, y)
    weights = _numbers("weights", weights)
    if weights.shape not in ((), (X.shape[1],)) or not np.all(weights >= 0):
        raise InputError(f"weights must be one number or {X.shape[1]} of them, each from 0 to infinity")
    tolls = np.full(X.shape[1], weights)
    screened = _screened(X, y, tolls)

    def solve(_: int) -> Fits:
        working = screened.working
        fits = empty_fits(1, working.problem)
        fits.levels[0] = 1.0
        solve_each(working.problem, working.active, tolls[None, fits.columns], fits)
        return fits

    (fits,) = solve_exactly([screened], solve)
    if fits.status[0] != Status.OK:
        message = "X is too ill-conditioned for an exact solution; remove nearly collinear columns"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return fits.dense(X.shape[1])[0]


def ecme(
    X: ArrayLike,
    y: ArrayLike,
    algorithm: int = 1,
    penalty: str = "log",
    gamma: float = 1.0,
    beta_t: float = 0.1,
    alpha_t: float = 10.0,
    start: ArrayLike | None = None,
    tol: float = 1e-5,
    max_iter: int = 500,
    *,
    rho: float | None = None,
    alpha_sigma: float = 0.0,
    beta_sigma: float = 0.0,
) -> ECMEFit:
    """Run one of the paper's three algorithms, with no intercept and no scaling.

    `start` is a vector of coefficients; None starts at zero, which the `half` penalty can never leave. The fit stops
    when b and σ change by less than `tol`, relatively. Check `converged` and `saturated` on the result.
    """
    X, y = _checked(X, y)
    n, p = X.shape
    model = Model(
        algorithm, penalties.penalty(penalty, gamma, rho=rho), alpha_t, alpha_sigma, beta_sigma, tol, max_iter
    )
    beta_t = number_above("beta_t", beta_t)
    if start is None and model.penalty.normalising_power:
        raise InputError("under the half penalty a zero stays zero: pass a start, such as a weighted_lasso solution")
    start = np.zeros(p) if start is None else _numbers("start", start)
    if start.shape != (p,) or not np.isfinite(start).all():
        raise InputError(f"start must be {p} finite numbers, one for each column of X")
    fits, space = run_ecme(_screened(X, y), model.rule(gamma, p), beta_t, start, traced=int(max_iter))
    coef, variance, n_iter = fits.dense(p)[0], float(space.variance[0]), int(fits.iterations[0])
    weights = np.full(p, fits.levels[0])
    weights[fits.columns] = space.weights
    return ECMEFit(
        coef=coef,
        noise_variance=variance,
        t=regularisation(model, gamma, beta_t, coef, variance),
        weights=weights,
        n_iter=n_iter,
        converged=bool(fits.status[0] == Status.OK),
        saturated=bool(np.count_nonzero(coef) > saturation_limit(n, p)),
        log_posterior=space.log_posterior[:n_iter].copy(),
    )


def regularisation(model: Model, gamma: float, beta_t: float, coef: Floats, variance: float) -> Floats:
    """The CME step's t for each coefficient: a / (β_t + Ψ(s_j)), with Ψ pooled in Algorithms 2 and 3."""
    s = np.abs(coef) / variance
    gamma, xi = model.scales(gamma, coef.size)
    psi = replace(model.penalty, gamma=gamma, xi=xi).value(s.sum() if model.algorithm == 3 else s)
    return np.full(coef.size, model.numerator(coef.size) / (beta_t + (psi.sum() if model.algorithm == 2 else psi)))


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex numbers have no order")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a dense array of real numbers ({error})") from None


def _checked(X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    X, y = _numbers("X", X), _numbers("y", y)
    if X.ndim != 2 or X.size == 0 or y.shape != X.shape[:1]:
        raise InputError(f"X must be n × p and y of length n, with n and p at least 1, not {X.shape} and {y.shape}")
    for name, values in (("X", X), ("y", y)):
        if not np.isfinite(values).all():
            place = ", ".join(map(str, np.argwhere(~np.isfinite(values))[0]))
            raise InputError(f"{name}[{place}] is not a finite number")
    return X, y


def _screened(X: Floats, y: Floats, tolls: Floats | None = None) -> Screened:
    with np.errstate(over="ignore", invalid="ignore"):
        view = View.as_given(X, y)
        if not np.isfinite(y @ y) or not np.isfinite(view.units.longest):
            raise InputError("the squares of X or y overflow: rescale them")
    screened = Screened(Frame(view, X.shape[1], X.shape[1], merges_twins=False, tolls=tolls))
    begin([screened])
    return screened
