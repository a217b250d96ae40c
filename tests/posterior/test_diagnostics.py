"""The diagnostics are the sampler's stopping rule, so each kind of bad chain must fail them."""

import numpy as np
import pytest
from scipy import signal

from bayesnc import SpikeSlabRegressor
from bayesnc.posterior.diagnostics import Diagnostics, diagnose, each_quantity


def chains(seed=0):
    """40 quantities, in 4 chains of 1,000 independent draws."""
    return np.random.default_rng(seed).standard_normal((40, 4, 1000))


def judged(values):
    return diagnose(values.reshape(len(values), -1), 4)


def test_independent_draws_have_converged():
    result = judged(chains())
    assert result.converged and result.r_hat < 1.01 and 3000 < result.effective_draws < 4500


@pytest.mark.parametrize("fault", ["shifted", "stuck", "drifting"])
def test_one_bad_chain_of_one_quantity_is_found(fault):
    values = chains()
    values[17, 2] = {"shifted": values[17, 2] + 1, "stuck": 0.5, "drifting": values[17, 2] + np.linspace(-2, 2, 1000)}[
        fault
    ]
    assert judged(values).r_hat > 1.05 and not judged(values).converged


def test_the_effective_size_of_an_autoregression():
    values = chains()
    values[3] = signal.lfilter([1], [1, -0.9], values[3])
    assert judged(values).effective_draws == pytest.approx(4000 * 0.1 / 1.9, rel=0.3)
    assert not judged(values).converged


@pytest.mark.parametrize(
    ("r_hat", "effective", "converged"), [(1.04, 500, True), (1.06, 5000, False), (1.0, 390, False)]
)
def test_the_estimator_obeys_each_limit(r_hat, effective, converged, monkeypatch, recwarn):
    for module in ("summarising", "result"):
        monkeypatch.setattr(f"bayesnc.posterior.{module}.diagnose", lambda *_: Diagnostics(r_hat, effective))
    X = chains()[:, :, 0]
    model = SpikeSlabRegressor(max_sweeps=1500).fit(X[:, 1:], X[:, 0] + X[:, 1])
    assert model.converged_ == converged == (model.n_iter_ < 1500) == (not recwarn.list)
    assert model.size_converged_ == (r_hat < 1.05)  # the size needs only 100 effective draws


@pytest.mark.parametrize("length", [40, 501])
def test_every_quantity_has_the_figures_of_arviz(length):
    from arviz_stats.base import array_stats

    values = chains()[:12, :, :length]
    values[:4] = signal.lfilter([1], [1, -0.9], values[:4])
    values[2:6] *= values[2:6] > 0.3  # as a coefficient is, that is often zero
    values[6, 0] *= 0.05
    values[7] = values[7] > 0
    r_hats, effective = each_quantity(values)
    assert r_hats == pytest.approx(array_stats.rhat(values), rel=1e-3)
    assert effective == pytest.approx(array_stats.ess(values), rel=0.02 if length > 40 else 0.3)


def test_a_chain_with_too_little_spread_is_found_among_slower_quantities():
    values = np.concatenate([signal.lfilter([1], [1, -0.5], chains()), chains(1)])
    values[60, 2] *= 0.05
    values[3] = signal.lfilter([1], [1, -0.9], values[3])
    r_hat, effective = judged(values)
    assert r_hat > 1.3 and effective < 400
