"""The cheap moves, which condition on the other coefficients: one column at a time, σ², and (π, V)."""

import math

from numpy.random import Generator

from bayesnc.linalg.vectors import assign, dot, subtract, subtract_rows
from bayesnc.posterior.state import Block, Chain, list_members, log_hyperprior, prior_log_odds
from bayesnc.support.jit.decorators import inlined, kernel

#: Below this chance of being non-zero, a column's sign is counted as even: erfc would cost more than it adds.
_NEGLIGIBLE = 1e-3
#: Metropolis steps for each of π and V in a sweep. They cost no pass over the data.
_STEPS = 3


@kernel
def update_columns(block: Block, chain: Chain, rng: Generator) -> None:
    """Draw each b_j given the rest. With r = x_jᵀ(y - Xb + x_j b_j) and q = ‖x_j‖² + 1/v_j,

    the odds of b_j ≠ 0 are π/(1 - π) · exp(r²/(2qσ²)) / √(q v_j), and then b_j ~ N(r/q, σ²/q).
    """
    _refresh_residual(block, chain)
    variance, slab, against = chain.variance[0], math.exp(chain.log_slab[0]), math.exp(-prior_log_odds(chain))
    for j in range(len(block.columns)):
        old, always = chain.coefs[j], j < len(block.gram)
        scale = slab * rng.standard_exponential() if old == 0.0 else _scale_given(old, variance, slab, rng)
        precision = block.squares[j] + 1.0 / scale
        mean = (dot(chain.residual, block.columns[j]) + block.squares[j] * old) / precision
        evidence = 0.5 * mean * mean * precision / variance
        odds_against = against * math.sqrt(precision * scale) * math.exp(-evidence)
        chance = 1.0 / (1.0 + (odds_against if always else odds_against / block.boost))
        new = mean + math.sqrt(variance / precision) * rng.standard_normal() if rng.random() < chance else 0.0
        if new != old:
            subtract(chain.residual, new - old, block.columns[j])
        chain.coefs[j], chain.scales[j] = new, scale
        if always:
            rising = 0.5 * math.erfc(-math.copysign(math.sqrt(evidence), mean)) if chance > _NEGLIGIBLE else 0.5
            chain.sums[0, j] += chance * mean
            chain.sums[1, j] += chance
            chain.sums[2, j] += chance * rising


@inlined
def _refresh_residual(block: Block, chain: Chain) -> None:
    count = list_members(block, chain)
    for i in range(count):
        chain.active.scores[i] = chain.coefs[chain.members[i]]
    assign(chain.residual, block.response)
    subtract_rows(chain.residual, block.columns, chain.members[:count], chain.active.scores)


@kernel
def _scale_given(coef: float, variance: float, slab: float, rng: Generator) -> float:
    """v given b ≠ 0: 1/v is inverse Gaussian, with mean σ√(2/V)/|b| and shape 2/V.

    This is the method of Michael, Schucany and Haas, for v itself. numba's `wald` cancels to zero as b nears 0.
    """
    centre, noise = abs(coef) * math.sqrt(0.5 * slab / variance), 0.25 * slab * rng.standard_normal() ** 2
    larger = centre + noise + math.sqrt(noise * (noise + 2.0 * centre))
    return larger if rng.random() * (larger + centre) <= larger else centre * centre / larger


@kernel
def update_hyperparameters(block: Block, chain: Chain, rng: Generator) -> None:
    """σ² is inverse gamma, with shape (n + k)/2 and scale (‖y - Xb‖² + Σ b²/v)/2. Then Metropolis for π and V."""
    count, shrinkage, total = list_members(block, chain), 0.0, 0.0
    for j in chain.members[:count]:
        shrinkage += chain.coefs[j] ** 2 / chain.scales[j]
        total += chain.scales[j]
    misfit = dot(chain.residual, chain.residual) + block.floor + shrinkage
    chain.variance[0] = 0.5 * misfit / rng.standard_gamma(0.5 * (block.n + count))

    width = 2.4 / math.sqrt(count + 1.0)
    current = _log_density(block, count, total, chain.log_share[0], chain.log_slab[0])
    for step in range(2 * _STEPS):
        log_share, log_slab = chain.log_share[0], chain.log_slab[0]
        if step % 2:
            log_slab += width * rng.standard_normal()
        else:
            log_share += width * math.sqrt((block.p - count + 1.0) / (block.p + 1.0)) * rng.standard_normal()
        proposed = _log_density(block, count, total, log_share, log_slab)
        if proposed - current > -rng.standard_exponential():
            chain.log_share[0], chain.log_slab[0], current = log_share, log_slab, proposed


@kernel
def _log_density(block: Block, count: int, total: float, log_share: float, log_slab: float) -> float:
    """k log π + (p - k) log(1 - π) - k log V - Σ v/V, and the prior."""
    prior = log_hyperprior(block, log_share, log_slab)
    if prior == -math.inf:
        return prior
    membership = count * log_share + (block.p - count) * math.log(-math.expm1(log_share))
    return membership - count * log_slab - total * math.exp(-log_slab) + prior
