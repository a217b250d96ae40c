"""One chain: its start, its sweeps and the draws that it records."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from bayesnc.posterior.likelihoods.base import Job
from bayesnc.posterior.marginal import anchors_partials, empty_marginal
from bayesnc.posterior.moves.sweep import Plan, SweepWorkspace
from bayesnc.posterior.state import LARGEST_LOG_SLAB, Move, empty_record, empty_state
from bayesnc.posterior.target import Target
from bayesnc.support.arrays import Floats, Integers

#: Sweeps on one subsample of the columns. Gathering it costs about as much as these do.
_ROUND = 10
#: Compiled code cannot be interrupted, so it returns after at most this many sweeps.
_LONGEST_CALL = 250


class Segment(NamedTuple):
    """Consecutive sweeps of one chain."""

    sweeps: range
    recorded: Integers  #: the sweeps whose draws were kept
    coefs: sparse.csr_array  #: a row for each draw, in the solver's units
    scalars: Floats  #: as in `Record`
    sums: Floats  #: over the sweeps, each anchor's conditional mean, P(b ≠ 0) and P(b > 0)
    tally: Floats  #: as in `ChainState`

    def thinned(self, every: int) -> "Segment":
        """Return a copy that keeps only the draws of every so many sweeps."""
        kept = np.flatnonzero(self.recorded % every == 0)
        return self._replace(recorded=self.recorded[kept], coefs=self.coefs[kept], scalars=self.scalars[kept])


class Chain:
    """One Markov chain. It has its own generator, and shares only the plan, which is made from all the chains."""

    def __init__(self, target: Target, start: Floats, rng: Generator) -> None:
        """Start a chain. `start` has a coefficient for every column. Its non-zeros are in the target's anchor set."""
        self._target = target
        self._rng = rng
        self._done = 0
        self._sweeper = target.likelihood.sweeper()
        self._block = block = target.block
        self.swept = block  #: the block as the moves last saw it
        self._index = target.anchors  #: for each place in the block, its column of the data
        self.state = state = empty_state(block)
        self._work = SweepWorkspace(empty_marginal(block), anchors_partials(block))

        coefs = start[target.anchors]
        count = max(int(np.count_nonzero(coefs)), 1)
        residual = block.response - coefs @ block.columns
        lowest, highest = -math.log(max(block.p, 2)), block.largest_log_inclusion
        state.coefs[: coefs.size] = coefs
        state.included[: coefs.size] = coefs != 0
        state.variance[0] = block.known_variance or (residual @ residual + block.rounding) / max(block.n - count, 1.0)
        state.log_inclusion[0] = min(math.log((count + 0.5) / (block.p + 1)), highest - 0.01 * (highest - lowest))
        slab = max(coefs @ coefs / count / state.variance[0], 1.0 / block.n)
        state.log_slab[0] = min(math.log(slab), LARGEST_LOG_SLAB - 1.0, block.largest_log_x - math.log(count + 1.0))

    def run(self, plan: Plan, sweeps: int, every: int) -> Segment:
        """Sweep, and record a draw whenever the number of sweeps so far is a multiple of `every`."""
        span = range(self._done + 1, self._done + sweeps + 1)
        sums = np.zeros((3, self._target.anchors.size))
        is_subsampled = self._target.block.inverse_sampling_rate > 1
        length = _ROUND if is_subsampled else _LONGEST_CALL
        records = []
        self.state.tally[:] = 0
        for first in span[::length]:
            if is_subsampled or self._index.size < self._block.p:
                self._resample()
            records.append(self._advance(plan, first, min(first + length - 1, span[-1]), every, sums))
        self._done = span[-1]
        scalars, counts, columns, values = (np.concatenate(part) for part in zip(*records, strict=True))
        shape = (counts.size, self._target.view.matrix.p)
        offsets = np.append(0, np.cumsum(counts))
        coefs = sparse.csr_array((values, columns.astype(np.int32), offsets.astype(np.int32)), shape)
        numbers = np.array(span)
        return Segment(span, numbers[numbers % every == 0], coefs, scalars, sums, self.state.tally.copy())

    def _advance(
        self, plan: Plan, first: int, last: int, every: int, sums: Floats
    ) -> tuple[Floats, Integers, Integers, Floats]:
        count = last // every - (first - 1) // every
        record = empty_record(count, self._index.size, self._target.likelihood.extra_scalars)
        job = Job(self.state, self._work, plan, sums, record, first, last, every)
        self.swept = self._sweeper(self._block, job, self._rng)
        used = record.offsets[-1]
        return record.scalars, np.diff(record.offsets), self._index[record.columns[:used]], record.values[:used].copy()

    def _resample(self) -> None:
        """Keep the non-zero columns outside the anchor set, and draw the rest of the subsample afresh."""
        coefs = self.state.coefs
        anchors = self._target.anchors.size
        held = anchors + np.flatnonzero(coefs[anchors : self._index.size])
        values = coefs[held]
        self.state.relative[anchors : anchors + held.size] = self.state.relative[held]
        self._block, self._index = self._target.with_subsample(self._index[held], self._rng)
        coefs[anchors:] = 0.0
        coefs[anchors : anchors + held.size] = values
        self.state.included[anchors:] = coefs[anchors:] != 0


