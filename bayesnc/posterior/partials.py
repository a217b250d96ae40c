"""Every anchor's partial regression on the support, kept up to date, so that weighing one takes a few operations.

With R the factor of P, z the forward solve of X_Aᵀy, and W = R⁻ᵀX_AᵀX, anchor j has the unexplained sum of squares
‖x_j‖² - ‖W_j‖², and the gradient x_jᵀy - W_jᵀz. Adding it multiplies det P by q = unexplained + 1/v, and lowers S by
gradient²/q. W gains a row as the support gains a column, and is rotated with R as it loses one. No inverse is formed:
on spectra that loses every digit.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.linalg.cholesky import delete_column, forward_solve, rotate_rows, update
from bayesnc.linalg.vectors import assign, dot, fill, subtract_rows
from bayesnc.posterior.likelihoods.variance import log_fit_ratio
from bayesnc.posterior.marginal import LEAST_PIVOT, Marginal
from bayesnc.posterior.state import Block, ChainState, cross_product, local_variance
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel

#: The largest support for which they are kept.
_LARGEST = 256


class Partials(NamedTuple):
    """They go with a `Marginal` by columns."""

    solved: Floats  #: W
    unexplained: Floats
    gradient: Floats
    unit: Floats  #: see `weigh_member`
    numbers: Integers  #: 0, 1, 2, ...
    direction: Floats  #: room for a value for each anchor
    weights: Floats  #: and for another


class Effect(NamedTuple):
    """What one column does, given the rest of the support."""

    precision: float  #: q
    forward: float  #: its square is what the column takes off S
    rss_with: float
    rss_without: float


def empty_partials(block: Block) -> Partials:
    """With room for any support that may use them."""
    most = min(block.p, block.response.size, _LARGEST)
    return Partials(
        solved=np.empty((most, block.anchors)),
        unexplained=np.zeros(block.anchors),
        gradient=np.zeros(block.anchors),
        unit=np.zeros(most),
        numbers=np.arange(most),
        direction=np.zeros(block.anchors),
        weights=np.zeros(block.anchors),
    )


@inlined
def partials_cost(block: Block, partials: Partials, count: int) -> float:
    """About how many multiplications' time it takes to form them, and to make the moves that use them."""
    if count > len(partials.solved):
        return math.inf
    return block.anchors * (60.0 + count * (count + 40.0 + 2.0 * block.product_cost))


@kernel
def form_partials(block: Block, marginal: Marginal, partials: Partials) -> None:
    """For the marginal's support."""
    assign(partials.unexplained, block.squares)
    assign(partials.gradient, block.xty)
    for position in range(marginal.size[0]):
        _form_row(block, marginal, partials, position)


@kernel
def _form_row(block: Block, marginal: Marginal, partials: Partials, position: int) -> None:
    row = partials.solved[position]
    column = marginal.support[position]
    for j in range(row.size):
        row[j] = cross_product(block, column, j)
    for i in range(position):
        marginal.border[i] = marginal.factor.upper[i, position]
    subtract_rows(row, partials.solved, partials.numbers[:position], marginal.border)
    reciprocal = marginal.factor.reciprocals[position]
    forward = marginal.forward[position]
    for j in range(row.size):
        row[j] *= reciprocal
        partials.unexplained[j] -= row[j] * row[j]
        partials.gradient[j] -= row[j] * forward


@inlined
def effect_of(block: Block, column: int, unexplained: float, gradient: float, variance: float, rss: float) -> Effect:
    """That of a column outside a support whose S is `rss`."""
    precision = max(unexplained, 0.0) + max(1.0 / variance, LEAST_PIVOT * block.squares[column])
    forward = gradient / math.sqrt(precision)
    return Effect(precision, forward, max(rss - forward * forward, LEAST_PIVOT * rss), rss)


@kernel
def weigh_member(marginal: Marginal, partials: Partials, position: int) -> Effect:
    """That of a column in the support. With s = R⁻ᵀe for its unit vector e, q is 1/‖s‖². s/‖s‖ is left in `unit`."""
    unit = partials.unit[: marginal.size[0]]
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
    for i in range(size):
        marginal.border[i] = partials.solved[i, column]
    update(marginal.factor, marginal.border, effect.precision)
    marginal.forward[size] = effect.forward
    marginal.rss[0] = effect.rss_with
    marginal.support[size] = column
    marginal.size[0] = size + 1
    state.included[column] = True
    _form_row(block, marginal, partials, size)


@kernel
def drop_member(state: ChainState, marginal: Marginal, partials: Partials, position: int) -> None:
    """The rotations leave its part of W in the last row."""
    state.included[marginal.support[position]] = False
    size = marginal.size[0] = marginal.size[0] - 1
    delete_column(marginal.factor, position)
    for i in range(position, size):
        marginal.support[i] = marginal.support[i + 1]
        cosine, sine = rotate_rows(marginal.factor, i, marginal.forward)
        above = partials.solved[i]
        below = partials.solved[i + 1]
        for j in range(above.size):
            old = above[j]
            above[j] = cosine * old + sine * below[j]
            below[j] = cosine * below[j] - sine * old
    last = partials.solved[size]
    forward = marginal.forward[size]
    marginal.rss[0] += forward * forward
    for j in range(last.size):
        partials.unexplained[j] += last[j] * last[j]
        partials.gradient[j] += last[j] * forward


@inlined
def position_of(marginal: Marginal, column: int) -> int:
    """The place of a member in the factor."""
    position = 0
    while marginal.support[position] != column:
        position += 1
    return position
