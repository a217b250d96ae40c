"""What the compiled sampler works on: a block of columns, and one chain's state on it."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesnc.solver.linalg.vectors import assign, dot, subtract_rows
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel, spliced

# What the moves share: their names, the count of what each has accepted, and the Metropolis rule.

#: A random walk in one dimension mixes best with steps of about this many standard deviations.
STEP_WIDTH = 2.4


class Move(IntEnum):
    """A row of a tally, which counts the proposals and the acceptances. Each has the section of its name in `moves`."""

    COLUMNS = 0
    HYPERPARAMETERS = 1
    INTERWEAVE = 2
    MEMBERSHIP = 3
    RELOCATE = 4
    RESCALE = 5
    RESIZE = 6
    JUMP = 7
    STRETCH = 8  #: from here on, they are for the logistic likelihood alone
    SLIDE = 9
    TOGGLE = 10
    SHIFT = 11


@inlined
def accepts(log_ratio: float, tally: Floats, move: Move, rng: Generator) -> bool:
    """Accept a proposal with probability min(1, exp(log_ratio)). The log of a uniform draw is minus an exponential one.

    The accepted ratios are added up, so that a test can compare them with the change in the posterior's density.
    """
    tally[move.value, 0] += 1.0
    if not log_ratio > -rng.standard_exponential():
        return False
    tally[move.value, 1] += 1.0
    tally[move.value, 2] += log_ratio
    return True


@inlined
def step_of_any_width(least: float, most: float, rng: Generator) -> float:
    """A normal step whose width is log-uniform, so that no width has to be tuned. It is symmetric about zero."""
    return least * (most / least) ** rng.random() * rng.standard_normal()


#: V is kept below e to this power. Only a fit that is perfect to the last digit gets there.
LARGEST_LOG_SLAB = 60.0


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
    largest_log_x: float  #: where the prior of x = pπV is cut off
    largest_log_inclusion: float  #: and that of π
    weights: Floats  #: of the block's columns in the prior: see `prior`
    weight_counts: Floats  #: among all the columns: a row for each weight other than 1, with how many have it
    anchors: int  #: how many of the columns are anchors
    gram: Floats  #: XᵀX of the anchor set, or empty. An entry that is NaN is computed when it is first needed
    product_cost: float = 0.0  #: the multiplications that such an entry takes
    overhead: float = 0.0  #: the time that the likelihood's own step takes in each sweep, in multiplications
    inverse_sampling_rate: float = 1.0  #: 1 / the chance that a zero outside the anchor set is in the subsample
    #: the residual sum of squares that rounding alone leaves. It keeps a perfect fit's posterior proper
    rounding: float = 0.0
    known_variance: float = 0.0  #: σ², if the likelihood fixes it; and else 0


class ChainState(NamedTuple):
    """The parameters, and room for the moves that work on them. Arrays by column have room for any block."""

    variance: Floats  #: one element: σ²
    log_inclusion: Floats  #: one element: log π
    log_slab: Floats  #: one element: log V
    coefs: Floats
    included: np.ndarray  #: the support. The collapsed moves change this, and b is then drawn to match
    relative: Floats  #: u = v/V, which is part of the state only in the support
    support: Integers  #: room for a list of columns
    values: Floats  #: room for a value for each of those
    residual: Floats  #: room for y - Xb
    tally: Floats  #: for each move: its proposals, its acceptances, and the sum of their log acceptance ratios


def empty_state(block: Block) -> ChainState:
    """The state with b = 0."""
    return ChainState(
        variance=np.ones(1),
        log_inclusion=np.zeros(1),
        log_slab=np.zeros(1),
        coefs=np.zeros(block.p),
        included=np.zeros(block.p, bool),
        relative=np.ones(block.p),
        support=np.zeros(block.p, np.int64),
        values=np.zeros(block.p),
        residual=np.zeros(block.response.size),
        tally=np.zeros((len(Move), 3)),
    )


@inlined
def is_anchor(block: Block, column: int) -> bool:
    """Whether a column is visited in every sweep."""
    return column < block.anchors


@inlined
def cross_product(block: Block, first: int, second: int) -> float:
    """The inner product of two columns."""
    if max(first, second) >= len(block.gram):
        return dot(block.columns[first], block.columns[second])
    if math.isnan(block.gram[first, second]):
        block.gram[first, second] = block.gram[second, first] = dot(block.columns[first], block.columns[second])
    return block.gram[first, second]


@spliced
def find_support(block: Block, state: ChainState) -> Integers:
    """The columns of the support, as a view of `state.support`."""
    count = 0
    for j in range(len(block.columns)):
        state.support[count] = j
        count += state.included[j]
    return state.support[:count]


@inlined
def local_variance(state: ChainState, column: int) -> float:
    """v_j, the variance of a non-zero coefficient over σ²."""
    return math.exp(state.log_slab[0]) * state.relative[column]


@inlined
def prior_odds(state: ChainState) -> float:
    """π / (1 - π). Times a column's weight, they are its prior odds of being in the support."""
    return 1.0 / math.expm1(-state.log_inclusion[0])


