"""ECME for the posterior mode: Algorithms 1, 2 and 3 of Zhang and Li (2015), Bayesian Analysis 10(2), 247-274.

With t profiled out, and s_j = |b_j| / σ, it finds a local maximum of the log posterior

    -(α_σ + n + 2p + 2)/2 · log σ - (β_σ + ‖y - Xb‖²) / (2σ) - a P,

where P is Σ log(β_t + Ψ(s_j)), log(β_t + Σ Ψ(s_j)) or log(β_t + Ψ(Σ s_j)) in Algorithm 1, 2 or 3. An iteration is:

1. CME and E steps: from b and σ, compute t and then the penalty weights w. `algorithms` has the formulas.
2. CM step for b: solve the weighted lasso, argmin ½‖y - Xb‖² + Σ w_j |b_j|.
3. CM step for σ: σ = (β_σ + ‖y - Xb‖² + 2 Σ w_j |b_j|) / (α_σ + n + 2p + 2).

These are the steps of the paper's Table 2, which its Section 4.1 derives. Its Theorem 4 says that the posterior is
proper. No iteration lowers the log posterior. The paper prints the CME step with the previous b and σ. We use the new
ones, which gives the same fixed points. Tuning runs Algorithm 3 by a quicker route, in `along_path`.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesnc.solver import model
from bayesnc.solver.lasso.path import Knots, LassoPath, interpolate, is_beyond_path, norms_and_rss
from bayesnc.solver.lasso.primal import PrimalWorkspace, primal_workspace, solve, support_size
from bayesnc.solver.linalg.vectors import assign, fill
from bayesnc.solver.model import Hyperparameters, next_variance, penalty_weight, psi
from bayesnc.solver.problem import Fits, Problem, Status, copies_of, empty_fits
from bayesnc.solver.training import Training, solve_exactly
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import hot_entry_point, inlined, kernel, spliced


class ECMEWorkspace(NamedTuple):
    """What ECME keeps beside the coefficients. After a call it describes the last fit."""

    lasso: PrimalWorkspace
    weights: Floats  #: those of the last CM step
    support: Integers  #: the non-zero columns come first
    s: Floats  #: |b| / σ of those columns
    variance: Floats  #: one element: σ
    log_posterior: Floats  #: one for each iteration; empty to skip computing it


def ecme_workspace(problem: Problem) -> ECMEWorkspace:
    """A workspace that does not record the log posterior."""
    p = problem.xty.size
    return ECMEWorkspace(
        primal_workspace(problem), np.zeros(p), np.zeros(p, np.int64), np.zeros(p), np.zeros(1), np.zeros(0)
    )


def from_start(
    problem: Problem, work: ECMEWorkspace, hyper: Hyperparameters, betas: Floats, start: Fits, chained: bool = False
) -> Fits:
    """Run ECME for each β_t from the last fit of `start`. If `chained`, each later fit starts from the one before."""
    fits = copies_of(start, betas.size, problem)
    _iterate_in_place(problem, work, hyper, betas, fits, chained, False)
    return fits


def from_each(problem: Problem, work: ECMEWorkspace, hyper: Hyperparameters, beta_t: float, starts: Fits) -> Fits:
    """Run ECME at one β_t from each of those fits, in their place."""
    _iterate_in_place(problem, work, hyper, np.full(len(starts.coefs), beta_t), starts, False, False)
    return starts


def from_zero(problem: Problem, work: ECMEWorkspace, hyper: Hyperparameters, betas: Floats, path: LassoPath) -> Fits:
    """Run ECME for each β_t from b = 0. All the first weights are then equal, so the first step is read off a path."""
    fits = path.at(hyper.numerator * (hyper.gamma / hyper.xi) / betas)
    _iterate_in_place(problem, work, hyper, betas, fits, False, True)
    return fits


@hot_entry_point
def _iterate_in_place(
    problem: Problem, work: ECMEWorkspace, hyper: Hyperparameters, betas: Floats, fits: Fits, chained: bool, begun: bool
) -> None:
    """Take each row of `fits` from its start to convergence. `begun` says that it holds the first step from zero."""
    for row in range(betas.size):
        if chained and row > 0:
            assign(fits.coefs[row], fits.coefs[row - 1])
            fits.rss[row] = fits.rss[row - 1]
        if fits.status[row] != Status.SATURATED.value:
            _iterate(problem, work, hyper, betas[row], fits, row, begun)


@spliced
def _iterate(
    problem: Problem, work: ECMEWorkspace, hyper: Hyperparameters, beta_t: float, fits: Fits, row: int, begun: bool
) -> None:
    coef = fits.coefs[row]
    rss = fits.rss[row]
    count, norm = _find_support(coef, work.support)
    variance = model.floored(problem, rss) / problem.n
    iteration = 0
    if begun:
        variance = next_variance(problem, hyper, rss, penalty_weight(hyper, beta_t, 0.0, 0.0) * norm)
        iteration = 1

    status = Status.UNCONVERGED.value
    while status == Status.UNCONVERGED.value and iteration < hyper.max_iter:
        _find_s(problem, coef, work.support[:count], variance, work.s)
        fits.lambdas[row] = _update_weights(hyper, beta_t, work.s[:count], work.support, work.weights)

        exact = solve(problem, work.lasso, work.weights)
        change, norm, weighted_norm, rss = _take_solution(problem, work, coef, count)
        count = support_size(work.lasso.active)

        old_variance = variance
        variance = next_variance(problem, hyper, rss, weighted_norm)

        if iteration < work.log_posterior.size:
            _find_s(problem, coef, work.support[:count], variance, work.s)
            work.log_posterior[iteration] = _log_posterior(problem, hyper, beta_t, work.s[:count], rss, variance)
        iteration += 1
        if count > problem.max_nonzeros:
            status = Status.SATURATED.value
        elif exact and model.has_converged(problem, hyper, change, norm, old_variance, variance):
            status = Status.OK.value
    work.variance[0] = variance
    fits.rss[row] = rss
    fits.status[row] = status
    fits.iterations[row] = iteration


@inlined
def _find_s(problem: Problem, coef: Floats, support: Integers, variance: float, s: Floats) -> None:
    """s_j = |b_j| / σ, for the support."""
    for i in range(support.size):
        s[i] = abs(coef[support[i]]) * problem.inverse_factors[support[i]] / variance


@kernel
def _update_weights(hyper: Hyperparameters, beta_t: float, s: Floats, support: Integers, weights: Floats) -> float:
    """Step 1. Return the weight of the coefficients that are zero."""
    shared_s, shared_psi = _shared_terms(hyper, s)
    lam = penalty_weight(hyper, beta_t, shared_psi, shared_s)
    fill(weights, lam)
    if not hyper.shares_eta:
        for i in range(s.size):
            pooled_psi = shared_psi if hyper.shares_t else psi(hyper, s[i])
            weights[support[i]] = penalty_weight(hyper, beta_t, pooled_psi, s[i])
    return lam


@hot_entry_point
def logistic_weights(
    hyper: Hyperparameters, beta_t: float, sizes: Floats, problem: Problem, work: ECMEWorkspace
) -> float:
    """Take step 1 for two classes, where σ is 1, from the sizes |b|. Return the weight of a zero."""
    count, _ = _find_support(sizes, work.support)
    _find_s(problem, sizes, work.support[:count], 1.0, work.s)
    return _update_weights(hyper, beta_t, work.s[:count], work.support, work.weights)


@kernel
def _shared_terms(hyper: Hyperparameters, s: Floats) -> tuple[float, float]:
    """Return what the non-zeros contribute to a zero's weight: the argument of Ψ', and what is added to β_t."""
    total = 0.0
    if hyper.shares_eta:
        for value in s:
            total += value
        return total, psi(hyper, total)
    if hyper.shares_t:
        for value in s:
            total += psi(hyper, value)
    return 0.0, total


@kernel
def _log_posterior(
    problem: Problem, hyper: Hyperparameters, beta_t: float, s: Floats, rss: float, variance: float
) -> float:
    """The objective at the top of this module. `s` has the non-zeros only."""
    if hyper.shares_t:
        penalty = math.log(beta_t + _shared_terms(hyper, s)[1])
    else:
        penalty = (problem.p - s.size) * math.log(beta_t)
        for value in s:
            penalty += math.log(beta_t + psi(hyper, value))
    scaled_rss = (hyper.beta_sigma + model.floored(problem, rss)) / variance
    return -hyper.numerator * penalty - (model.variance_divisor(problem, hyper) * math.log(variance) + scaled_rss) / 2


@kernel
def _find_support(coef: Floats, support: Integers) -> tuple[int, float]:
    """List the non-zero columns. Return their number and ‖b‖₁."""
    count = 0
    norm = 0.0
    for j in range(coef.size):
        if coef[j] != 0.0:
            support[count] = j
            count += 1
            norm += abs(coef[j])
    return count, norm


@kernel
def _take_solution(
    problem: Problem, work: ECMEWorkspace, coef: Floats, count: int
) -> tuple[float, float, float, float]:
    """Replace `coef`, which has `count` non-zeros, by the lasso's solution. Return ‖Δb‖₁, ‖b‖₁, Σ w|b| and ‖y - Xb‖².

    At a lasso solution bᵀXᵀXb = bᵀXᵀy - Σ w|b|, so the residuals are never formed.
    """
    active = work.lasso.active
    change = norm = weighted_norm = explained = 0.0
    for j in work.support[:count]:
        if active.excluded[j] == 0.0:  # the primal solver excludes just the active columns
            change += abs(coef[j])
            coef[j] = 0.0
    for i in range(support_size(active)):
        j = active.support[i]
        value = active.coefs[i]
        change += abs(value - coef[j])
        norm += abs(value)
        weighted_norm += work.weights[j] * abs(value)
        explained += value * problem.xty[j]
        coef[j] = value
        work.support[i] = j
    return change, norm, weighted_norm, problem.yty - explained - weighted_norm


# Algorithm 3 as a scalar iteration on the lasso path.
#
# Algorithm 3 gives every coefficient one weight, so each iterate is the lasso solution at some λ. The next λ and σ
# depend on it only through ‖b‖₁ and ‖y - Xb‖², which the path has. So an iteration is a look-up, and b is formed only
# at the end. The fits are those that `ecme` gives.


def along_path(path: LassoPath, hyper: Hyperparameters, betas: Floats, start_lambda: float) -> Fits:
    """Run Algorithm 3 for each β_t, from the lasso solution at `start_lambda`. An infinite one starts from zero."""
    fits = empty_fits(betas.size, path.problem)
    _iterate_each(path.problem, path.knots(), hyper, np.ascontiguousarray(betas, np.float64), float(start_lambda), fits)
    return fits


@hot_entry_point
def _iterate_each(
    problem: Problem, knots: Knots, hyper: Hyperparameters, betas: Floats, start_lambda: float, fits: Fits
) -> None:
    for row in range(betas.size):
        lam = start_lambda
        norm, unfactored_norm, rss = norms_and_rss(knots, lam)
        variance = model.floored(problem, rss) / problem.n
        status = Status.UNCONVERGED.value
        while status == Status.UNCONVERGED.value and fits.iterations[row] < hyper.max_iter:
            s = unfactored_norm / variance
            lam = penalty_weight(hyper, betas[row], psi(hyper, s), s)
            old_norm = norm
            old_variance = variance
            norm, unfactored_norm, rss = norms_and_rss(knots, lam)
            variance = next_variance(problem, hyper, rss, lam * norm if norm > 0.0 else 0.0)  # λ may be infinite
            fits.iterations[row] += 1
            if is_beyond_path(knots, lam):
                status = Status.SATURATED.value
            elif model.has_converged(problem, hyper, abs(norm - old_norm), norm, old_variance, variance):
                status = Status.OK.value
        fits.status[row] = status
        interpolate(knots, lam, 1.0, fits, row)


def run_ecme(
    training: Training,
    hyper: Hyperparameters,
    beta_t: float,
    start: Floats,
    traced: bool = False,
    as_tuned: bool = False,
) -> tuple[Fits, ECMEWorkspace]:
    """Run ECME once, exactly over all the columns, from a `start` that has a coefficient for each.

    If `traced`, the workspace records the log posterior. If `as_tuned`, only the last step is checked against the
    columns outside the working set, as in a search.
    """
    support = np.flatnonzero(start)
    rss = np.sum(training.view.residuals(support, start[None, support]) ** 2)
    training.widen(np.setdiff1d(support, training.working.problem.columns))
    log_posterior = np.zeros(hyper.max_iter if traced else 0)

    def workspace() -> ECMEWorkspace:
        return training.workspace(ecme_workspace)._replace(log_posterior=log_posterior)

    def solve(hyper: Hyperparameters, _: int) -> Fits:
        problem = training.working.problem
        origin = empty_fits(1, problem)
        origin.coefs[0] = start[problem.columns]
        origin.rss[0] = rss
        return from_start(problem, workspace(), hyper, np.array([beta_t]), origin)

    # The first step moves furthest, and so does most to decide the local optimum. It is made exact first.
    if not (training.working.complete or as_tuned):
        solve_exactly([training], partial(solve, hyper._replace(max_iter=1)))
    (fits,) = solve_exactly([training], partial(solve, hyper))
    return fits, workspace()
