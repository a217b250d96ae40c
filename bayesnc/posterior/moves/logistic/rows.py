"""What a chain of the logistic posterior keeps for each row, and the step that its moves share."""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayesnc.posterior.moves.metropolis import Move, accepts
from bayesnc.solver.linalg.vectors import assign
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel


class LogisticRows(NamedTuple):
    """One chain's coefficients a, and its rows under the present ω."""

    signs: Floats  #: 1 for an event, and else -1
    weights: Floats
    roots: Floats  #: of the weights
    basis: Floats  #: F
    flat: Floats  #: a
    flat_columns: Floats  #: the intercept's column and the unpenalised ones, weighted as F is
    flat_steps: Floats  #: for each of them, the change in a that adds it to the log odds
    lopsided: Integers  #: the anchors that `toggle` tries
    orthonormal: Floats  #: Q, where the weighted F is QR
    triangle: Floats  #: R
    multipliers: Floats  #: of the view's rows: σ√(ω/w)
    working: Floats  #: the weighted working response, before F is projected out
    unexplained: Floats  #: what Xb leaves of it
    fitted: Floats  #: Xb
    margins: Floats  #: the log odds of each row's own class
    log_chances: Floats  #: and its log probability
    proposed: Floats  #: the same, under a proposal


@inlined
def log_chance(log_odds: float) -> float:
    """The log probability that has those log odds."""
    return min(log_odds, 0.0) - math.log(1.0 + math.exp(-abs(log_odds)))


@kernel
def adds(
    rows: LogisticRows, column: Floats, multiple: float, log_ratio: float, tally: Floats, move: Move, rng: Generator
) -> bool:
    """Add a multiple of a weighted column to the log odds, if the Metropolis rule accepts that.

    `log_ratio` has all the terms but the likelihood's. `rows.margins` and `rows.log_chances` are kept up to date.
    """
    for i in range(column.size):
        if column[i] == 0.0:
            rows.proposed[i] = rows.log_chances[i]
        else:
            rows.proposed[i] = log_chance(rows.margins[i] + multiple * rows.signs[i] * column[i] / rows.roots[i])
            log_ratio += rows.weights[i] * (rows.proposed[i] - rows.log_chances[i])
    if not accepts(log_ratio, tally, move, rng):
        return False
    assign(rows.log_chances, rows.proposed)
    for i in range(column.size):
        rows.margins[i] += multiple * rows.signs[i] * column[i] / rows.roots[i]
    return True
