"""The moves of the logistic posterior, which integrate the Pólya-Gamma variables out."""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayesnc.posterior.state import (
    Block,
    ChainState,
    Move,
    accepts,
    find_support,
    local_variance,
    log_hyperprior,
    prior_odds,
    step_of_any_width,
)
from bayesnc.solver.linalg.vectors import assign, subtract
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel

# What a chain of the logistic posterior keeps for each row, and the step that its moves share.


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


# STRETCH. Multiply every log odds by one factor c, with the Pólya-Gamma variables integrated out.
#
# Where the classes are nearly separable, the data fix the direction of b and hardly its length, but given those
# variables the length can barely move. So make a symmetric step in log c: the coefficients are multiplied by c, and V
# by c², with the u_j as they are. The k non-zeros have a prior density that falls by c^k, which cancels their Jacobian.
# The q coefficients with flat priors leave theirs, c^q. The acceptance ratio is that, times the ratios of the
# likelihoods and of the prior of log V.
#
# Gain: on separable classes, 50 times the effective draws in a second.


@kernel
def stretch(
    block: Block, state: ChainState, margins: Floats, weights: Floats, flat: Floats, steps: int, rng: Generator
) -> None:
    """Propose to multiply every log odds by one factor.

    `margins` are the log odds of each row's own class, and `flat` the coefficients with flat priors.
    """
    factor = 1.0
    current = _log_likelihood(margins, weights, factor)
    for _ in range(steps):
        step = step_of_any_width(min(0.05, 1.0 / math.sqrt(block.n)), 1.5, rng)
        before = log_hyperprior(block, state.log_inclusion[0], state.log_slab[0])
        after = log_hyperprior(block, state.log_inclusion[0], state.log_slab[0] + 2.0 * step)
        proposed = _log_likelihood(margins, weights, factor * math.exp(step))
        if accepts(proposed - current + after - before + flat.size * step, state.tally, Move.STRETCH, rng):
            current = proposed
            factor *= math.exp(step)
            state.log_slab[0] += 2.0 * step
    for j in range(len(block.columns)):
        state.coefs[j] *= factor
    for j in range(flat.size):
        flat[j] *= factor
    for i in range(margins.size):
        margins[i] *= factor


@kernel
def _log_likelihood(margins: Floats, weights: Floats, factor: float) -> float:
    total = 0.0
    for i in range(margins.size):
        total += weights[i] * log_chance(factor * margins[i])
    return total


# SLIDE. Multiply one coefficient by a factor c, with the Pólya-Gamma variables integrated out.
#
# A column that is large in a few rows, all of one class, has a coefficient that the data bound on one side only. Given
# those variables it is pinned on both. So choose a member of the support uniformly, and make a symmetric step in log c:
# b_j is multiplied by c, and u_j by c², which leaves b_j/√u_j as it is. Columns are centred at their medians, so a
# typical row keeps its log odds. log u_j has the prior density u exp(-u), and the acceptance ratio is the ratio of
# that, times that of the likelihoods.
#
# Gain: on word frequencies, 3 times the effective draws in a second.


@kernel
def slide(columns: Floats, block: Block, state: ChainState, rows: LogisticRows, steps: int, rng: Generator) -> None:
    """Propose to multiply single coefficients by a factor.

    `columns` are those of the view, with no Pólya-Gamma weights.
    """
    support = find_support(block, state)
    for _ in range(min(steps, support.size)):
        j = support[int(support.size * rng.random())]
        step = step_of_any_width(min(0.15, 3.0 / math.sqrt(block.n)), 1.5, rng)
        log_prior_ratio = 2.0 * step - state.relative[j] * math.expm1(2.0 * step)
        if adds(rows, columns[j], state.coefs[j] * math.expm1(step), log_prior_ratio, state.tally, Move.SLIDE, rng):
            state.coefs[j] *= math.exp(step)
            state.relative[j] *= math.exp(2.0 * step)


# TOGGLE. Add or remove one lopsided column, with the Pólya-Gamma variables integrated out.
#
# Given those variables, a coefficient can enter or leave only by way of small values. But for a word that occurs in one
# class alone, or a column with a far value, the likely values are zero and large ones. So choose uniformly among the
# anchors that are mostly at their median, or are skewed. If it is in the support, propose zero; and if not, a u and a
# coefficient from the prior. The acceptance ratio is that of the likelihoods, times its prior odds or their reciprocal.
#
# Gain: with a far value, 200 times the effective draws in a second; on word frequencies, 1.3 times.


@kernel
def toggle(columns: Floats, block: Block, state: ChainState, rows: LogisticRows, steps: int, rng: Generator) -> None:
    """Propose to add or remove lopsided columns. `columns` are those of the view, with no Pólya-Gamma weights."""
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


# SHIFT. A random walk on the intercept, or on an unpenalised coefficient, with the Pólya-Gamma variables integrated
# out.
#
# Given those variables, a rare event pins the intercept far more tightly than the data do, and a far value pins its
# column's coefficient. The step is symmetric and the prior is flat, so the acceptance ratio is that of the likelihoods.
#
# Gain: with a far value in an unpenalised column, 3.5 times the effective draws in a second.


@kernel
def shift(block: Block, state: ChainState, rows: LogisticRows, steps: int, rng: Generator) -> None:
    """Take random steps in the coefficients with flat priors.

    Each step is for one of `rows.flat_columns`, chosen uniformly.
    """
    count = len(rows.flat_columns)
    for _ in range(min(steps, count)):
        j = int(count * rng.random())
        step = step_of_any_width(min(0.5, 4.0 / math.sqrt(block.n)), 1.0, rng)
        if adds(rows, rows.flat_columns[j], step, 0.0, state.tally, Move.SHIFT, rng):
            subtract(rows.flat, -step, rows.flat_steps[j])
