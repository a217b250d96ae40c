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

from bayesnc.posterior.marginal import Marginal, draw_jointly, factor_cost, factorise
from bayesnc.posterior.moves.metropolis import accepts, step_of_any_width
from bayesnc.posterior.state import Block, ChainState, log_hyperprior, scale_variances
from bayesnc.support.jit.decorators import kernel


@kernel
def resize(block: Block, state: ChainState, marginal: Marginal, current: float, budget: float, rng: Generator) -> None:
    """`current` is the state's log marginal likelihood. Every column must be in the block."""
    step = step_of_any_width(0.05, 1.0, rng)
    if log_hyperprior(block, state.log_inclusion[0] + step, state.log_slab[0] - step) == -math.inf:
        return
    staying = math.exp(step)
    joining = math.expm1(step) / math.expm1(-state.log_inclusion[0])
    count = 0
    for column in range(block.p):
        included = state.coefs[column] != 0.0
        if rng.random() < (staying if included else joining):
            if not included:
                state.local_variances[column] = math.exp(state.log_slab[0]) * rng.standard_exponential()
            state.support[count] = column
            count += 1
    if factor_cost(block, count) > budget:
        return
    proposed = factorise(block, marginal, state.support[:count], state.local_variances, math.exp(-step))
    if accepts(proposed - current, rng):
        state.log_inclusion[0] += step
        scale_variances(block, state, -step)
        draw_jointly(block, state, marginal, rng)