# Fit the sweeps to the problem, from what the chains have done so far.
#
# Every plan keeps the posterior. It is revised only between segments that grow geometrically, so only a few times.

#: How often each move is made, when its budget allows it at all.
_REPEATS = dict.fromkeys(Move, 1) | {Move.RELOCATE: 16, Move.RESCALE: 4, Move.RESIZE: 6}
_REPEATS |= {Move.STRETCH: 2, Move.SLIDE: 12, Move.TOGGLE: 40, Move.SHIFT: 6}
_MOST_STRETCHES = 40
#: The effort of the scale moves, for up to so many rows; and its least.
_SCALE_EFFORT = 0.3
_FEW_ROWS = 150
_LEAST_SCALE_EFFORT = 0.03
#: That of the selection moves: at first, for each unit of variance inflation beyond 1, and its bounds.
_FIRST_EFFORT = 2.0
_PER_INFLATION = 0.7
_EFFORTS = (0.1, 15.0)
#: A column is part of a chain's explanation, and not of another's, if their inclusion probabilities differ by this.
_APART = 0.6
_MOST_CHAINS = 8


def first_plan(target: Target) -> Plan:
    """Make the plan of the warm-up, in which every move is given time."""
    pairs = np.zeros((0, target.anchors.size), np.int8)
    repeats = np.array([_REPEATS[move] for move in Move])
    # A stretch takes one pass over the rows, which on wide data is next to nothing.
    repeats[Move.STRETCH] += min(target.block.p // target.view.rows.size, _MOST_STRETCHES)
    return Plan(_FIRST_EFFORT, _SCALE_EFFORT, pairs, repeats)


def revised(plan: Plan, target: Target, chains: list[Chain], latest: list[Segment]) -> Plan:
    """Revise the plan in the light of each chain's `latest` segment."""
    target.widen(max(int(chain.state.included.sum()) for chain in chains))
    inflation = float(np.exp(np.mean(np.log([_variance_inflation(chain) for chain in chains[:_MOST_CHAINS]]))))
    inclusion = [segment.sums[1] / len(segment.sweeps) for segment in latest[:_MOST_CHAINS]]
    found = [np.sign(ours - theirs) * (np.abs(ours - theirs) > _APART) for ours, theirs in combinations(inclusion, 2)]
    pairs = np.vstack([plan.pairs, *(pair for pair in found if np.count_nonzero(pair) > 1)]).astype(np.int8)
    effort = np.clip(_PER_INFLATION * (inflation - 1), *_EFFORTS)
    # The more rows there are, the shorter the steps that the scale moves can take, and the more each costs.
    scale_effort = max(_SCALE_EFFORT * min(1.0, (_FEW_ROWS / target.block.response.size) ** 2), _LEAST_SCALE_EFFORT)
    # Rounded, so that the last digits of the data change no draw.
    return Plan(float(f"{effort:.1g}"), scale_effort, np.unique(pairs, axis=0), plan.repeats)


def _variance_inflation(chain: Chain) -> float:
    """The mean of P_jj (P⁻¹)_jj over the support: about how many times slower one column at a time moves than all."""
    state = chain.state
    support = np.flatnonzero(state.included)[:256]
    if not support.size:
        return 1.0
    columns = chain.swept.columns[support]
    precision = columns @ columns.T + np.diag(np.exp(-state.log_slab[0]) / state.relative[support])
    scales = precision.diagonal() ** -0.5
    return float(np.mean(1 / np.maximum(np.linalg.eigvalsh(precision * np.outer(scales, scales)), 1e-6)))