@inlined
def log_hyperprior(block: Block, log_inclusion: float, log_slab: float) -> float:
    """The prior's log density of (log π, log V). If x / (1 + x) is uniform, log x has the density x / (1 + x)²."""
    if not (-math.log(max(block.p, 2)) < log_inclusion < block.largest_log_inclusion and log_slab < LARGEST_LOG_SLAB):
        return -math.inf
    log_x = math.log(block.p) + log_inclusion + log_slab
    return log_x - 2.0 * math.log1p(math.exp(log_x)) if log_x < block.largest_log_x else -math.inf


@kernel
def refresh_residual(block: Block, state: ChainState) -> None:
    """Put y - Xb in `state.residual`."""
    support = find_support(block, state)
    for i in range(support.size):
        state.values[i] = state.coefs[support[i]]
    assign(state.residual, block.response)
    subtract_rows(state.residual, block.columns, support, state.values)


# The noise variance σ², which is either unknown or fixed. It is all that the moves know of a likelihood.
#
# For an unknown σ², integrating it out leaves -(n/2) log S as the last term of log p(y | A, v). For a known one, that
# term is -S/(2σ²).


@inlined
def log_fit_ratio(block: Block, rss: float, other_rss: float) -> float:
    """The change in that term, as S goes from `other_rss` to `rss`."""
    if block.known_variance:
        return -0.5 * (rss - other_rss) / block.known_variance
    return -0.5 * block.n * math.log(rss / other_rss)


@inlined
def likeliest_variance(block: Block, rss: float) -> float:
    """σ², given S."""
    return block.known_variance if block.known_variance else rss / block.n


@inlined
def draw_variance(block: Block, squares: float, count: float, rng: Generator) -> float:
    """σ², given the sum of the squares of that many normal variables with this variance."""
    return block.known_variance if block.known_variance else 0.5 * squares / rng.standard_gamma(0.5 * count)


# Where compiled code writes a chain's draws.

#: What every draw has: σ, log π and log V. A likelihood may record more after them.
SCALARS = 3


class Record(NamedTuple):
    """Room for draws. Draw i's non-zeros are values[offsets[i]:offsets[i + 1]], in those columns of the block."""

    scalars: Floats  #: a row for each draw: see `SCALARS`
    offsets: Integers
    columns: Integers
    values: Floats


def empty_record(draws: int, columns: int, more: int = 0) -> Record:
    """Make a record with room for every column in every draw."""
    room = draws * columns
    scalars = np.empty((draws, SCALARS + more))
    return Record(scalars, np.zeros(draws + 1, np.int64), np.empty(room, np.int32), np.empty(room))


@kernel
def write_draw(block: Block, state: ChainState, record: Record, draw: int) -> None:
    """Draws must be written in order."""
    end = record.offsets[draw]
    for column in find_support(block, state):
        record.columns[end] = column
        record.values[end] = state.coefs[column]
        end += 1
    record.offsets[draw + 1] = end
    record.scalars[draw, 0] = math.sqrt(state.variance[0])
    record.scalars[draw, 1] = state.log_inclusion[0]
    record.scalars[draw, 2] = state.log_slab[0]
