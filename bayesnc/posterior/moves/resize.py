"""Trade π against V, with b and σ integrated out. It helps where the data cannot tell sparse from dense.

Give each column a uniform variable U_j, and say that it is in the support if U_j is below its prior probability q_j,
which is π unless there are prior weights. Give it also a standard exponential u_j, with v_j = V u_j. The prior of these
variables does not depend on π or V. With them all fixed, make a symmetric step from (log π, log V) to
(log π + d, log V - d). That leaves x = pπV as it is, and with it the prior's density, inside its bounds. So the
acceptance ratio is just that of the marginal likelihoods.

The U_j are not stored, but drawn as needed, given the present support. If q_j falls to q'_j, a column in the support
stays with probability q'_j/q_j. If it rises, one outside stays out with probability (1 - q'_j)/(1 - q_j). Minus the log
of that probability is the column's hazard of changing.

Gain: with many weak effects, 3 times the effective draws in a second.
"""

import math

from numpy.random import Generator

from bayesnc.posterior.marginal import Marginal, factor_cost, factorise, take_support
from bayesnc.posterior.moves.metropolis import Move, accepts, step_of_any_width
from bayesnc.posterior.state import Block, ChainState, log_hyperprior
from bayesnc.support.jit.decorators import kernel


@kernel
def resize(block: Block, state: ChainState, marginal: Marginal, current: float, budget: float, rng: Generator) -> float:
    """`current` is the state's log marginal likelihood, and the new one is returned. The block must be all of X."""
    step = step_of_any_width(0.1, 1.5, rng)
    if log_hyperprior(block, state.log_inclusion[0] + step, state.log_slab[0] - step) == -math.inf:
        return current
    old = math.exp(state.log_inclusion[0])
    new = old * math.exp(step)
    hazard = -step if step < 0.0 else math.log1p(-old) - math.log1p(-new)
    # The columns that could change come in turn. One does whenever their hazards have used up an exponential draw.
    gap = rng.standard_exponential()
    count = 0
    for column in range(block.p):
        included = state.included[column]
        if included == (step < 0.0):
            excess = block.weights[column] - 1.0
            gap -= hazard + math.log((1.0 + excess * new) / (1.0 + excess * old)) if excess else hazard
        if gap < 0.0:
            gap = rng.standard_exponential()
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
