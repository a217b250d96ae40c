"""Trade π against V, with b and σ integrated out. It helps where the data cannot tell sparse from dense.

Give each column a uniform variable U_j, and say that it is in the support if U_j < π. Give it also a standard
exponential u_j, with v_j = V u_j. The prior of these variables does not depend on π or V. With them all fixed, make a
symmetric step from (log π, log V) to (log π + d, log V - d). That leaves x = pπV as it is, and with it the prior's
density, inside its bounds. So the acceptance ratio is just that of the marginal likelihoods.

The U_j are not stored, but drawn as needed, given the present support. A column in it has U_j uniform on (0, π), and so
stays with probability min(1, e^d). One outside has U_j uniform on (π, 1), and joins with probability
max(0, π(e^d - 1)/(1 - π)).
"""

import math

from numpy.random import Generator

from bayesnc.posterior.marginal import Marginal, factor_cost, factorise, take_support
from bayesnc.posterior.moves.metropolis import Move, accepts, step_of_any_width
from bayesnc.posterior.state import Block, ChainState, log_hyperprior
from bayesnc.support.jit.decorators import kernel


@kernel
def resize(block: Block, state: ChainState, marginal: Marginal, current: float, budget: float, rng: Generator) -> float:
    """As `rescale`. Every column must be in the block."""
    step = step_of_any_width(0.1, 1.5, rng)
    if log_hyperprior(block, state.log_inclusion[0] + step, state.log_slab[0] - step) == -math.inf:
        return current
    chance = -math.expm1(step) if step < 0.0 else math.expm1(step) / math.expm1(-state.log_inclusion[0])
    # The columns that could change come in turn, and the gaps between those that do are geometric.
    mean_gap = -1.0 / math.log1p(-chance)
    gap = mean_gap * rng.standard_exponential()
    count = 0
    for column in range(block.p):
        included = state.included[column]
        gap -= included == (step < 0.0)
        if gap < 0.0:
            gap = mean_gap * rng.standard_exponential()
            included = not included
            if included:
                state.relative[column] = rng.standard_exponential()
        state.support[count] = column
        count += included
    if factor_cost(block, count) > budget:
        return current
    proposed = factorise(block, marginal, state.support[:count], state.relative, state.log_slab[0] - step)
    if not accepts(proposed - current, state.tally, Move.RESIZE, rng):
        return current
    state.log_inclusion[0] += step
    state.log_slab[0] -= step
    take_support(block, state, marginal)
    return proposed
