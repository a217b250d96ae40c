"""What the compiled sampler works on: a block of columns, and one chain's state on it."""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.linalg.vectors import dot
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, spliced

#: V is kept below e to this power. Only a perfect fit gets there, and beyond it 1/v would be lost in rounding.
LARGEST_LOG_SLAB = 30.0


class Block(NamedTuple):
    """The columns that a sweep visits: first the anchor set, and then a subsample of the others (see `target`).

    Compiled code numbers a column by its place in the block.
    """

    n: float  #: the sample size, less the rank of the intercept and the unpenalised columns
    p: int  #: all the columns in the prior
    columns: Floats  #: one in each row
    squares: Floats  #: ‖x_j‖²
    xty: Floats
    response: Floats
    yty: float
    floor: float  #: added to every residual sum of squares, so that a perfect fit has a proper posterior
    gram: Floats  #: XᵀX of the anchor set
    neighbours: Integers  #: for each anchor, the anchors that are most correlated with it
    inverse_sampling_rate: float  #: 1 / the chance that a zero outside the anchor set is in the subsample


class ChainState(NamedTuple):
    """The parameters, and room for the moves that work on them. Arrays by column have room for any block."""

    variance: Floats  #: one element: σ²
    log_inclusion: Floats  #: one element: log π
    log_slab: Floats  #: one element: log V
    coefs: Floats
    local_variances: Floats  #: v, which is part of the state only where b is not zero
    support: Integers  #: room for a list of columns
    values: Floats  #: room for a value for each of those
    residual: Floats  #: room for y - Xb


def empty_state(block: Block) -> ChainState:
    """The state with b = 0."""
    return ChainState(
        variance=np.ones(1),
        log_inclusion=np.zeros(1),
        log_slab=np.zeros(1),
        coefs=np.zeros(block.p),
        local_variances=np.ones(block.p),
        support=np.zeros(block.p, np.int64),
        values=np.zeros(block.p),
        residual=np.zeros(block.response.size),
    )


@inlined
def is_anchor(block: Block, column: int) -> bool:
    """Is this column visited in every sweep?"""
    return column < len(block.gram)


@inlined
def cross_product(block: Block, first: int, second: int) -> float:
    """The inner product of two columns."""
    if is_anchor(block, max(first, second)):
        return block.gram[first, second]
    return dot(block.columns[first], block.columns[second])


@spliced
def find_support(block: Block, state: ChainState) -> Integers:
    """The non-zero columns, as a view of `state.support`."""
    count = 0
    for j in range(len(block.columns)):
        if state.coefs[j] != 0.0:
            state.support[count] = j
            count += 1
    return state.support[:count]


@inlined
def prior_log_odds(state: ChainState) -> float:
    """log π / (1 - π)."""
    return state.log_inclusion[0] - math.log(-math.expm1(state.log_inclusion[0]))


@inlined
def log_hyperprior(block: Block, log_inclusion: float, log_slab: float) -> float:
    """The prior's log density of (log π, log V). If x / (1 + x) is uniform, log x has the density x / (1 + x)²."""
    if not (-math.log(max(block.p, 2)) < log_inclusion < 0.0 and log_slab < LARGEST_LOG_SLAB):
        return -math.inf
    log_x = math.log(block.p) + log_inclusion + log_slab
    return log_x - 2.0 * math.log1p(math.exp(log_x))


@inlined
def scale_variances(block: Block, state: ChainState, log_factor: float) -> None:
    """Multiply V and every v by one factor."""
    state.log_slab[0] += log_factor
    factor = math.exp(log_factor)
    for column in range(len(block.columns)):
        state.local_variances[column] *= factor
