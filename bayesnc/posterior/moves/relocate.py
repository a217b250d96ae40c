"""Offer one column's effect, with its v, to whichever anchor could stand in for it, with b and σ integrated out.

Choose a member of the support uniformly, and lift it out. Given the rest, every anchor that is free, the member itself
included, gets a weight w that is close to B, its Bayes factor times its prior weight. Propose one of the others in
proportion to its weight. The way back has the same rest, and so the same weights. With Z their sum, the acceptance
ratio is

    (B_new / w_new) / (B_old / w_old) · (Z - w_old) / (Z - w_new).

This is Liu's (1996) Metropolised Gibbs step, with rough weights: they take no
logarithm, and so the processor computes several at once.

Gain: with more effects than rows, 1.3 times the effective draws in a second. On 600 collinear columns the rough
weights give 1.4 times as many as exact ones would.
"""

import math

from numpy.random import Generator

from bayesnc.posterior.likelihoods.variance import likeliest_variance
from bayesnc.posterior.marginal import LEAST_PIVOT, Marginal
from bayesnc.posterior.moves.metropolis import Move, accepts
from bayesnc.posterior.partials import (
    Effect,
    add_anchor,
    drop_member,
    effect_of,
    log_bayes_factor,
    weigh_member,
)
from bayesnc.posterior.state import Block, ChainState, is_anchor, local_variance
from bayesnc.solver.linalg.partials import Partials
from bayesnc.solver.linalg.vectors import fill, subtract_rows
from bayesnc.support.jit.decorators import kernel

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
