"""Where compiled code writes a chain's draws."""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.posterior.state import Block, ChainState, find_support
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import kernel

#: What every draw has: σ, log π and log V. A likelihood may record more after them.
SCALARS = 3


class Record(NamedTuple):
    """Room for draws. Draw i's non-zeros are values[offsets[i]:offsets[i + 1]], in those columns of the block."""

    scalars: Floats  #: a row for each draw: see `SCALARS`
    offsets: Integers
    columns: Integers
    values: Floats


def empty_record(draws: int, columns: int, more: int = 0) -> Record:
    """With room for every column in every draw."""
    room = draws * columns
    return Record(
        np.empty((draws, SCALARS + more)), np.zeros(draws + 1, np.int64), np.empty(room, np.int32), np.empty(room)
    )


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
