"""σ², π and V, given the coefficients and their local variances.

The n rows and the k non-zeros are all normal with variances in proportion to σ². So σ² is inverse gamma, with shape
(n + k)/2 and scale (‖y - Xb‖² + Σ b_j²/v_j)/2.

π and V reach the data only through the support, which has the probability π^k (1 - π)^(p - k), and through its k
exponential v_j. The log density of (log π, log V) is therefore

    k log π + (p - k) log(1 - π) - k log V - Σ v_j/V + the log prior.

Prior weights add -Σ log(1 + (w_j - 1)π) over all the columns: see `prior`. A random walk on each of the two is
symmetric, so the acceptance ratio is the ratio of those densities.
"""

import math

from numpy.random import Generator

from bayesnc.posterior.likelihoods.variance import draw_variance
from bayesnc.posterior.moves.metropolis import STEP_WIDTH, Move, accepts
from bayesnc.posterior.state import Block, ChainState, find_support, log_hyperprior
from bayesnc.solver.linalg.vectors import dot
from bayesnc.support.jit.decorators import kernel

#: Metropolis steps for each of π and V in a sweep. They cost no pass over the data.
_STEPS = 3


@kernel
def update_hyperparameters(block: Block, state: ChainState, rng: Generator) -> None:
    """`state.residual` must be y - Xb, as `update_columns` leaves it."""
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
