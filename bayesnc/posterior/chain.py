"""One chain: its start, its sweeps and the draws that it records.

With many columns, a round of sweeps visits the likely ones, the non-zero ones, and each other with chance ρ. Given
that sample, the posterior is the same model on those columns with the odds of the unlikely ones multiplied by 1/ρ.
Drawing the sample is thus a Gibbs step on an auxiliary variable, and the chain keeps the exact posterior.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from bayesnc.posterior.moves.collapsed import update_collapsed
from bayesnc.posterior.moves.gibbs import update_columns, update_hyperparameters
from bayesnc.posterior.state import LARGEST_LOG_SLAB, Block, Chain, empty_chain, list_members
from bayesnc.posterior.target import Target
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point

#: Sweeps on one sample of the unlikely columns. Gathering it costs about as much as these do.
_ROUND = 10
#: Compiled code cannot be interrupted, so it returns after at most this many sweeps.
_LONGEST_CALL = 250


class Record(NamedTuple):
    """Room for draws. Draw i's non-zeros are values[offsets[i]:offsets[i + 1]], in those columns of the block."""

    scalars: Floats  #: a row for each draw: σ, log π and log V
    offsets: Integers
    columns: Integers
    values: Floats


class Stretch(NamedTuple):
    """Consecutive sweeps of one chain."""

    sweeps: range
    recorded: Integers  #: the sweeps whose draws were kept
    coefs: sparse.csr_array  #: a row for each draw, in the solver's units
    scalars: Floats
    sums: Floats

    def thinned(self, every: int) -> "Stretch":
        """With the draws of every so many sweeps."""
        kept = np.flatnonzero(self.recorded % every == 0)
        return self._replace(recorded=self.recorded[kept], coefs=self.coefs[kept], scalars=self.scalars[kept])


class Runner:
    """Advances one chain. Its draws depend on its start and its generator alone."""

    def __init__(self, target: Target, start: Floats, rng: Generator) -> None:
        """`start` has a coefficient for every column. Its non-zeros are among the target's likely ones."""
        self._target, self._rng, self._done = target, rng, 0
        self._block, self._index = target.block, target.likely
        block, coefs = target.block, start[target.likely]
        self._chain = chain = empty_chain(block, block.p)
        count, residual = max(int(np.count_nonzero(coefs)), 1), block.response - coefs @ block.columns
        chain.coefs[: coefs.size] = coefs
        chain.variance[0] = (residual @ residual + block.floor) / max(block.n - count, 1.0)
        chain.log_share[0] = math.log((count + 0.5) / (block.p + 1))
        slab = max(coefs @ coefs / count / chain.variance[0], 1.0 / block.n)
        chain.log_slab[0] = min(math.log(slab), LARGEST_LOG_SLAB - 1.0)

    def run(self, sweeps: int, every: int) -> Stretch:
        """Sweep, and record a draw whenever the number of sweeps so far is a multiple of `every`."""
        span, records = range(self._done + 1, self._done + sweeps + 1), []
        self._chain.sums[:] = 0.0
        length = _ROUND if self._target.unlikely.size else _LONGEST_CALL
        for first in span[::length]:
            if self._target.unlikely.size:
                self._resample()
            last = min(first + length - 1, span[-1])
            records.append(self._advance(first, last, every))
        self._done = span[-1]
        scalars, counts, columns, values = (np.concatenate(part) for part in zip(*records, strict=True))
        shape, recorded = (counts.size, self._target.view.matrix.p), np.array(span)
        coefs = sparse.csr_array((values, columns, np.append(0, np.cumsum(counts))), shape)
        return Stretch(span, recorded[recorded % every == 0], coefs, scalars, self._chain.sums.copy())

    def _advance(self, first: int, last: int, every: int) -> tuple[Floats, Integers, Integers, Floats]:
        count = last // every - (first - 1) // every
        room = count * self._index.size
        record = Record(np.empty((count, 3)), np.zeros(count + 1, np.int64), np.empty(room, np.int64), np.empty(room))
        _sweep(self._block, self._chain, self._rng, first, last, every, record)
        used = record.offsets[-1]
        return record.scalars, np.diff(record.offsets), self._index[record.columns[:used]], record.values[:used].copy()

    def _resample(self) -> None:
        """Keep the unlikely columns that are non-zero, and draw the others afresh."""
        coefs, likely = self._chain.coefs, self._target.likely.size
        held = likely + np.flatnonzero(coefs[likely : self._index.size])
        values = coefs[held]
        self._block, self._index = self._target.sampled(self._index[held], self._rng)
        coefs[likely : self._index.size] = 0.0
        coefs[likely : likely + held.size] = values


@entry_point
def _sweep(block: Block, chain: Chain, rng: Generator, first: int, last: int, every: int, record: Record) -> None:
    draw = 0
    for sweep in range(first, last + 1):
        update_columns(block, chain, rng)
        update_hyperparameters(block, chain, rng)
        update_collapsed(block, chain, rng)
        if sweep % every == 0:
            count, offset = list_members(block, chain), record.offsets[draw]
            for i in range(count):
                record.columns[offset + i], record.values[offset + i] = chain.members[i], chain.coefs[chain.members[i]]
            record.scalars[draw, 0] = math.sqrt(chain.variance[0])
            record.scalars[draw, 1], record.scalars[draw, 2] = chain.log_share[0], chain.log_slab[0]
            draw += 1
            record.offsets[draw] = offset + count
