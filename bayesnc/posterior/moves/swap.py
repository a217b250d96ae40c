"""Offer one column's effect to a correlated column, with b and σ integrated out.

Choose a column of the support, and one of its neighbours, both uniformly. Propose that the neighbour take its place and
its v. The proposal is refused unless each is a neighbour of the other. All anchors have equally many neighbours, so
the way back is then just as likely. The prior is the same for both supports too, and so the acceptance ratio is that of
the marginal likelihoods: the ratio of the two columns' Bayes factors, given the rest of the support.
"""

from numpy.random import Generator

from bayesnc.posterior.marginal import Marginal, add_weighed, drop_position, weigh_addition
from bayesnc.posterior.moves.metropolis import accepts
from bayesnc.posterior.state import Block, ChainState, is_anchor
from bayesnc.support.jit.decorators import inlined, kernel

#: The most swaps that one sweep proposes.
_SWAPS = 16


@kernel
def swap(block: Block, state: ChainState, marginal: Marginal, rng: Generator) -> None:
    """The marginal must be by columns."""
    count = marginal.size[0]
    choices = block.neighbours.shape[1]
    if choices == 0:
        return
    for _ in range(min(count, _SWAPS)):
        position = int(count * rng.random())
        old = marginal.support[position]
        if not is_anchor(block, old):
            continue
        new = block.neighbours[old, int(choices * rng.random())]
        if marginal.included[new] or not _is_neighbour(block, new, old):
            continue
        drop_position(marginal, position)
        local = state.local_variances[old]
        offered = weigh_addition(block, marginal, new, local)
        held = weigh_addition(block, marginal, old, local)
        if accepts(offered.log_bayes_factor - held.log_bayes_factor, rng):
            state.local_variances[new] = local
            add_weighed(marginal, new, weigh_addition(block, marginal, new, local))
        else:
            add_weighed(marginal, old, held)


@inlined
def _is_neighbour(block: Block, column: int, other: int) -> bool:
    found = False
    for neighbour in block.neighbours[column]:
        found |= neighbour == other
    return found
