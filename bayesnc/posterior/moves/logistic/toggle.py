"""Add or remove one lopsided column, with the Pólya-Gamma variables integrated out.

Given those variables, a coefficient can enter or leave only by way of small values. But for a word that occurs in one
class alone, or a column with a far value, the likely values are zero and large ones. So choose uniformly among the
anchors that are mostly at their median, or are skewed. If it is in the support, propose zero; and if not, a u and a
coefficient from the prior. The acceptance ratio is that of the likelihoods, times its prior odds or their reciprocal.

Gain: with a far value, 200 times the effective draws in a second; on word frequencies, 1.3 times.
"""

import math

from numpy.random import Generator

from bayesnc.posterior.moves.logistic.rows import LogisticRows, adds
from bayesnc.posterior.moves.metropolis import Move
from bayesnc.posterior.state import Block, ChainState, local_variance, prior_odds
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import kernel


@kernel
def toggle(columns: Floats, block: Block, state: ChainState, rows: LogisticRows, steps: int, rng: Generator) -> None:
    """`columns` are those of the view, with no Pólya-Gamma weights."""
    for _ in range(min(steps, rows.lopsided.size)):
        j = rows.lopsided[int(rows.lopsided.size * rng.random())]
        log_odds = math.log(prior_odds(state) * block.weights[j])
        coef = 0.0
        if state.included[j]:
            log_odds = -log_odds
        else:
            state.relative[j] = rng.standard_exponential()
            coef = math.sqrt(block.known_variance * local_variance(state, j)) * rng.standard_normal()
        if adds(rows, columns[j], coef - state.coefs[j], log_odds, state.tally, Move.TOGGLE, rng):
            state.coefs[j] = coef
            state.included[j] = coef != 0.0
