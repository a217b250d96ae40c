"""The collapsed moves, which integrate b and σ out. `sweep.py` says when each can be afforded."""

import math

import numpy as np
from numpy.random import Generator

from bayesnc.posterior.marginal import (
    LEAST_PIVOT,
    Effect,
    Marginal,
    add_anchor,
    drop_member,
    effect_of,
    factor_cost,
    factorise,
    log_bayes_factor,
    partials_cost,
    position_of,
    take_support,
    weigh_member,
)
from bayesnc.posterior.state import (
    Block,
    ChainState,
    Move,
    accepts,
    find_support,
    is_anchor,
    likeliest_variance,
    local_variance,
    log_hyperprior,
    prior_odds,
    step_of_any_width,
)
from bayesnc.solver.linalg.partials import Partials
from bayesnc.solver.linalg.vectors import fill, subtract_rows
from bayesnc.support.jit.decorators import kernel

# MEMBERSHIP. Propose that each anchor in turn enter or leave the support, with b and σ integrated out.
#
# A column outside the support has no v, so it is given one from the prior. That adds the same density to both states,
# and the odds of being in the support are its prior odds times the column's Bayes factor. Those odds, or their
# reciprocal, are the acceptance ratio. Unlike `columns`, this lets the other coefficients make room, which collinear
# columns need.
#
# Gain: on collinear columns, 1.6 times the effective draws in a second.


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


# RELOCATE. Offer one column's effect, with its v, to whichever anchor could stand in for it, with b and σ integrated
# out.
#
# Choose a member of the support uniformly, and lift it out. Given the rest, every anchor that is free, the member
# itself included, gets a weight w that is close to B, its Bayes factor times its prior weight. Propose one of the
# others in proportion to its weight. The way back has the same rest, and so the same weights. With Z their sum, the
# acceptance ratio is
#
#     (B_new / w_new) / (B_old / w_old) · (Z - w_old) / (Z - w_new).
#
# This is Liu's (1996) Metropolised Gibbs step, with rough weights: they take no
# logarithm, and so the processor computes several at once.
#
# Gain: with more effects than rows, 1.3 times the effective draws in a second. On 600 collinear columns the rough
# weights give 1.4 times as many as exact ones would.

#: If S would grow by more than this factor without the member, the others' S would be lost in rounding.
_DOMINANT = 1e10


@kernel
def relocate(block: Block, state: ChainState, marginal: Marginal, partials: Partials, rng: Generator) -> None:
    """The support must not be empty."""
    size = marginal.size[0]
    position = int(size * rng.random())
    old = marginal.support[position]
    held = weigh_member(marginal, position)
    if not is_anchor(block, old) or held.rss_without > _DOMINANT * held.rss_with:
        return
    # With the member lifted out, each anchor gets back its part along this direction.
    direction = marginal.direction
    fill(direction, 0.0)
    subtract_rows(direction, partials.solved, partials.numbers[position:size], marginal.unit[position:])
    variance = local_variance(state, old)
    state.included[old] = False
    _weigh_anchors(block, state, marginal, partials, held, variance)
    state.included[old] = True

    weights = marginal.weights
    old_weight = weights[old]
    weights[old] = 0.0
    others = 0.0
    for j in range(weights.size):
        others += weights[j]
    new = -1
    left = others * rng.random()
    while left >= 0.0 and new < weights.size - 1:
        new += 1
        left -= weights[new]
    if not weights[new] > 0.0:
        return
    weights[old] = old_weight
    unexplained = partials.unexplained[new] + direction[new] ** 2
    gradient = partials.gradient[new] - direction[new] * held.forward
    offered = effect_of(block, new, unexplained, gradient, variance, held.rss_without)
    log_ratio = log_bayes_factor(block, offered, variance) - log_bayes_factor(block, held, variance)
    log_ratio += math.log(block.weights[new] / block.weights[old])
    proposals = old_weight * others / (weights[new] * (max(others - weights[new], 0.0) + old_weight))
    if accepts(log_ratio + math.log(proposals), state.tally, Move.RELOCATE, rng):
        drop_member(state, marginal, partials, position)
        state.relative[new] = state.relative[old]
        add_anchor(block, state, marginal, partials, new)


