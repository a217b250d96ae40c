"""The likelihood with b and σ integrated out, and the joint draw of them that its Cholesky factor gives.

For k non-zero columns and m rows, it is computed in the smaller of two spaces. By columns, with the precision matrix
P = X_AᵀX_A + diag(1/v),

    log p(y | A, v) = -½ log det P - ½ Σ log v_j - (n/2) log S,   S = yᵀy - yᵀX_A P⁻¹ X_Aᵀy.

S is the penalised RSS: the least value of ‖y - X_A b‖² + Σ b_j²/v_j. By rows, with C = I + X_A diag(v) X_Aᵀ, the same
likelihood is -½ log det C - (n/2) log S, and S = yᵀC⁻¹y.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesnc.posterior.state import Block, ChainState, cross_product, draw_variance, local_variance, log_fit_ratio
from bayesnc.solver.linalg.cholesky import Cholesky, back_solve, empty_cholesky, factorise_row, forward_solve
from bayesnc.solver.linalg.partials import Partials, Regression, add, drop, empty_partials, take_out
from bayesnc.solver.linalg.vectors import assign, dot, fill, subtract, subtract_rows, subtract_tails
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel, spliced

#: The most rows of any matrix that a move factorises.
LARGEST_FACTOR = 1024
#: A squared pivot below this share of its column's squared norm is rounding error.
LEAST_PIVOT = 1e-14
#: Below this share of yᵀy, S has lost too many digits as a difference, and is taken from the residuals.
_CANCELLED = 1e-7
#: Columns are added to the kernel this many at a time, so that they stay in the processor's nearest cache.
_TOGETHER = 32


class Marginal(NamedTuple):
    """A support, with the factor of its P or C."""

    size: Integers  #: one element: k
    support: Integers
    factor: Cholesky
    forward: Floats  #: the forward solve of X_Aᵀy, or by rows of y
    rss: Floats  #: one element: S
    #: X diag(u) Xᵀ, for the weights in `in_kernel`. A move that changes few columns need not form it again.
    #: Gain: with more effects than rows, 2 times the effective draws in a second
    kernel: Floats
    in_kernel: Floats  #: by column
    # The rest is room to work in.
    border: Floats  #: a row of the factor
    rows: Integers  #: as many indices
    coefs: Floats  #: the mean of b, or a draw of it, in the order of the factor
    unit: Floats  #: see `weigh_member`
    changed: Integers  #: the columns whose u has changed since the kernel was formed
    changes: Floats  #: by how much
    multiples: Floats  #: of some of those columns, for one row of the kernel
    residual: Floats  #: y less the fit of `coefs`
    direction: Floats  #: by anchor: see `relocate`
    weights: Floats  #: by anchor: those of its proposal


def empty_marginal(block: Block) -> Marginal:
    """The marginal of the empty support, with room for any other."""
    rows = block.response.size
    most = min(block.p, rows, LARGEST_FACTOR) + _TOGETHER
    return Marginal(
        size=np.zeros(1, np.int64),
        support=np.zeros(block.p, np.int64),
        factor=empty_cholesky(most),
        forward=np.zeros(most),
        rss=np.zeros(1),
        kernel=np.zeros((rows, rows) if rows < min(block.p, LARGEST_FACTOR + 1) else (0, 0)),
        in_kernel=np.zeros(block.p),
        border=np.zeros(most),
        rows=np.zeros(most, np.int64),
        coefs=np.zeros(most),
        unit=np.zeros(most),
        changed=np.zeros(block.p, np.int64),
        changes=np.zeros(block.p),
        multiples=np.zeros(_TOGETHER),
        residual=np.zeros(rows),
        direction=np.zeros(block.anchors),
        weights=np.zeros(block.anchors),
    )


@inlined
def by_columns(block: Block, count: int) -> bool:
    """Whether, for a support of that size, the Cholesky factor is that of P."""
    return count <= block.response.size


@inlined
def factor_cost(block: Block, count: int) -> float:
    """About how many multiplications' time `factorise` takes.

    A Cholesky factor takes size³/6. Each entry takes about 12 more, since a short row costs more than its length, and
    a share of the products that form it. The numbers were fitted to timings, and set only how often moves are made.
    """
    size = min(count, block.response.size)
    if size > LARGEST_FACTOR:
        return math.inf
    if by_columns(block, count):
        # A product that is kept serves all the factorisations of a sweep.
        products = 0.05 * block.product_cost if len(block.gram) == block.p else 0.25 * block.response.size
        return size * size * (size / 6.0 + 12.0 + products)
    return size * size * (size / 6.0 + 12.0 + 0.15 * count)


@spliced
def support_of(marginal: Marginal) -> Integers:
    """Return the support's columns, in the order of the factor."""
    return marginal.support[: marginal.size[0]]


@inlined
def take_support(block: Block, state: ChainState, marginal: Marginal) -> None:
    """Make the marginal's support the state's."""
    for column in range(len(block.columns)):
        state.included[column] = False
    for column in support_of(marginal):
        state.included[column] = True


