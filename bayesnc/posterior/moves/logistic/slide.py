"""Multiply one coefficient by a factor c, with the Pólya-Gamma variables integrated out.

A column that is large in a few rows, all of one class, has a coefficient that the data bound on one side only. Given
those variables it is pinned on both. So choose a member of the support uniformly, and make a symmetric step in log c:
b_j is multiplied by c, and u_j by c², which leaves b_j/√u_j as it is. Columns are centred at their medians, so a
typical row keeps its log odds. log u_j has the prior density u exp(-u), and the acceptance ratio is the ratio of that,
times that of the likelihoods.

Gain: on word frequencies, 3 times the effective draws in a second.
"""

import math

from numpy.random import Generator

from bayesnc.posterior.moves.logistic.rows import LogisticRows, adds
from bayesnc.posterior.moves.metropolis import Move, step_of_any_width
from bayesnc.posterior.state import Block, ChainState, find_support
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import kernel


@kernel
def slide(columns: Floats, block: Block, state: ChainState, rows: LogisticRows, steps: int, rng: Generator) -> None:
    """`columns` are those of the view, with no Pólya-Gamma weights."""
    support = find_support(block, state)
    for _ in range(min(steps, support.size)):
        j = support[int(support.size * rng.random())]
        step = step_of_any_width(min(0.15, 3.0 / math.sqrt(block.n)), 1.5, rng)
        log_prior_ratio = 2.0 * step - state.relative[j] * math.expm1(2.0 * step)
        if adds(rows, columns[j], state.coefs[j] * math.expm1(step), log_prior_ratio, state.tally, Move.SLIDE, rng):
            state.coefs[j] *= math.exp(step)
            state.relative[j] *= math.exp(2.0 * step)
