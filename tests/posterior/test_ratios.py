"""Each acceptance ratio, beside the densities that it is a ratio of. These are written plainly, with scipy's laws.

A move adds up the log ratios that it accepts. That sum must be the change in the posterior's log density, plus the log
Jacobian, plus the log odds of proposing the way back. benchmarks/mutations.py removes terms, to show that it notices.
"""

from copy import deepcopy

import numpy as np
import pytest
from scipy import special, stats

from bayesnc.posterior.state import Move
from tests.posterior.moving import LINEAR, LOGISTIC, Alone, P, chances, name_of


def variances(state):
    return np.exp(state.log_slab[0]) * state.relative[state.included]


def log_support(state):
    """Of log π, log V and the support."""
    log_x = np.log(P) + state.log_inclusion[0] + state.log_slab[0]
    return stats.logistic.logpdf(log_x) + stats.bernoulli.logpmf(state.included, chances(state.log_inclusion[0])).sum()


def log_slab(state):
    """Of the non-zeros, and their u's."""
    sds = np.sqrt(state.variance[0] * variances(state))
    return stats.norm.logpdf(state.coefs[state.included], 0, sds).sum() - state.relative[state.included].sum()


def log_marginal(state, X, y):
    """With b and σ integrated out, y is a multivariate t with no degrees of freedom."""
    covariance = np.eye(len(y)) + X[:, state.included] * variances(state) @ X[:, state.included].T
    return -0.5 * np.linalg.slogdet(covariance)[1] - 0.5 * len(y) * np.log(y @ np.linalg.solve(covariance, y))


def linear_ratio(alone, old, new, y):
    def change(density, *more):
        return density(new, *more) - density(old, *more)

    X, marginal = alone.X, change(log_marginal, alone.X, y)
    match alone.move:
        case Move.HYPERPARAMETERS:
            return change(log_support) + change(lambda s: stats.expon.logpdf(variances(s), 0, np.exp(s.log_slab)).sum())
        case Move.INTERWEAVE:  # b is multiplied by the factor by which its prior's sd is, so the Jacobian cancels that
            return change(log_support) + change(lambda s: stats.norm.logpdf(y, X @ s.coefs, s.variance**0.5).sum())
        case Move.RESIZE:  # the support is drawn from its prior, given the U's
            return marginal
        case Move.RELOCATE:
            weights = alone.work.marginal.weights
            (left,), (came,) = np.flatnonzero(old.included > new.included), np.flatnonzero(new.included > old.included)
            there = weights[came] / np.delete(weights, left).sum()
            back = weights[left] / np.delete(weights, came).sum()
            return marginal + change(log_support) + np.log(back / there)
    return marginal + change(log_support)


@pytest.mark.parametrize("rows", [3, 9], ids=["by rows too", "by columns"])
@pytest.mark.parametrize("move", LINEAR[1:], ids=name_of)
def test_a_linear_move(move, rows):
    alone, seen = Alone(move, rows, sweeps=1, repeats=1), 0
    for _ in range(120):
        y = alone.draw()
        alone.state.tally[:] = 0
        old = deepcopy(alone.state)
        alone.run(y)
        if alone.state.tally[move, 1]:
            assert alone.state.tally[move, 2] == pytest.approx(linear_ratio(alone, old, alone.state, y), abs=1e-8)
            seen += 1
    assert seen >= 3


def test_the_chance_that_a_column_is_drawn_into_the_support():
    """The first column is visited first, so the others are as they were."""
    alone = Alone(Move.COLUMNS, 9, sweeps=1, repeats=1)
    for _ in range(12):
        y = alone.draw()
        alone.job.sums[:] = 0
        rest, x = y - alone.X[:, 1:] @ alone.state.coefs[1:], alone.X[:, 0]
        old = deepcopy(alone.state)
        alone.run(y)
        v = np.exp(old.log_slab[0]) * alone.state.relative[0]
        factor = (
            stats.multivariate_normal.logpdf(rest, cov=np.eye(9) + v * np.outer(x, x)) - stats.norm.logpdf(rest).sum()
        )
        expected = special.expit(special.logit(chances(old.log_inclusion[0])[0]) + factor)
        assert alone.job.sums[1, 0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("move", LOGISTIC, ids=name_of)
def test_a_logistic_move(move):
    """With weights, an intercept and an unpenalised column."""
    alone, seen = Alone(move, 14, sweeps=1, repeats=1, is_logistic=True, has_flat=True), 0
    rows, new = alone.sweeper.args[0], alone.state
    for _ in range(120):
        y = alone.draw()
        rows.flat[:], new.tally[:] = alone.rng.standard_normal(2), 0
        old, flat = deepcopy(new), rows.flat @ rows.basis / rows.roots
        alone.run(y)
        if not new.tally[move, 1]:
            continue
        seen += 1
        before, after = alone.X @ old.coefs + flat, alone.X @ new.coefs + flat
        ratio = log_support(new) - log_support(old)
        if move == Move.STRETCH:
            factor = np.exp(0.5 * (new.log_slab[0] - old.log_slab[0]))
            after += (factor - 1) * flat
            ratio += log_slab(new) - log_slab(old) + (new.included.sum() + 2) * np.log(factor)
        elif move == Move.SLIDE:  # b is multiplied by c, and u by c²
            ratio += log_slab(new) - log_slab(old) + 3 * np.log(new.coefs[new.included] / old.coefs[new.included]).sum()
        elif move == Move.SHIFT:  # a has been drawn afresh since, but its step must have been along one flat column
            after = rows.margins * y
            assert max(
                abs((after - before) @ (x := one / rows.roots)) / np.linalg.norm(x) for one in rows.flat_columns
            ) == (pytest.approx(np.linalg.norm(after - before)))
        np.testing.assert_allclose(rows.margins, y * after, atol=1e-9)
        ratio += alone.weights @ (special.log_expit(y * after) - special.log_expit(y * before))
        assert new.tally[move, 2] == pytest.approx(ratio, abs=1e-8)
    assert seen >= 3
