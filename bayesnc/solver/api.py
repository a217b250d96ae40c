"""The solver's public functions: they check their arguments and take X and y as given."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesnc import penalties
from bayesnc.solver.algorithms import algorithm_numbered
from bayesnc.solver.ecme import run_ecme
from bayesnc.solver.lasso.primal import weighted_lassos
from bayesnc.solver.linalg.view import View
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Fits, Status, saturation_limit
from bayesnc.solver.training import Training, begin, solve_exactly
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, number_above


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
    """Find the exact minimiser of ½‖y - Xb‖² + Σ w_j |b_j|.

    Where collinear columns allow many minimisers, one with linearly independent columns is returned.

    Parameters
    ----------
    X : array-like of shape (n, p)
        The design, dense. It is used as given, with no intercept and no scaling.
    y : array-like of shape (n,)
        The response.
    weights : float or array-like of shape (p,)
        The penalty weights w. Zero leaves a column unpenalised, and infinity excludes it.

    Returns
    -------
    ndarray of shape (p,)
        The coefficients.

    Examples
    --------
    >>> import bayesnc
    >>> bayesnc.weighted_lasso([[1, 0], [0, 1]], [3, 0.5], weights=1.0)
    array([2., 0.])
    """
    X, y = _checked(X, y)
    weights = _numbers("weights", weights)
    if weights.shape not in ((), (X.shape[1],)) or not np.all(weights >= 0):
        raise InputError(f"weights must be one number or {X.shape[1]} of them, each from 0 to infinity")
    weights = np.full(X.shape[1], weights)
    training = _training(X, y, weights)

    def solve(_: int) -> Fits:
        problem = training.working.problem
        fits = weighted_lassos(problem, weights[None, problem.columns])
        fits.lambdas[0] = 1.0  # screening multiplies it by each column's weight
        return fits

    (fits,) = solve_exactly([training], solve)
    if fits.status[0] != Status.OK:
        message = "X is too ill-conditioned for an exact solution; remove nearly collinear columns"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return fits.dense(X.shape[1])[0]


def ecme(
    X: ArrayLike,
    y: ArrayLike,
    algorithm: int = 1,
    penalty: str | penalties.Penalty = "log",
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
    """Run one of the paper's three algorithms from a given start.

    The likelihood is y ~ N(Xb, σI). Each b_j has a Laplace prior whose rate is a subordinator at a time t_j, with
    t_j ~ Gamma(α_t, rate β_t). In Algorithm 1, the mode minimises

        (n + 2p + 2)/2 · log σ + ‖y - Xb‖²/(2σ) + (α_t - 1) Σ log(β_t + Ψ(|b_j|/σ)),

    where Ψ is the penalty. ECME finds a local optimum by a sequence of weighted lassos.

    Parameters
    ----------
    X : array-like of shape (n, p)
        The design, dense. It is used as given, with no intercept and no scaling.
    y : array-like of shape (n,)
        The response.
    algorithm : {1, 2, 3}, default=1
        The paper's algorithm. In 1 each coefficient has its own t, in 2 they share one, and in 3 also one weight.
    penalty : str or Penalty, default="log"
        The penalty Ψ: "log", "exp", "lfr", "cel", "psi", "phi" or "half"; a formula in x, such as "atan(x)"; or what
        `bayesnc.penalty` returns. The algorithm sets its ξ.
    gamma : float, default=1.0
        The penalty's curvature γ.
    beta_t : float, default=0.1
        The rate of the prior on t. A larger one is a weaker penalty.
    alpha_t : float, default=10.0
        The shape of the prior on t, above 1.
    start : array-like of shape (p,), default=None
        The first coefficients. None is zero, which the "half" penalty can never leave.
    tol : float, default=1e-5
        The fit stops when b and σ both change by less than this, relatively.
    max_iter : int, default=500
        The most iterations.
    rho : float, default=None
        The ρ of "psi", of "phi" or of a formula that uses rho, above 0. The other penalties have none.
    alpha_sigma : float, default=0.0
        Twice the shape of σ's inverse gamma prior.
    beta_sigma : float, default=0.0
        Twice its scale.

    Returns
    -------
    ECMEFit
        With `coef`, `t` and `weights`, each of shape (p,); `noise_variance`, the paper's σ; `n_iter`; `log_posterior`,
        of shape (n_iter,); and `converged` and `saturated`, which should be checked.

    References
    ----------
    Zhang, Z. and Li, J. (2015). Compound Poisson processes, latent shrinkage priors and Bayesian nonconvex
    penalization. Bayesian Analysis 10(2), 247-274.

    Examples
    --------
    >>> import bayesnc, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 30))
    >>> y = 2 * X[:, 0] - X[:, 5] + 0.5 * rng.standard_normal(100)
    >>> fit = bayesnc.ecme(X, y, beta_t=0.3)
    >>> fit.converged, np.flatnonzero(fit.coef)
    (True, array([0, 5]))
    """
    X, y = _checked(X, y)
    n, p = X.shape
    psi = penalties.penalty(penalty, gamma, rho=rho)
    model = Model(algorithm_numbered(algorithm), psi, alpha_t, alpha_sigma, beta_sigma, tol, max_iter)
    gamma, beta_t = model.penalty.gamma, number_above("beta_t", beta_t)
    if start is None and not model.has_gamma:
        raise InputError("under the half penalty a zero stays zero: pass a start, such as a weighted_lasso solution")
    start = np.zeros(p) if start is None else _numbers("start", start)
    if start.shape != (p,) or not np.isfinite(start).all():
        raise InputError(f"start must be {p} finite numbers, one for each column of X")
    fits, work = run_ecme(_training(X, y), model.hyperparameters(gamma, p), beta_t, start, traced=True)
    coef = fits.dense(p)[0]
    variance = float(work.variance[0])
    n_iter = int(fits.iterations[0])
    weights = np.full(p, fits.lambdas[0])
    weights[fits.columns] = work.weights
    return ECMEFit(
        coef=coef,
        noise_variance=variance,
        t=model.t(gamma, beta_t, coef, variance),
        weights=weights,
        n_iter=n_iter,
        converged=bool(fits.status[0] == Status.OK),
        saturated=bool(np.count_nonzero(coef) > saturation_limit(n, p)),
        log_posterior=work.log_posterior[:n_iter].copy(),
    )


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex numbers have no order")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a dense array of real numbers ({error})") from None


def _checked(X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    X = _numbers("X", X)
    y = _numbers("y", y)
    if X.ndim != 2 or X.size == 0 or y.shape != X.shape[:1]:
        raise InputError(f"X must be n × p and y of length n, with n and p at least 1, not {X.shape} and {y.shape}")
    for name, values in (("X", X), ("y", y)):
        if not np.isfinite(values).all():
            place = ", ".join(map(str, np.argwhere(~np.isfinite(values))[0]))
            raise InputError(f"{name}[{place}] is not a finite number")
    return X, y


def _training(X: Floats, y: Floats, penalty_weights: Floats | None = None) -> Training:
    with np.errstate(over="ignore", invalid="ignore"):
        view = View.as_given(X, y)
        if not np.isfinite(y @ y) or not np.isfinite(view.standardizer.largest_norm):
            raise InputError("the squares of X or y overflow: rescale them")
    training = Training(view, as_given=True, penalty_weights=penalty_weights)
    begin([training])
    return training
