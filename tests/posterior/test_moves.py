"""Each move alone keeps the posterior (Geweke, 2004).

Parameters drawn from the prior are a draw from the posterior of the data that they give. So after any number of steps
of a correct move they still have the prior's law, and no function of them has changed in its mean.
"""

import numpy as np
import pytest
from scipy import stats

from bayesnc.posterior.state import Move
from tests.helpers import slow
from tests.posterior.moving import LINEAR, Alone, name_of

pytestmark = slow


def features(state, X, y):
    """σ's prior is improper, so none depends on the scale of y."""
    on, sd = state.included, np.sqrt(state.variance[0])
    z = state.coefs[on] / sd / np.sqrt(np.exp(state.log_slab[0]) * state.relative[on])
    noise = np.sum(((y - X @ state.coefs) / sd) ** 2)
    if np.all(np.abs(y) == 1):  # two classes
        noise = np.logaddexp(0, -y * (X @ state.coefs)).sum()
    hyper = state.log_inclusion[0], state.log_slab[0]
    return [
        *hyper,
        np.log(sd),
        on.sum(),
        on[0],
        on[1],
        on[:2].all(),
        state.relative[on].sum(),
        z @ z,
        noise,
        np.exp(hyper[0]) * on.sum(),
    ]


def check(alone):
    changes = []
    for _ in range(3000):
        y = alone.draw()
        before = features(alone.state, alone.X, y)
        alone.run(y)
        changes.append(np.subtract(features(alone.state, alone.X, y), before, dtype=float))
    moved = np.ptp(changes, axis=0) > 1e-9
    proposed, accepted, _ = alone.state.tally[alone.move]
    assert 0.02 < accepted / proposed < 1 and alone.state.tally[:, 0].sum() == proposed
    assert stats.ttest_1samp(np.array(changes)[:, moved], 0).pvalue.min() > 1e-4


@pytest.mark.parametrize("rows", [3, 9], ids=["by rows too", "by columns"])
@pytest.mark.parametrize("move", LINEAR, ids=name_of)
def test_a_move_alone_keeps_the_posterior(move, rows):
    check(Alone(move, rows, sweeps=6, repeats=2))


@pytest.mark.parametrize("move", [Move.COLUMNS, Move.MEMBERSHIP, Move.STRETCH, Move.SLIDE, Move.TOGGLE], ids=name_of)
def test_a_move_alone_keeps_the_logistic_posterior(move):
    """With no intercept, since a flat prior cannot be drawn from."""
    check(Alone(move, 9, sweeps=6, repeats=2, is_logistic=True))
