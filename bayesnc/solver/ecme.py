"""The ECME loop. Algorithms 1, 2 and 3 differ only in `_update_weights`."""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.linalg.vectors import assign, fill
from bayesnc.solver.lasso.active_set import ActiveSet
from bayesnc.solver.lasso.primal import solve
from bayesnc.solver.model import Rule, floored, next_variance, psi, settled, variance_divisor, weight
from bayesnc.solver.problem import Fits, Problem, Status
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, inlined, kernel, spliced

#: What the rows of `fits` hold when `fit_each` is called.
STARTS, FIRST_STEPS, CHAIN = range(3)


class Workspace(NamedTuple):
    """What ECME keeps beside the coefficients. After a fit it describes that fit."""

    weights: Floats  #: those of the last CM step
    support: Integers  #: the non-zero columns come first
    s: Floats  #: |b| / σ of those columns
    variance: Floats  #: one element: σ
    log_posterior: Floats  #: one for each iteration; empty to skip computing it


def make_workspace(problem: Problem, traced_iterations: int = 0) -> Workspace:
    """A workspace that records the log posterior for that many iterations."""
    p = problem.xty.size
    return Workspace(np.zeros(p), np.zeros(p, np.int64), np.zeros(p), np.zeros(1), np.zeros(traced_iterations))


@entry_point
def fit_each(
    problem: Problem, active: ActiveSet, space: Workspace, rule: Rule, betas: Floats, fits: Fits, given: int
) -> None:
    """Run ECME for each β_t, in place in the rows of `fits`.

    On entry the rows hold coefficients and their residual sums of squares. These are the STARTS; or the FIRST_STEPS
    from zero, which are lasso solutions that many fits share; or row 0 starts a CHAIN, each fit from the last.
    """
    for row in range(betas.size):
        if given == CHAIN and row > 0:
            assign(fits.coefs[row], fits.coefs[row - 1])
            fits.rss[row] = fits.rss[row - 1]
        if given != FIRST_STEPS or fits.status[row] == Status.OK.value:
            _iterate(problem, active, space, rule, betas[row], fits, row, given == FIRST_STEPS)


@spliced
def _iterate(
    problem: Problem, active: ActiveSet, space: Workspace, rule: Rule, beta_t: float, fits: Fits, row: int, begun: bool
) -> None:
    """Iterate from one row of `fits` until b and σ settle. `begun` says that the first step has been taken."""
    coef, rss = fits.coefs[row], fits.rss[row]
    count, norm = _find_support(coef, space.support)
    variance = floored(problem, rss) / problem.n
    if begun:
        variance = next_variance(problem, rule, rss, weight(rule, beta_t, 0.0, 0.0) * norm)
    status, iteration = Status.UNCONVERGED.value, int(begun)
    while status == Status.UNCONVERGED.value and iteration < rule.max_iter:
        _measure(problem, coef, space.support[:count], variance, space.s)
        fits.levels[row] = _update_weights(rule, beta_t, space.s[:count], space.support, space.weights)
        exact = solve(problem, active, space.weights)
        change, norm, weighted_norm, rss = _take_solution(problem, active, space, coef, count)
        count, before, variance = active.size[0], variance, next_variance(problem, rule, rss, weighted_norm)
        if iteration < space.log_posterior.size:
            _measure(problem, coef, space.support[:count], variance, space.s)
            prior = _log_prior(rule, beta_t, space.s[:count], problem.p)
            misfit = (rule.beta_sigma + floored(problem, rss)) / variance
            space.log_posterior[iteration] = prior - (variance_divisor(problem, rule) * math.log(variance) + misfit) / 2
        iteration += 1
        if count > problem.max_nonzeros:
            status = Status.SATURATED.value
        elif exact and settled(problem, rule, change, norm, before, variance):
            status = Status.OK.value
    space.variance[0] = variance
    fits.rss[row], fits.status[row], fits.iterations[row] = rss, status, iteration


@inlined
def _measure(problem: Problem, coef: Floats, support: Integers, variance: float, s: Floats) -> None:
    """s_j = |b_j| / σ, for the support."""
    for i in range(support.size):
        s[i] = abs(coef[support[i]]) * problem.sizes[support[i]] / variance


@kernel
def _update_weights(rule: Rule, beta_t: float, s: Floats, support: Integers, weights: Floats) -> float:
    """Set the weights, and return that of a zero. The weight w_j is

    Algorithm 1:  a Ψ'(s_j) / (β_t + Ψ(s_j))
    Algorithm 2:  a Ψ'(s_j) / (β_t + Σ Ψ(s_k))
    Algorithm 3:  a Ψ'(Σ s_k) / (β_t + Ψ(Σ s_k))
    """
    total, pooled = _pool(rule, s)
    level = weight(rule, beta_t, pooled, total)
    fill(weights, level)
    if rule.algorithm != 3:
        for i in range(s.size):
            weights[support[i]] = weight(rule, beta_t, psi(rule, s[i]) if rule.algorithm == 1 else pooled, s[i])
    return level


@kernel
def _pool(rule: Rule, s: Floats) -> tuple[float, float]:
    """The s and the Ψ that a zero coefficient's weight is computed from."""
    total = 0.0
    if rule.algorithm == 1:
        return 0.0, 0.0
    for value in s:
        total += psi(rule, value) if rule.algorithm == 2 else value
    return (0.0, total) if rule.algorithm == 2 else (total, psi(rule, total))


@kernel
def _log_prior(rule: Rule, beta_t: float, s: Floats, p: int) -> float:
    """-a · P, the log prior of b with t profiled out."""
    if rule.algorithm != 1:
        return -rule.numerator * math.log(beta_t + _pool(rule, s)[1])
    total = (p - s.size) * math.log(beta_t)
    for value in s:
        total += math.log(beta_t + psi(rule, value))
    return -rule.numerator * total


@kernel
def _find_support(coef: Floats, support: Integers) -> tuple[int, float]:
    """List the non-zero columns. Return their number and ‖b‖₁."""
    count, norm = 0, 0.0
    for j in range(coef.size):
        if coef[j] != 0.0:
            support[count] = j
            count += 1
            norm += abs(coef[j])
    return count, norm


@kernel
def _take_solution(
    problem: Problem, active: ActiveSet, space: Workspace, coef: Floats, count: int
) -> tuple[float, float, float, float]:
    """Make the active set's solution the iterate. Return ‖Δb‖₁, ‖b‖₁, Σ w|b| and ‖y - Xb‖².

    At a lasso solution bᵀXᵀXb = bᵀXᵀy - Σ w|b|, so the residuals are never formed.
    """
    change = norm = weighted_norm = explained = 0.0
    for j in space.support[:count]:
        if active.barrier[j] == 0.0:
            change += abs(coef[j])
            coef[j] = 0.0
    for i in range(active.size[0]):
        j, value = active.members[i], active.coefs[i]
        change += abs(value - coef[j])
        norm += abs(value)
        weighted_norm += space.weights[j] * abs(value)
        explained += value * problem.xty[j]
        coef[j], space.support[i] = value, j
    return change, norm, weighted_norm, problem.yty - explained - weighted_norm
