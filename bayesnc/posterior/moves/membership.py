"""Gibbs sampling of whether each anchor is in the support, with b and σ integrated out.

A column outside the support has no v, so it is given one from the prior. That adds the same density to both states,
and the odds of being in the support are π/(1 - π) times the column's Bayes factor. Unlike `columns`, this lets the
other coefficients make room, which is what collinear columns need.
"""

import math

from numpy.random import Generator

from bayesnc.posterior.marginal import Marginal, add_weighed, by_columns, drop_position, factor_cost, weigh_addition
from bayesnc.posterior.state import Block, ChainState, prior_log_odds
from bayesnc.support.jit.decorators import inlined, kernel


@inlined
def membership_is_affordable(block: Block, count: int, budget: float) -> bool:
    """Does a pass cost no more than the budget, for a support of that size? Each anchor takes a forward solve."""
    cost = len(block.gram) * count * (0.5 * count + 40.0)
    return by_columns(block, count) and max(cost, factor_cost(block, count)) <= budget


@kernel
def redraw_membership(block: Block, state: ChainState, marginal: Marginal, budget: float, rng: Generator) -> None:
    """The support must be affordable, and it stays so."""
    slab = math.exp(state.log_slab[0])
    log_odds = prior_log_odds(state)
    for column in range(len(block.gram)):
        local = slab * rng.standard_exponential()
        if marginal.included[column]:
            local = state.local_variances[column]
            position = 0
            while marginal.support[position] != column:
                position += 1
            drop_position(marginal, position)
        if membership_is_affordable(block, marginal.size[0] + 1, budget):
            addition = weigh_addition(block, marginal, column, local)
            if rng.random() * (1.0 + math.exp(-addition.log_bayes_factor - log_odds)) < 1.0:
                state.local_variances[column] = local
                add_weighed(marginal, column, addition)
