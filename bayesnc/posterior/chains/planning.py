"""Fit the sweeps to the problem, from what the chains have done so far.

Every plan keeps the posterior. It is revised only between segments that grow geometrically, so only a few times.
"""

from itertools import combinations

import numpy as np

from bayesnc.posterior.chains.chain import Chain, Segment
from bayesnc.posterior.chains.target import Target
from bayesnc.posterior.moves.metropolis import Move
from bayesnc.posterior.moves.sweep import Plan

#: How often each move is made, when its budget allows it at all.
_REPEATS = dict.fromkeys(Move, 1) | {
    Move.RELOCATE: 16,
    Move.RESCALE: 4,
    Move.RESIZE: 6,
    Move.STRETCH: 2,
    Move.SLIDE: 12,
    Move.TOGGLE: 40,
    Move.SHIFT: 6,
}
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
    """For the warm-up, in which every move is given time."""
    pairs = np.zeros((0, target.anchors.size), np.int8)
    repeats = np.array([_REPEATS[move] for move in Move])
    # A stretch takes one pass over the rows, which on wide data is next to nothing.
    repeats[Move.STRETCH] += min(target.block.p // target.view.rows.size, _MOST_STRETCHES)
    return Plan(_FIRST_EFFORT, _SCALE_EFFORT, pairs, repeats)


def revised(plan: Plan, target: Target, chains: list[Chain], latest: list[Segment]) -> Plan:
    """`latest` has each chain's last segment."""
    target.widen(max(int(chain.state.included.sum()) for chain in chains))
    inflation = float(np.exp(np.mean(np.log([_variance_inflation(chain) for chain in chains[:_MOST_CHAINS]]))))
    inclusion = [one.sums[1] / len(one.sweeps) for one in latest[:_MOST_CHAINS]]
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
