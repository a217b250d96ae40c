"""Propose that each anchor in turn enter or leave the support, with b and σ integrated out.

A column outside the support has no v, so it is given one from the prior. That adds the same density to both states,
and the odds of being in the support are its prior odds times the column's Bayes factor. Those odds, or their
reciprocal, are the acceptance ratio. Unlike `columns`, this lets the other coefficients make room, which collinear
columns need.

Gain: on collinear columns, 1.6 times the effective draws in a second.
"""

import math

from numpy.random import Generator

from bayesnc.posterior.marginal import Marginal
from bayesnc.posterior.moves.metropolis import Move, accepts
from bayesnc.posterior.partials import (
    add_anchor,
    drop_member,
    effect_of,
    log_bayes_factor,
    partials_cost,
    position_of,
    weigh_member,
)
from bayesnc.posterior.state import Block, ChainState, local_variance, prior_odds
from bayesnc.solver.linalg.partials import Partials
from bayesnc.support.jit.decorators import kernel


@kernel
def redraw_membership(
    block: Block, state: ChainState, marginal: Marginal, partials: Partials, budget: float, rng: Generator
) -> None:
    """The support must be affordable, and it stays so."""
    slab = math.exp(state.log_slab[0])
    odds = prior_odds(state)
    for column in range(block.anchors):
        log_odds = math.log(odds * block.weights[column])
        if state.included[column]:
            position = position_of(marginal, column)
            log_odds += log_bayes_factor(block, weigh_member(marginal, position), local_variance(state, column))
            if accepts(-log_odds, state.tally, Move.MEMBERSHIP, rng):
                drop_member(state, marginal, partials, position)
        elif partials_cost(block, partials, marginal.size[0] + 1) <= budget:
            state.relative[column] = rng.standard_exponential()
            variance = slab * state.relative[column]
            unexplained = partials.unexplained[column]
            effect = effect_of(block, column, unexplained, partials.gradient[column], variance, marginal.rss[0])
            if accepts(log_odds + log_bayes_factor(block, effect, variance), state.tally, Move.MEMBERSHIP, rng):
                add_anchor(block, state, marginal, partials, column)
