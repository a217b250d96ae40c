"""Exchange one explanation for another, all at once, with b and σ integrated out.

Two sets of columns may fit equally well, though no path of single changes leads from one to the other. Chains that
start far apart find such sets, and the sampler then lists them in pairs. Choose a pair uniformly. If the support has
all of one set and none of the other, propose the reverse, with new u's from their prior. That is its own inverse, so
the acceptance ratio is that of the marginal likelihoods, times the prior odds of each column that enters, over those
of each that leaves.

Gain: with two explanations, 1,000 times the effective draws in a second: without it the chains never meet.
"""

import math

import numpy as np
from numpy.random import Generator

from bayesnc.posterior.marginal import Marginal, factor_cost, factorise, take_support
from bayesnc.posterior.moves.metropolis import Move, accepts
from bayesnc.posterior.state import Block, ChainState, prior_odds
from bayesnc.support.jit.decorators import kernel


@kernel
def jump(
    block: Block,
    state: ChainState,
    marginal: Marginal,
    pairs: np.ndarray,
    current: float,
    budget: float,
    rng: Generator,
) -> float:
    """`current` is the state's log marginal likelihood. Return that of the state that results.

    A row of `pairs` has 1 for the anchors of one set, -1 for those of the other, and else 0.
    """
    sides = pairs[int(len(pairs) * rng.random())]
    agreeing = 0
    members = 0
    for j in range(sides.size):
        agreeing += sides[j] if state.included[j] else -sides[j]
        members += abs(sides[j])
    if abs(agreeing) < members:
        return current
    count = 0
    log_prior_ratio = 0.0
    for column in range(len(block.columns)):
        included = state.included[column]
        if column < sides.size and sides[column] != 0:
            included = not included
            log_prior_ratio += (1 if included else -1) * math.log(prior_odds(state) * block.weights[column])
            if included:
                state.relative[column] = rng.standard_exponential()
        state.support[count] = column
        count += included
    if factor_cost(block, count) > budget:
        return current
    proposed = factorise(block, marginal, state.support[:count], state.relative, state.log_slab[0])
    if not accepts(proposed - current + log_prior_ratio, state.tally, Move.JUMP, rng):
        return current
    take_support(block, state, marginal)
    return proposed
