"""One sweep of a chain: the cheap moves, and then the collapsed ones that its budget allows.

The collapsed moves integrate b and σ out, and so they cross what the cheap ones cannot: collinear columns, and scales
of V. But their cost grows as k³. To run a move only when k is small would bias the chain, if the move could make k
large and then not be run to bring it back. So each sweep first draws a budget B, independently of the state, and:

- a move runs only from a state whose cost is at most B;
- it refuses any proposal whose cost is above B.

For a given B, the move then keeps the posterior restricted to the affordable states, and leaves every other state as it
is. So it keeps the whole posterior. A mixture over B of such moves does too. B is the cost of a pass over the columns
divided by a uniform draw, so a move that costs c passes runs in one sweep out of c, and on average it costs one pass.
"""

from numpy.random import Generator

from bayesnc.posterior.marginal import Marginal, by_columns, draw_jointly, factor_cost, factorise, support_of
from bayesnc.posterior.moves.columns import update_columns
from bayesnc.posterior.moves.hyperparameters import update_hyperparameters
from bayesnc.posterior.moves.membership import membership_is_affordable, redraw_membership
from bayesnc.posterior.moves.rescale import rescale
from bayesnc.posterior.moves.resize import resize
from bayesnc.posterior.moves.swap import swap
from bayesnc.posterior.state import Block, ChainState, find_support
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import spliced

#: A column's draws and logarithms take about as long as this many multiplications.
_COLUMN_COST = 200.0


@spliced
def sweep(block: Block, state: ChainState, marginal: Marginal, sums: Floats, rng: Generator) -> None:
    """`sums` is as for `update_columns`."""
    update_columns(block, state, sums, rng)
    update_hyperparameters(block, state, rng)
    budget = len(block.columns) * (block.response.size + _COLUMN_COST) / (1.0 - rng.random())
    support = find_support(block, state)
    if factor_cost(block, support.size) <= budget:
        current = factorise(block, marginal, support, state.local_variances, 1.0)
        if by_columns(block, support.size):
            swap(block, state, marginal, rng)
            if membership_is_affordable(block, support.size, budget):
                redraw_membership(block, state, marginal, budget, rng)
            current = factorise(block, marginal, support_of(marginal), state.local_variances, 1.0)
        draw_jointly(block, state, marginal, rng)
        current = rescale(block, state, marginal, current, rng)
        if len(block.gram) == block.p:
            resize(block, state, marginal, current, budget, rng)
