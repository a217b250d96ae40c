"""Each move alone keeps the posterior (Geweke, 2004).

Parameters drawn from the prior are a draw from the posterior of the data that they give. So after any number of steps
of a correct move they still have the prior's law, and no function of them has changed in its mean.
"""

import numpy as np
import pytest
from scipy import stats

from bayesnc.linalg.view import View
from bayesnc.posterior.chains.record import empty_record
from bayesnc.posterior.likelihoods.base import Job
from bayesnc.posterior.likelihoods.normal import NormalLikelihood
from bayesnc.posterior.marginal import empty_marginal
from bayesnc.posterior.moves.metropolis import Move
from bayesnc.posterior.moves.sweep import Plan, SweepWorkspace
from bayesnc.posterior.partials import empty_partials
from bayesnc.posterior.state import empty_state
from tests.posterior.test_exactness import design

P = 6
PAIRS = np.array([[1, 1, -1, 0, 0, 0], [0, 0, 0, 1, -1, 0], [1, 0, 0, 0, 0, 0]], np.int8)


def from_the_prior(state, rng):
    state.log_inclusion[0] = -np.log(P) * rng.random()
    state.log_slab[0] = rng.logistic() - np.log(P) - state.log_inclusion[0]
    state.included[:] = rng.random(P) < np.exp(state.log_inclusion[0])
    state.relative[:] = rng.standard_exponential(P)
    state.coefs[:] = state.included * np.sqrt(np.exp(state.log_slab[0]) * state.relative) * rng.standard_normal(P)
    state.variance[0] = 1.0


def features(state, X, y):
    """σ's prior is improper, so none depends on the scale of y."""
    on, sd = state.included, np.sqrt(state.variance[0])
    z = state.coefs[on] / sd / np.sqrt(np.exp(state.log_slab[0]) * state.relative[on])
    noise = np.sum(((y - X @ state.coefs) / sd) ** 2)
    hyper = state.log_inclusion[0], state.log_slab[0]
    return [
        *hyper,
        np.log(sd),
        on.sum(),
        on[0],
        on[:2].all(),
        state.relative[on].sum(),
        z @ z,
        noise,
        np.exp(hyper[0]) * on.sum(),
    ]


@pytest.mark.parametrize("rows", [3, 9], ids=["by rows too", "by columns"])
@pytest.mark.parametrize("move", [move for move in Move if move < Move.STRETCH], ids=lambda move: move.name.lower())
def test_a_move_alone_keeps_the_posterior(move, rows):
    rng = np.random.default_rng(rows)
    X = design(rows, P, rng)
    X[:, 1] = 0.9 * X[:, 0] + 0.3 * X[:, 1]
    likelihood = NormalLikelihood(View.as_given(X, rng.standard_normal(rows)), has_intercept=False)
    block = likelihood.block(np.arange(P))._replace(columns=X.T.copy(), response=np.zeros(rows))
    state, work = empty_state(block), SweepWorkspace(empty_marginal(block), empty_partials(block))
    plan = Plan(0.7, 0.2, PAIRS, np.array([2 * (other == move) for other in Move]))  # budgets that often bind
    job, changes = Job(state, work, plan, np.zeros((3, P)), empty_record(0, 0), 1, 4, 5), []
    for _ in range(4000):
        from_the_prior(state, rng)
        y = X @ state.coefs + rng.standard_normal(rows)
        before = features(state, X, y)
        likelihood.sweeper().run(block._replace(response=y, xty=X.T @ y), job, rng)
        changes.append(np.subtract(features(state, X, y), before, dtype=float))
    moved = np.ptp(changes, axis=0) > 1e-9
    assert 0.02 < state.tally[move, 1] / state.tally[move, 0] < 1 and state.tally[:, 0].sum() == state.tally[move, 0]
    assert stats.ttest_1samp(np.array(changes)[:, moved], 0).pvalue.min() > 1e-4
