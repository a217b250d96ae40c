"""Add or remove one sparse column, with the Pólya-Gamma variables integrated out.

Given those variables, a coefficient can enter or leave only by way of small values. But for a word that occurs in one
class alone, the likely values are zero and large ones. So choose uniformly among the anchors that are mostly at their
median. If it is in the support, propose zero; and if not, a u and a coefficient from the prior. The intercept is
sheared as in `slide`. The acceptance ratio is that of the likelihoods, times π/(1 - π) or its reciprocal.

Gain: on word frequencies, 1.2 times the effective draws in a second.
"""

import math

from numpy.random import Generator

from bayesnc.posterior.moves.logistic.rows import LogisticRows
from bayesnc.posterior.moves.logistic.slide import shifts
from bayesnc.posterior.moves.metropolis import Move
from bayesnc.posterior.state import Block, ChainState, local_variance, prior_log_odds
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import kernel


@kernel
def toggle(columns: Floats, block: Block, state: ChainState, rows: LogisticRows, steps: int, rng: Generator) -> None:
    """As `slide`."""
    log_odds = prior_log_odds(state)
    for _ in range(min(steps, rows.sparse.size)):
        j = rows.sparse[int(rows.sparse.size * rng.random())]
        if state.included[j]:
            state.included[j] = not shifts(columns, state, rows, j, -state.coefs[j], -log_odds, Move.TOGGLE, rng)
        else:
            state.relative[j] = rng.standard_exponential()
            coef = math.sqrt(block.known_variance * local_variance(state, j)) * rng.standard_normal()
            state.included[j] = shifts(columns, state, rows, j, coef, log_odds, Move.TOGGLE, rng)
