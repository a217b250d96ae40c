"""The cheap moves, which every sweep makes: of one column at a time, and of the hyperparameters and the scales."""

import math

from numpy.random import Generator

from bayesnc.posterior.state import (
    STEP_WIDTH,
    Block,
    ChainState,
    Move,
    accepts,
    draw_variance,
    find_support,
    is_anchor,
    log_hyperprior,
    prior_odds,
    step_of_any_width,
)
from bayesnc.solver.linalg.vectors import dot, subtract
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import kernel

# COLUMNS. Gibbs sampling of one column at a time: v_j, and then b_j, given all the other coefficients.
#
# With r = x_jᵀ(y - Xb + x_j b_j) and q = ‖x_j‖² + 1/v_j, the likelihood times the slab's density is, in b_j,
# the likelihood at zero times exp(r²/(2qσ²)) / √(q v_j) times the density of N(r/q, σ²/q). So
#
#     the odds of b_j ≠ 0 are its prior odds · exp(r²/(2qσ²)) / √(q v_j),   and then b_j ~ N(r/q, σ²/q).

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


# HYPERPARAMETERS. σ², π and V, given the coefficients and their local variances.
#
# The n rows and the k non-zeros are all normal with variances in proportion to σ². So σ² is inverse gamma, with shape
# (n + k)/2 and scale (‖y - Xb‖² + Σ b_j²/v_j)/2.
#
# π and V reach the data only through the support, which has the probability π^k (1 - π)^(p - k), and through its k
# exponential v_j. The log density of (log π, log V) is therefore
#
#     k log π + (p - k) log(1 - π) - k log V - Σ v_j/V + the log prior.
#
# Prior weights add -Σ log(1 + (w_j - 1)π) over all the columns: see `prior`. A random walk on each of the two is
# symmetric, so the acceptance ratio is the ratio of those densities.

#: Metropolis steps for each of π and V in a sweep. They cost no pass over the data.
_STEPS = 3


@kernel
def update_hyperparameters(block: Block, state: ChainState, rng: Generator) -> None:
    """Draw σ², π and V. `state.residual` must be y - Xb, as `update_columns` leaves it."""
    support = find_support(block, state)
    count = support.size
    slab = math.exp(state.log_slab[0])
    shrinkage = total = 0.0
    for j in support:
        shrinkage += state.coefs[j] ** 2 / (slab * state.relative[j])
        total += slab * state.relative[j]
    squares = dot(state.residual, state.residual) + block.rounding + shrinkage
    state.variance[0] = draw_variance(block, squares, block.n + count, rng)

    width = STEP_WIDTH / math.sqrt(count + 1.0)
    current = _log_density(block, count, total, state.log_inclusion[0], state.log_slab[0])
    for step in range(2 * _STEPS):
        log_inclusion = state.log_inclusion[0]
        log_slab = state.log_slab[0]
        if step % 2:
            log_slab += width * rng.standard_normal()
        else:
            log_inclusion += width * math.sqrt((block.p - count + 1.0) / (block.p + 1.0)) * rng.standard_normal()
        proposed = _log_density(block, count, total, log_inclusion, log_slab)
        if accepts(proposed - current, state.tally, Move.HYPERPARAMETERS, rng):
            state.log_inclusion[0] = log_inclusion
            state.log_slab[0] = log_slab
            current = proposed
    ratio = slab * math.exp(-state.log_slab[0])
    for j in support:
        state.relative[j] *= ratio  # so that v stays as it is


@kernel
def _log_density(block: Block, count: int, total: float, log_inclusion: float, log_slab: float) -> float:
    """The log density at the top of this module. `total` is Σ v_j."""
    prior = log_hyperprior(block, log_inclusion, log_slab)
    if prior == -math.inf:
        return prior
    membership = count * log_inclusion + (block.p - count) * math.log(-math.expm1(log_inclusion))
    inclusion = math.exp(log_inclusion)
    for row in range(len(block.weight_counts)):
        membership -= block.weight_counts[row, 1] * math.log1p((block.weight_counts[row, 0] - 1.0) * inclusion)
    return membership - count * log_slab - total * math.exp(-log_slab) + prior


# INTERWEAVE. Change the scale of the signal, and that of the noise, with b in its prior's units (Yu and Meng, 2011).
#
# With k non-zeros, b fixes σ²V to within about 1/√k, though the data may leave it far freer. So take z_j = b_j/(σ√v_j)
# as the parameters, whose prior is standard normal whatever σ and V are. Make a symmetric step in the logarithm of c =
# σ√V, which multiplies b, or in that of σ at a fixed c. The prior of log σ is flat, so the acceptance ratio is that of
#
#     σ⁻ⁿ exp(-‖y - cXb‖²/(2σ²)) · the prior of log V.
#
# Three inner products give that for any c, so the steps cost no pass over the data.
#
# Gain: with many weak effects, 1.3 to 1.7 times the effective draws in a second.

_WEAVES = 4


@kernel
def interweave(block: Block, state: ChainState, rng: Generator) -> None:
    """Change the scales of the signal and the noise.

    `state.residual` must be y - Xb. It is left as it was, and so out of date.
    """
    rss = dot(state.residual, state.residual) + block.rounding
    cross = 0.0  # of the residuals with the fitted values
    signal = 0.0
    for i in range(state.residual.size):
        fitted = block.response[i] - state.residual[i]
        cross += fitted * state.residual[i]
        signal += fitted * fitted
    factor = 1.0
    variance = state.variance[0]
    log_slab = state.log_slab[0]
    current = log_hyperprior(block, state.log_inclusion[0], log_slab) - 0.5 * rss / variance
    for turn in range(2 * _WEAVES):
        signal_step = noise_step = 0.0
        if turn % 2 and not block.known_variance:
            noise_step = STEP_WIDTH / math.sqrt(2.0 * block.n) * rng.standard_normal()
        else:
            signal_step = step_of_any_width(1.0 / math.sqrt(block.n), 1.0, rng)
        excess = factor * math.exp(signal_step) - 1.0
        squares = rss - 2.0 * excess * cross + excess * excess * signal
        new_variance = variance * math.exp(2.0 * noise_step)
        new_log_slab = log_slab + 2.0 * (signal_step - noise_step)
        proposed = log_hyperprior(block, state.log_inclusion[0], new_log_slab) - 0.5 * squares / new_variance
        if accepts(proposed - current - block.n * noise_step, state.tally, Move.INTERWEAVE, rng):
            current = proposed
            factor = excess + 1.0
            variance = new_variance
            log_slab = new_log_slab
    state.variance[0] = variance
    state.log_slab[0] = log_slab
    for j in range(len(block.columns)):
        state.coefs[j] *= factor
