"""Every anchor's partial regression on the support, kept up to date, so that weighing one takes a few operations.

`linalg.partials` has the update. Here the support's XᵀX has 1/v added to its diagonal. Adding an anchor multiplies
det P by q = unexplained + 1/v, and lowers S by gradient²/q.
"""

import math
from typing import NamedTuple

from bayesnc.posterior.likelihoods.variance import log_fit_ratio
from bayesnc.posterior.marginal import LEAST_PIVOT, Marginal
from bayesnc.posterior.state import Block, ChainState, cross_product, local_variance
from bayesnc.solver.linalg.cholesky import forward_solve
from bayesnc.solver.linalg.partials import Partials, Regression, add, drop, empty_partials, take_out
from bayesnc.solver.linalg.vectors import assign, dot, fill
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import inlined, kernel, spliced

#: The largest support for which they are kept.
_LARGEST = 256


class Effect(NamedTuple):
    """What one column does, given the rest of the support."""

    precision: float  #: q
    forward: float  #: its square is what the column takes off S
    rss_with: float
    rss_without: float


def anchors_partials(block: Block) -> Partials:
    """With room for any support that may use them."""
    anchors = slice(block.anchors)
    return empty_partials(min(block.p, block.response.size, _LARGEST), block.squares[anchors], block.xty[anchors])


@inlined
def partials_cost(block: Block, partials: Partials, count: int) -> float:
    """About how many multiplications' time it takes to form them, and to make the moves that use them.

    For each anchor: 60 for its draws, and for each member a row of W, 40 for the moves, and any product to be formed.
    The numbers were fitted to timings. They set only how often the moves are made, and never the posterior.
    """
    if count > len(partials.solved):
        return math.inf
    return block.anchors * (60.0 + count * (count + 40.0 + 2.0 * block.product_cost))


@spliced
def _regression(marginal: Marginal) -> Regression:
    return Regression(marginal.support, marginal.factor, marginal.forward, marginal.rss, marginal.border)


@inlined
def _form_products(block: Block, column: int, row: Floats) -> None:
    for j in range(row.size):
        row[j] = cross_product(block, column, j)


@kernel
def form_partials(block: Block, marginal: Marginal, partials: Partials) -> None:
    """For the marginal's support."""
    assign(partials.unexplained, block.squares)
    assign(partials.gradient, block.xty)
    for position in range(marginal.size[0]):
        _form_products(block, marginal.support[position], partials.solved[position])
        take_out(_regression(marginal), partials, position)


@inlined
def effect_of(block: Block, column: int, unexplained: float, gradient: float, variance: float, rss: float) -> Effect:
    """The effect of a column that is outside a support whose S is `rss`."""
    precision = max(unexplained, 0.0) + max(1.0 / variance, LEAST_PIVOT * block.squares[column])
    forward = gradient / math.sqrt(precision)
    return Effect(precision, forward, max(rss - forward * forward, LEAST_PIVOT * rss), rss)


@kernel
def weigh_member(marginal: Marginal, position: int) -> Effect:
    """A member's effect. With s = R⁻ᵀe for its unit vector e, q is 1/‖s‖². s/‖s‖ is left in `marginal.unit`."""
    unit = marginal.unit[: marginal.size[0]]
    fill(unit, 0.0)
    unit[position] = 1.0
    forward_solve(marginal.factor, unit)
    precision = 1.0 / dot(unit, unit)
    root = math.sqrt(precision)
    for i in range(unit.size):
        unit[i] *= root
    forward = dot(unit, marginal.forward)
    return Effect(precision, forward, marginal.rss[0], marginal.rss[0] + forward * forward)


@inlined
def log_bayes_factor(block: Block, effect: Effect, variance: float) -> float:
    """log p(y | A, v) with the column, less that without it."""
    return log_fit_ratio(block, effect.rss_with, effect.rss_without) - 0.5 * math.log(effect.precision * variance)


@kernel
def add_anchor(block: Block, state: ChainState, marginal: Marginal, partials: Partials, column: int) -> None:
    """At the u that the state has for it."""
    size = marginal.size[0]
    variance = local_variance(state, column)
    effect = effect_of(
        block, column, partials.unexplained[column], partials.gradient[column], variance, marginal.rss[0]
    )
    _form_products(block, column, partials.solved[size])
    add(_regression(marginal), partials, column, effect.precision)
    marginal.rss[0] = effect.rss_with
    marginal.size[0] = size + 1
    state.included[column] = True


@kernel
def drop_member(state: ChainState, marginal: Marginal, partials: Partials, position: int) -> None:
    """Take the column at that position out of the support."""
    state.included[marginal.support[position]] = False
    marginal.size[0] -= 1
    drop(_regression(marginal), partials, position)


@inlined
def position_of(marginal: Marginal, column: int) -> int:
    """The place of a member in the factor."""
    position = 0
    while marginal.support[position] != column:
        position += 1
    return position