@kernel
def factorise(block: Block, marginal: Marginal, support: Integers, relative: Floats, log_slab: float) -> float:
    """Make `marginal` that of this support, with v = V u. Return log p(y | A, v), up to a constant."""
    marginal.size[0] = support.size
    for i in range(support.size):
        marginal.support[i] = support[i]
    slab = math.exp(log_slab)
    factor = marginal.factor
    size = factor.size[0] = min(support.size, block.response.size)
    log_determinant = 0.0
    if by_columns(block, support.size):
        for i in range(size):
            column = support[i]
            for other in range(i, size):
                factor.upper[i, other] = cross_product(block, column, support[other])
            variance = slab * relative[column]
            ridge = max(1.0 / variance, LEAST_PIVOT * block.squares[column])
            log_determinant += math.log(factorise_row(factor, i, ridge, marginal.rows, marginal.border) * variance)
            marginal.forward[i] = block.xty[column]
        forward_solve(factor, marginal.forward)
        yty = dot(block.response, block.response)
        rss = yty - dot(marginal.forward[:size], marginal.forward)
        if rss < _CANCELLED * yty:
            rss = _rss_from_residuals(block, marginal, relative, slab)
    else:
        _update_kernel(block, marginal, relative)
        for i in range(size):
            fill(factor.upper[i][i:size], 0.0)
            subtract(factor.upper[i][i:size], -slab, marginal.kernel[i][i:size])
            log_determinant += math.log(factorise_row(factor, i, 1.0, marginal.rows, marginal.border))
        assign(marginal.forward[:size], block.response)
        forward_solve(factor, marginal.forward)
        rss = dot(marginal.forward[:size], marginal.forward)
    marginal.rss[0] = rss + block.rounding
    return log_fit_ratio(block, marginal.rss[0], block.n) - 0.5 * log_determinant


@kernel
def _rss_from_residuals(block: Block, marginal: Marginal, relative: Floats, slab: float) -> float:
    """S is least at the mean of b, so an error in that mean hardly changes it."""
    support = support_of(marginal)
    means = marginal.coefs[: support.size]
    assign(means, marginal.forward)
    back_solve(marginal.factor, means)
    assign(marginal.residual, block.response)
    subtract_rows(marginal.residual, block.columns, support, means)
    rss = dot(marginal.residual, marginal.residual)
    for i in range(support.size):
        rss += means[i] * means[i] / (slab * relative[support[i]])
    return rss


@inlined
def forget_kernel(block: Block, marginal: Marginal) -> None:
    """Discard the kernel: once every u has changed, it is quicker to begin again."""
    fill(marginal.in_kernel[: len(block.columns)], 0.0)


@kernel
def _update_kernel(block: Block, marginal: Marginal, relative: Floats) -> None:
    wanted = marginal.changes[: len(block.columns)]
    fill(wanted, 0.0)
    for column in support_of(marginal):
        wanted[column] = relative[column]
    count = 0
    held = 0.0
    for column in range(wanted.size):
        change = wanted[column] - marginal.in_kernel[column]
        held += marginal.in_kernel[column]
        marginal.in_kernel[column] = wanted[column]
        marginal.changed[count] = column
        marginal.changes[count] = change
        count += change != 0.0
    rows = len(marginal.kernel)
    if held == 0.0:
        for i in range(rows):
            fill(marginal.kernel[i][i:], 0.0)
    for first in range(0, count, _TOGETHER):
        columns = marginal.changed[first : min(first + _TOGETHER, count)]
        for i in range(rows):
            for place in range(columns.size):
                marginal.multiples[place] = -marginal.changes[first + place] * block.columns[columns[place], i]
            subtract_tails(marginal.kernel[i][i:], block.columns, i, columns, marginal.multiples)


@kernel
def draw_jointly(block: Block, state: ChainState, marginal: Marginal, rng: Generator) -> None:
    """Draw σ² ~ InvGamma(n/2, S/2), and then b_A ~ N(P⁻¹X_Aᵀy, σ²P⁻¹). The marginal must be the state's."""
    support = support_of(marginal)
    state.variance[0] = draw_variance(block, marginal.rss[0], block.n, rng)
    sd = math.sqrt(state.variance[0])
    fill(state.coefs[: len(block.columns)], 0.0)
    draw = marginal.coefs[: marginal.factor.size[0]]
    for i in range(draw.size):
        draw[i] = sd * rng.standard_normal()
    if by_columns(block, support.size):
        subtract(draw, -1.0, marginal.forward)
        back_solve(marginal.factor, draw)
        for i in range(draw.size):
            state.coefs[support[i]] = draw[i]
        return
    # Bhattacharya, Chakraborty and Mallick (2016): draw b and the noise from their priors, and correct b.
    subtract(draw, -1.0, block.response)
    for j in support:
        state.coefs[j] = sd * math.sqrt(local_variance(state, j)) * rng.standard_normal()
        subtract(draw, state.coefs[j], block.columns[j])
    forward_solve(marginal.factor, draw)
    back_solve(marginal.factor, draw)
    for j in support:
        state.coefs[j] += local_variance(state, j) * dot(block.columns[j], draw)


# Every anchor's partial regression on the support, kept up to date, so that weighing one takes a few operations.
#
# `linalg.partials` has the update. Here the support's XᵀX has 1/v added to its diagonal. Adding an anchor multiplies
# det P by q = unexplained + 1/v, and lowers S by gradient²/q.

#: The largest support for which they are kept.
_LARGEST = 256


class Effect(NamedTuple):
    """What one column does, given the rest of the support."""

    precision: float  #: q
    forward: float  #: its square is what the column takes off S
    rss_with: float
    rss_without: float


def anchors_partials(block: Block) -> Partials:
    """Make the anchors' partial regressions, with room for any support that may use them."""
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
    """Compute every anchor's partial regression on the marginal's support."""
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
    """Add an anchor to the support, at the u that the state has for it."""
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
