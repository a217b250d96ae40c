"""What the compiled sampler works on: a block of columns, and one chain's state on it."""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.linalg.vectors import dot
from bayesnc.solver.lasso.active_set import ActiveSet, sized_active_set
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined

#: The most rows of any matrix that a move factorises.
LARGEST_FACTOR = 1024
#: V is kept below e to this power. Only a perfect fit gets there, and beyond it 1/v would be lost in rounding.
LARGEST_LOG_SLAB = 30.0


class Block(NamedTuple):
    """The columns that a sweep visits. The first are always visited, and have a Gram matrix. The rest are a sample."""

    n: float  #: the sample size, less the rank of the intercept and the unpenalised columns
    p: int  #: all the columns in the prior
    columns: Floats  #: one in each row
    squares: Floats  #: ‖x_j‖²
    xty: Floats
    response: Floats
    yty: float
    floor: float  #: added to every residual sum of squares, so that a perfect fit has a proper posterior
    gram: Floats
    neighbours: Integers  #: for each column of gram, those that are most correlated with it
    boost: float  #: 1 / the chance that a zero outside gram is in the sample. It multiplies that column's odds


class Chain(NamedTuple):
    """b_j is 0, or else N(0, σ² v_j) with v_j exponential of mean V. Arrays by column have room for any block."""

    variance: Floats  #: one element: σ²
    log_share: Floats  #: one element: log π
    log_slab: Floats  #: one element: log V
    coefs: Floats
    scales: Floats  #: v, which means something only where b is not zero
    members: Integers  #: scratch: the non-zero columns come first
    proposed: Integers  #: scratch: the same, for a proposal
    residual: Floats
    active: ActiveSet  #: the factor of the last collapsed likelihood. Its `image` is R⁻ᵀ of the right-hand side
    sums: Floats  #: over sweeps, each gram column's conditional mean, P(b ≠ 0) and P(b > 0)


def empty_chain(block: Block, room: int) -> Chain:
    """A state for blocks of up to `room` columns."""
    rows = block.response.size
    return Chain(
        variance=np.ones(1),
        log_share=np.zeros(1),
        log_slab=np.zeros(1),
        coefs=np.zeros(room),
        scales=np.ones(room),
        members=np.zeros(room, np.int64),
        proposed=np.zeros(room, np.int64),
        residual=np.zeros(rows),
        active=sized_active_set(min(room, LARGEST_FACTOR) + 1, room),
        sums=np.zeros((3, len(block.gram))),
    )


@inlined
def cross(block: Block, first: int, second: int) -> float:
    """x_firstᵀ x_second."""
    if max(first, second) < len(block.gram):
        return block.gram[first, second]
    return dot(block.columns[first], block.columns[second])


@inlined
def list_members(block: Block, chain: Chain) -> int:
    """Put the non-zero columns in chain.members, and return their number."""
    count = 0
    for j in range(len(block.columns)):
        if chain.coefs[j] != 0.0:
            chain.members[count] = j
            count += 1
    return count


@inlined
def prior_log_odds(chain: Chain) -> float:
    """log π / (1 - π)."""
    return chain.log_share[0] - math.log(-math.expm1(chain.log_share[0]))


@inlined
def log_hyperprior(block: Block, log_share: float, log_slab: float) -> float:
    """log π is uniform on (-log max(p, 2), 0), and x / (1 + x) is uniform, with x = pπV. As a density of the logs."""
    if not (-math.log(max(block.p, 2)) < log_share < 0.0 and log_slab < LARGEST_LOG_SLAB):
        return -math.inf
    log_x = math.log(block.p) + log_share + log_slab
    return log_x - 2.0 * math.log1p(math.exp(log_x))
