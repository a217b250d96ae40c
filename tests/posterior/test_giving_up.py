"""Chains that cannot converge stop early, unless the user has said how long they may run."""

from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from bayesnc import SpikeSlabRegressor
from bayesnc.posterior import diagnostics
from bayesnc.posterior.diagnostics import Budget, Diagnostics
from bayesnc.posterior.summarising import _error_between_chains
from bayesnc.support import progress
from tests.helpers import wait_for


def last_check(max_sweeps, effective_at):
    budget, sweeps = Budget(max_sweeps), 700
    while not budget.ends(sweeps, Diagnostics(1.01, effective_at(sweeps))):
        sweeps = min(int(1.6 * sweeps), budget.most)
    return sweeps


def test_only_a_pace_that_is_far_too_slow_is_given_up():
    assert last_check(None, lambda sweeps: sweeps / 400) < 10_000
    assert last_check(None, lambda sweeps: sweeps / 124) == 50_000
    assert last_check(None, lambda sweeps: 5 if sweeps < 3000 else sweeps / 100) >= 40_000  # a slow start
    assert last_check(50_000, lambda sweeps: 5) == 50_000


def test_a_fit_gives_up_by_its_sweeps_and_says_what_can_be_trusted(monkeypatch):
    monkeypatch.setattr(diagnostics, "FEWEST_EFFECTIVE", 10**7)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 4))
    y = X[:, 0] + rng.normal(size=30)
    with pytest.warns(ConvergenceWarning, match="would not be enough.*predictions can be used.*max_sweeps=200000"):
        lengths = {SpikeSlabRegressor().fit(X, y).n_iter_ for _ in range(2)}
    assert len(lengths) == 1 and max(lengths) < 10_000
    with pytest.warns(ConvergenceWarning, match="in 12,000 sweeps"):
        SpikeSlabRegressor(max_sweeps=12_000).fit(X, y)


def test_the_error_of_independent_draws_is_one_over_the_root_of_their_number():
    draws = np.random.default_rng(1).normal(5, size=(2000, 400))
    assert _error_between_chains(draws, 4) == pytest.approx(1 / 20, rel=0.05)


def test_the_time_left_follows_a_total_that_changes(monkeypatch):
    clock, said = [0.0], []
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.01)
    with progress.progress("sweeps", said.append) as update:
        for clock[0], done, total in ((60, 100, 700), (70, 200, 700), (80, 300, 1000)):
            update(done, total)
        wait_for(lambda: "300/1,000 sweeps: about 0:01:10 left" in said, seconds=10)
    assert said[-1].startswith("300/1,000 sweeps")
