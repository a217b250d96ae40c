"""Multiply one coefficient by a factor c, with the Pólya-Gamma variables integrated out.

A column that is large in a few rows, all of one class, has a coefficient that the data bound on one side only. Given
those variables it is pinned on both. So choose a member of the support uniformly, and make a symmetric step in log c:
b_j is multiplied by c, and u_j by c², which leaves b_j/√u_j as it is. The intercept moves too, so that a row at the
column's median keeps its log odds. That is a shear, with no Jacobian. log u_j has the prior density u exp(-u), and the
acceptance ratio is the ratio of that, times that of the likelihoods.

Gain: on word frequencies, 3 times the effective draws in a second.
"""

import math

from numpy.random import Generator

from bayesnc.linalg.vectors import assign, subtract
from bayesnc.posterior.moves.logistic.rows import LogisticRows
from bayesnc.posterior.moves.logistic.stretch import log_chance
from bayesnc.posterior.moves.metropolis import Move, accepts, step_of_any_width
from bayesnc.posterior.state import Block, ChainState, find_support
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import kernel


@kernel
def slide(columns: Floats, block: Block, state: ChainState, rows: LogisticRows, steps: int, rng: Generator) -> None:
    """`columns` are those of the view, and `rows.margins` and `rows.log_chances` are kept up to date."""
    support = find_support(block, state)
    for _ in range(min(steps, support.size)):
        j = support[int(support.size * rng.random())]
        step = step_of_any_width(0.15, 1.5, rng)
        log_prior_ratio = 2.0 * step - state.relative[j] * math.expm1(2.0 * step)
        if shifts(columns, state, rows, j, state.coefs[j] * math.expm1(step), log_prior_ratio, Move.SLIDE, rng):
            state.relative[j] *= math.exp(2.0 * step)


@kernel
def shifts(
    columns: Floats,
    state: ChainState,
    rows: LogisticRows,
    j: int,
    shift: float,
    log_prior_ratio: float,
    move: Move,
    rng: Generator,
) -> bool:
    """Add `shift` to b_j, with the intercept's shear, if the Metropolis rule accepts that."""
    median = rows.medians[j] if j < rows.medians.size else 0.0
    column = columns[j]
    changes = state.residual  # of the margins
    for i in range(changes.size):
        changes[i] = shift * rows.signs[i] * (column[i] / rows.roots[i] - median)
    log_ratio = log_prior_ratio
    proposed = rows.working  # which is written afresh once ω has been drawn
    for i in range(changes.size):
        proposed[i] = log_chance(rows.margins[i] + changes[i]) if changes[i] != 0.0 else rows.log_chances[i]
        log_ratio += rows.weights[i] * (proposed[i] - rows.log_chances[i])
    if not accepts(log_ratio, state.tally, move, rng):
        return False
    assign(rows.log_chances, proposed)
    state.coefs[j] += shift
    subtract(rows.margins, -1.0, changes)
    subtract(rows.flat, shift * median, rows.intercept)
    return True
