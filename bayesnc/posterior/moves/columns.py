"""Gibbs sampling of one column at a time: v_j, and then b_j, given all the other coefficients.

With r = x_jᵀ(y - Xb + x_j b_j) and q = ‖x_j‖² + 1/v_j, the likelihood times the slab's density is, in b_j,
the likelihood at zero times exp(r²/(2qσ²)) / √(q v_j) times the density of N(r/q, σ²/q). So

    the odds of b_j ≠ 0 are its prior odds · exp(r²/(2qσ²)) / √(q v_j),   and then b_j ~ N(r/q, σ²/q).
"""

import math

from numpy.random import Generator

from bayesnc.posterior.moves.metropolis import Move
from bayesnc.posterior.state import Block, ChainState, is_anchor, prior_odds
from bayesnc.solver.linalg.vectors import dot, subtract
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import kernel

#: Below this chance of being non-zero, or this z²/2, the sign that is drawn stands in for its probability. That has the
#: same mean, saves an erfc, and is noisier only for columns that are far from being selected.
_UNLIKELY = 0.1
_WEAK = 1.0


@kernel
def update_columns(block: Block, state: ChainState, sums: Floats, rng: Generator) -> None:
    """Visit every column of the block, keeping `state.residual` equal to y - Xb.

    To the three rows of `sums` are added each anchor's conditional mean, P(b ≠ 0) and P(b > 0).
    """
    variance = state.variance[0]
    slab = math.exp(state.log_slab[0])
    odds = prior_odds(state)
    changes = 0
    for j in range(len(block.columns)):
        old = state.coefs[j]
        local = slab * rng.standard_exponential() if old == 0.0 else _local_variance_given(old, variance, slab, rng)
        precision = block.squares[j] + 1.0 / local
        mean = (dot(state.residual, block.columns[j]) + block.squares[j] * old) / precision
        half_z_squared = 0.5 * mean * mean * precision / variance
        odds_against = math.sqrt(precision * local) * math.exp(-half_z_squared) / (odds * block.weights[j])
        if not is_anchor(block, j):
            odds_against /= block.inverse_sampling_rate
        chance = 1.0 / (1.0 + odds_against)
        new = mean + math.sqrt(variance / precision) * rng.standard_normal() if rng.random() < chance else 0.0
        if new != old:
            subtract(state.residual, new - old, block.columns[j])
        state.coefs[j] = new
        changes += state.included[j] != (new != 0.0)
        state.included[j] = new != 0.0
        state.relative[j] = local / slab
        if is_anchor(block, j):
            sums[0, j] += chance * mean
            sums[1, j] += chance
            if chance > _UNLIKELY and half_z_squared > _WEAK:
                sums[2, j] += 0.5 * chance * math.erfc(-math.copysign(math.sqrt(half_z_squared), mean))
            else:
                sums[2, j] += new > 0.0
    # A Gibbs step is never refused, so what is counted is how often a column enters or leaves.
    state.tally[Move.COLUMNS.value, 0] += len(block.columns)
    state.tally[Move.COLUMNS.value, 1] += changes


@kernel
def _local_variance_given(coef: float, variance: float, slab: float, rng: Generator) -> float:
    """v given b ≠ 0: 1/v is inverse Gaussian, with mean σ√(2/V)/|b| and shape 2/V (Park and Casella, 2008).

    This is the method of Michael, Schucany and Haas (1976), for v itself. numba's `wald` cancels to zero as b nears 0.
    """
    centre = abs(coef) * math.sqrt(0.5 * slab / variance)
    noise = 0.25 * slab * rng.standard_normal() ** 2
    larger = centre + noise + math.sqrt(noise * (noise + 2.0 * centre))
    return larger if rng.random() * (larger + centre) <= larger else centre * centre / larger
