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

from bayesnc.linalg.cholesky import (
    Cholesky,
    back_solve,
    downdate,
    empty_cholesky,
    factorise_row,
    forward_solve,
    squared_pivot,
    update,
)
from bayesnc.linalg.vectors import assign, dot, fill, subtract, subtract_tails
from bayesnc.posterior.state import Block, ChainState, cross_product
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel, spliced

#: The most rows of any matrix that a move factorises.
LARGEST_FACTOR = 1024


class Marginal(NamedTuple):
    """A support, with the factor of its P or C. Collapsed moves change this, and `draw_jointly` then changes b."""

    size: Integers  #: one element: k
    support: Integers
    included: np.ndarray  #: by column: is it in the support?
    factor: Cholesky
    forward: Floats  #: the forward solve of X_Aᵀy, or by rows of y
    border: Floats  #: room for a row of the factor
    rows: Integers  #: room for as many indices
    multipliers: Floats  #: room for a value for each column


def empty_marginal(block: Block) -> Marginal:
    """The marginal of the empty support, with room for any other."""
    most = min(block.p, block.response.size, LARGEST_FACTOR) + 1
    return Marginal(
        size=np.zeros(1, np.int64),
        support=np.zeros(block.p, np.int64),
        included=np.zeros(block.p, bool),
        factor=empty_cholesky(most),
        forward=np.zeros(most),
        border=np.zeros(most),
        rows=np.zeros(most, np.int64),
        multipliers=np.zeros(block.p),
    )


@inlined
def by_columns(block: Block, count: int) -> bool:
    """For a support of that size, is the factor that of P?"""
    return count <= block.response.size


@inlined
def factor_cost(block: Block, count: int) -> float:
    """About how many multiplications' time `factorise` takes. A short row costs more than its length."""
    size = min(count, block.response.size)
    if size > LARGEST_FACTOR:
        return math.inf
    return size * size * (size / 6.0 + 12.0 + (0.0 if by_columns(block, count) else 0.5 * count))


@spliced
def support_of(marginal: Marginal) -> Integers:
    """Its columns, in the order of the factor."""
    return marginal.support[: marginal.size[0]]


@kernel
def factorise(block: Block, marginal: Marginal, support: Integers, local_variances: Floats, scale: float) -> float:
    """Make `marginal` that of this support, with every v times `scale`. Return log p(y | A, v), up to a constant."""
    for column in support_of(marginal):
        marginal.included[column] = False
    marginal.size[0] = support.size
    for i in range(support.size):
        marginal.support[i] = support[i]
        marginal.included[support[i]] = True

    factor = marginal.factor
    size = factor.size[0] = min(support.size, block.response.size)
    log_determinant = 0.0
    if by_columns(block, support.size):
        for i in range(size):
            for other in range(i, size):
                factor.upper[i, other] = cross_product(block, support[i], support[other])
            ridge = 1.0 / (scale * local_variances[support[i]])
            log_determinant += math.log(factorise_row(factor, i, ridge, marginal.rows, marginal.border) / ridge)
            marginal.forward[i] = block.xty[support[i]]
    else:
        for i in range(size):
            for place, column in enumerate(support):
                marginal.multipliers[place] = -scale * local_variances[column] * block.columns[column, i]
            fill(factor.upper[i][i:size], 0.0)
            subtract_tails(factor.upper[i][i:size], block.columns, i, support, marginal.multipliers)
            log_determinant += math.log(factorise_row(factor, i, 1.0, marginal.rows, marginal.border))
        assign(marginal.forward[:size], block.response)
    forward_solve(factor, marginal.forward)
    return -0.5 * (log_determinant + block.n * math.log(penalized_rss(block, marginal)))


@inlined
def penalized_rss(block: Block, marginal: Marginal) -> float:
    """S, the least value of ‖y - X_A b‖² + Σ b_j²/v_j."""
    squares = dot(marginal.forward[: marginal.factor.size[0]], marginal.forward)
    return block.floor + (max(block.yty - squares, 0.0) if by_columns(block, marginal.size[0]) else squares)


class Addition(NamedTuple):
    """What adding one column would do to a factor of P."""

    log_bayes_factor: float  #: the change in log p(y | A, v)
    pivot_squared: float
    forward: float  #: the new last element of the forward solve


@kernel
def weigh_addition(block: Block, marginal: Marginal, column: int, local_variance: float) -> Addition:
    """det P is multiplied by the squared pivot, and S falls by the square of the forward solve's new element.

    The factor's new column is left in `marginal.border`, for `add_weighed`.
    """
    size = marginal.size[0]
    for i in range(size):
        marginal.border[i] = cross_product(block, column, marginal.support[i])
    unexplained = squared_pivot(marginal.factor, marginal.border, block.squares[column])
    pivot_squared = max(unexplained, 0.0) + 1.0 / local_variance
    forward = (block.xty[column] - dot(marginal.border[:size], marginal.forward)) / math.sqrt(pivot_squared)
    before = penalized_rss(block, marginal)
    after = max(before - forward * forward, block.floor)
    log_bayes_factor = -0.5 * math.log(pivot_squared * local_variance) - 0.5 * block.n * math.log(after / before)
    return Addition(log_bayes_factor, pivot_squared, forward)


@kernel
def add_weighed(marginal: Marginal, column: int, addition: Addition) -> None:
    """Add the column of the last call to `weigh_addition`."""
    size = marginal.size[0]
    update(marginal.factor, marginal.border, addition.pivot_squared)
    marginal.forward[size] = addition.forward
    marginal.support[size] = column
    marginal.included[column] = True
    marginal.size[0] = size + 1


@kernel
def drop_position(marginal: Marginal, position: int) -> None:
    """Drop a column from a factor of P."""
    marginal.included[marginal.support[position]] = False
    marginal.size[0] -= 1
    for i in range(position, marginal.size[0]):
        marginal.support[i] = marginal.support[i + 1]
    downdate(marginal.factor, position, marginal.forward)


@kernel
def draw_jointly(block: Block, state: ChainState, marginal: Marginal, rng: Generator) -> None:
    """Draw σ² ~ InvGamma(n/2, S/2), and then b_A ~ N(P⁻¹X_Aᵀy, σ²P⁻¹). The marginal must be at the state's v."""
    support = support_of(marginal)
    state.variance[0] = 0.5 * penalized_rss(block, marginal) / rng.standard_gamma(0.5 * block.n)
    sd = math.sqrt(state.variance[0])
    fill(state.coefs[: len(block.columns)], 0.0)
    draw = marginal.border[: marginal.factor.size[0]]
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
        state.coefs[j] = sd * math.sqrt(state.local_variances[j]) * rng.standard_normal()
        subtract(draw, state.coefs[j], block.columns[j])
    forward_solve(marginal.factor, draw)
    back_solve(marginal.factor, draw)
    for j in support:
        state.coefs[j] += state.local_variances[j] * dot(block.columns[j], draw)
