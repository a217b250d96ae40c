"""The spike-and-slab lasso (Ročková and George, 2018), with an unknown variance (Moran, Ročková and George, 2019).

It is the mode under the prior b_j ~ θ Laplace(λ₁) + (1 - θ) Laplace(λ₀), with θ ~ Beta(1, p) and a density 1/σ² for the
noise variance σ². EM treats it as missing which of the two each b_j comes from:

    E   q_j = θ λ₁ exp(-λ₁|b_j|) / (θ λ₁ exp(-λ₁|b_j|) + (1 - θ) λ₀ exp(-λ₀|b_j|)), the chance of the slab
    M   b = argmin ½‖y - Xb‖² + σ² Σ (λ₁ q_j + λ₀ (1 - q_j)) |b_j|
        θ = (1 + Σ q_j) / (1 + 2p), its mean given the q_j. Its mode can be 0, from where no column comes back
        σ² = ‖y - Xb‖² / (n + 2)

λ₁ is fixed, and λ₀ climbs a ladder of its multiples, each rung starting from the fit on the one below. The first is a
weak lasso, which with many columns all but interpolates, and σ² would collapse. So σ² is held at a first guess, as
Moran and others advise, while the fit has more non-zeros than half the rows. It is released at most once on each rung.
"""

import math

import numpy as np

from bayesnc.solver.lasso.primal import PrimalWorkspace, primal_workspace, solve, support_size
from bayesnc.solver.linalg.vectors import assign, fill
from bayesnc.solver.problem import Fits, Problem, Status, empty_fits
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import entry_point, kernel

#: The first guess over y's mean square: the mode of a scaled inverse χ²(3) law that has that as its 90% point.
_FIRST_VARIANCE = 0.5844 / 5
#: A rung ends when b, in the 1-norm, and σ² change by less than this share.
_TOLERANCE = 1e-5
_MAX_ITER = 2000


def climb(problem: Problem, ladder: Floats, slab: float = 1.0) -> Fits:
    """Find the mode on each rung. λ₁ is `slab`, and λ₀ is that times the rung."""
    fits = empty_fits(ladder.size, problem)
    _climb(problem, primal_workspace(problem), slab * ladder, slab, fits, np.zeros(problem.xty.size))
    return fits


@entry_point
def _climb(problem: Problem, work: PrimalWorkspace, ladder: Floats, slab: float, fits: Fits, weights: Floats) -> None:
    guess = variance = max(_FIRST_VARIANCE * problem.yty / problem.n, 1e-300)
    theta = 0.5
    for rung in range(ladder.size):
        coef = fits.coefs[rung]
        if rung:
            assign(coef, fits.coefs[rung - 1])
        is_held = may_release = rung == 0 or 2 * support_size(work.active) > problem.n
        fits.status[rung] = Status.UNCONVERGED.value
        while fits.status[rung] == Status.UNCONVERGED.value and fits.iterations[rung] < _MAX_ITER:
            fits.iterations[rung] += 1
            slab_count, fits.lambdas[rung] = _expect(problem, coef, ladder[rung], slab, theta, variance, weights)
            is_solved = solve(problem, work, weights)
            change, fits.rss[rung] = _take_solution(problem, work, weights, coef)
            theta = (1.0 + slab_count) / (1.0 + 2.0 * problem.p)
            if 2 * support_size(work.active) > problem.n:
                is_held = True
            elif may_release and change <= _TOLERANCE:
                is_held = may_release = False
            before = variance
            variance = guess if is_held else max(fits.rss[rung] / (problem.n + 2.0), 1e-12 * guess)
            if is_solved and change <= _TOLERANCE and abs(variance - before) <= _TOLERANCE * variance:
                fits.status[rung] = Status.OK.value
        if support_size(work.active) > problem.max_nonzeros:
            fits.status[rung] = Status.SATURATED.value


@kernel
def _expect(
    problem: Problem, coef: Floats, spike: float, slab: float, theta: float, variance: float, weights: Floats
) -> tuple[float, float]:
    """The E step: set the lasso's weights. Return Σ q_j over all the prior's columns, and the weight of a zero."""
    odds_of_spike = (1.0 - theta) * spike / (theta * slab)
    at_zero = 1.0 / (1.0 + odds_of_spike)
    zero_weight = variance * (spike - (spike - slab) * at_zero)
    fill(weights, zero_weight)
    count = problem.p * at_zero
    for j in range(coef.size):
        if coef[j] != 0.0:
            q = 1.0 / (1.0 + odds_of_spike * math.exp((slab - spike) * abs(coef[j])))
            weights[j] = variance * (spike - (spike - slab) * q)
            count += q - at_zero
    return count, zero_weight


@kernel
def _take_solution(problem: Problem, work: PrimalWorkspace, weights: Floats, coef: Floats) -> tuple[float, float]:
    """Return its relative change, and its RSS, which by the KKT conditions is yᵀy - bᵀXᵀy - Σ w_j |b_j|."""
    active = work.active
    for i in range(support_size(active)):
        coef[active.support[i]] -= active.coefs[i]
    change = 0.0
    for j in range(coef.size):
        change += abs(coef[j])
    fill(coef, 0.0)
    norm = 1e-300
    rss = problem.yty
    for i in range(support_size(active)):
        j = active.support[i]
        coef[j] = active.coefs[i]
        norm += abs(coef[j])
        rss -= coef[j] * problem.xty[j] + weights[j] * abs(coef[j])
    return change / norm, max(rss, 0.0)