@kernel
def _weigh_anchors(
    block: Block, state: ChainState, marginal: Marginal, partials: Partials, held: Effect, variance: float
) -> None:
    """A weight goes as (1 + d/32)⁻³² / √q, which is near exp(-d) / √q for a log likelihood d below the best's."""
    weights = marginal.weights
    ridge = 1.0 / variance
    for j in range(weights.size):
        precision = max(partials.unexplained[j] + marginal.direction[j] ** 2, LEAST_PIVOT * block.squares[j]) + ridge
        gradient = partials.gradient[j] - marginal.direction[j] * held.forward
        weights[j] = 0.0 if state.included[j] else gradient * gradient / precision
    best = 0.0
    for j in range(weights.size):
        best = max(best, weights[j])
    rss = max(held.rss_without - best, held.rss_without / _DOMINANT)
    rate = 1.0 / (64.0 * likeliest_variance(block, rss))
    for j in range(weights.size):
        precision = max(partials.unexplained[j] + marginal.direction[j] ** 2, LEAST_PIVOT * block.squares[j]) + ridge
        power = min(1.0 + (best - weights[j]) * rate, 1e6)
        for _ in range(5):
            power *= power
        weights[j] = 0.0 if state.included[j] else block.weights[j] / (power * math.sqrt(precision))


# RESCALE. Multiply V and every v by one factor, with b and σ integrated out.
#
# Given the v_j, V can hardly move, and given V and b nor can they. So take u_j = v_j/V as the parameters, whose prior
# is a standard exponential whatever V is, and make a symmetric step in log V with them fixed. The acceptance ratio is
# that of the marginal likelihoods, times that of the prior of log V.
#
# Gain: with more effects than rows, 5 times the effective draws in a second.


@kernel
def rescale(block: Block, state: ChainState, marginal: Marginal, current: float, rng: Generator) -> float:
    """Propose to multiply V and every v by one factor.

    `current` is the state's log marginal likelihood. Return that of the state that results.
    """
    log_slab = state.log_slab[0] + step_of_any_width(0.3, 3.0, rng)
    before = log_hyperprior(block, state.log_inclusion[0], state.log_slab[0])
    after = log_hyperprior(block, state.log_inclusion[0], log_slab)
    proposed = factorise(block, marginal, find_support(block, state), state.relative, log_slab)
    if not accepts(proposed - current + after - before, state.tally, Move.RESCALE, rng):
        return current
    state.log_slab[0] = log_slab
    return proposed


# RESIZE. Trade π against V, with b and σ integrated out. It helps where the data cannot tell sparse from dense.
#
# Give each column a uniform variable U_j, and say that it is in the support if U_j is below its prior probability q_j,
# which is π unless there are prior weights. Give it also a standard exponential u_j, with v_j = V u_j. The prior of
# these variables does not depend on π or V. With them all fixed, make a symmetric step from (log π, log V) to (log π +
# d, log V - d). That leaves x = pπV as it is, and with it the prior's density, inside its bounds. So the acceptance
# ratio is just that of the marginal likelihoods.
#
# The U_j are not stored, but drawn as needed, given the present support. If q_j falls to q'_j, a column in the support
# stays with probability q'_j/q_j. If it rises, one outside stays out with probability (1 - q'_j)/(1 - q_j). Minus the
# log of that probability is the column's hazard of changing.
#
# Gain: with many weak effects, 3 times the effective draws in a second.


@kernel
def resize(block: Block, state: ChainState, marginal: Marginal, current: float, budget: float, rng: Generator) -> float:
    """Propose to trade π against V.

    `current` is the state's log marginal likelihood, and the new one is returned. The block must be all of X.
    """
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


# JUMP. Exchange one explanation for another, all at once, with b and σ integrated out.
#
# Two sets of columns may fit equally well, though no path of single changes leads from one to the other. Chains that
# start far apart find such sets, and the sampler then lists them in pairs. Choose a pair uniformly. If the support has
# all of one set and none of the other, propose the reverse, with new u's from their prior. That is its own inverse, so
# the acceptance ratio is that of the marginal likelihoods, times the prior odds of each column that enters, over those
# of each that leaves.
#
# Gain: with two explanations, 1,000 times the effective draws in a second: without it the chains never meet.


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
    """Propose to exchange one explanation for another.

    `current` is the state's log marginal likelihood. Return that of the state that results.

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
