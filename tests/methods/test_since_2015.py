"""Best subset, the spike-and-slab lasso, the horseshoe and the blend, each against something independent."""

import json
import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import gammaln, logsumexp

from bayesnc.posterior import horseshoe
from bayesnc.solver.data import Data
from bayesnc.solver.linalg.view import View
from bayesnc.solver.spike_slab_lasso import climb
from bayesnc.solver.subsets.best import BestSubsets
from bayesnc.solver.subsets.exchanges import search_subsets
from bayesnc.study.runner.replicate import perform
from tests.helpers import (
    SMALL,
    TINY,
    argument_types,
    arrays,
    cli,
    in_r,
    needs_r,
    replicate,
    rows,
    run,
    slow,
    write_config,
)
from tests.oracles import kkt_residual, regression

ALONE = {"penalties": [], "algorithms": [], "test_size": 100}


def best_subsets(X, y):
    """With no help from the search for starts. The RSS of each size, and the largest that is exact."""
    training = Data(X, y).training()
    found = BestSubsets(training, search_subsets(training.working.problem, np.zeros(X.shape[1]), 0))
    columns, coefs = found.coefs(list(range(training.max_nonzeros + 1)))
    return np.sum((y - coefs @ X[:, columns].T) ** 2, axis=1), found.exact_up_to


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(4, 20), st.integers(1, 9), st.sampled_from(["plain", "twin", "sum", "tied"]))
def test_best_subset_is_that_of_an_exhaustive_search(seed, n, p, kind):
    rng = np.random.default_rng(seed)
    X = (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) * rng.lognormal(0, 2, p)
    X[:, -1] = {"plain": X[:, -1], "twin": X[:, 0], "sum": X[:, :2].sum(axis=1), "tied": X[:, -1] > 0}[kind]
    y = rng.normal(size=n)
    rss, exact = best_subsets(X, y)
    assert exact >= len(rss) - 1
    for size in range(1, len(rss)):
        fits = (X[:, some] @ np.linalg.lstsq(X[:, some], y)[0] for some in map(list, combinations(range(p), size)))
        assert rss[size] == pytest.approx(min(np.sum((y - fit) ** 2) for fit in fits), abs=1e-7)


@needs_r("leaps")
@pytest.mark.parametrize(("n", "p"), [(35, 30), (200, 40)])
def test_best_subset_is_that_of_leaps(tmp_path, n, p):
    X, y = regression(n, p, noise=3)
    rss, exact = best_subsets(X, y)
    assert exact == p if p == 30 else 3 <= exact < p
    (tmp_path / "leaps.R").write_text(
        "fit <- function(x, y, most) summary(leaps::regsubsets(x, y, nvmax = most, intercept = FALSE))$rss"
    )
    assert rss[1 : exact + 1] == pytest.approx(in_r(tmp_path / "leaps.R", X, y, most=exact), rel=1e-8)


@pytest.mark.parametrize(("p", "exact"), [(12, True), (300, False), (1100, False)])
def test_each_best_subset_says_whether_it_is_exact(p, exact):
    design = TINY | {"n": 60, "p": p, "coefficients": {"kind": "spread", "s": 3}}
    one = replicate(data={"A": design}, baselines=["best_subset"], **ALONE)
    fit = one.fit(one.task.methods[0])
    assert json.loads(fit.record["params"]) == {"size": 3, "exact": exact}
    X, y = arrays(one.source.train)
    assert (
        np.array_equal(fit.selected, one.source.truth != 0)
        and np.abs(X.T @ (y - X @ fit.coef))[fit.selected].max() < 1e-8
    )


@pytest.mark.parametrize(("n", "p"), [(60, 10), (40, 90)])
def test_a_rung_of_the_spike_and_slab_lasso_is_a_stationary_point_of_its_posterior(n, p):
    X, y = regression(n, p)
    fits = climb(Data(X, y).training().working.problem, ladder := np.arange(1.0, 101.0))
    for spike, coef in zip(ladder[[44, 99]], fits.coefs[[44, 99]], strict=True):
        slab, narrow = (stats.laplace(scale=1 / rate).pdf(coef) for rate in (1, spike))
        theta = 0.5
        for _ in range(200):
            chance = theta * slab / (theta * slab + (1 - theta) * narrow)
            theta = (1 + chance.sum()) / (1 + 2 * p)
        variance = np.sum((y - X @ coef) ** 2) / (n + 2)
        assert (
            0 < np.count_nonzero(coef) < 15
            and kkt_residual(X, y, variance * (spike - (spike - 1) * chance), coef) < 1e-3
        )


def test_untuned_it_is_the_last_rung_and_never_sees_the_validation_rows():
    one = replicate(baselines=[{"kind": "spike_slab_lasso", "tune": False, "lambda": [20, 1, 5]}], **ALONE)
    object.__setattr__(one.trial(one.task.methods[0]), "validation", "not to be used")
    fit = one.fit(one.task.methods[0])
    assert fit.record["lambda"] == 20 and fit.record["candidates"] == 1
    problem = one.source.train.training().working.problem
    assert fit.coef == pytest.approx(climb(problem, np.array([1.0, 5, 20])).coefs[-1])


def horseshoe_by_quadrature(X, y, point):
    """On a grid of log τ and two log λ. The means, and the probability that each coefficient is below `point`."""
    n = len(y)
    logs = np.linspace(-11, 11, 89)
    log_prior = -np.log(np.cosh(logs))
    sums = np.linspace(-22, 22, 177)  # log τλ_j, whose law given τ is that of log λ, shifted
    given_tau = -np.log(np.cosh(sums[:, None] - logs))
    weights = logsumexp(given_tau[:, None] + given_tau[None] + log_prior, axis=2).ravel()
    variances = np.exp(2 * np.stack(np.meshgrid(sums, sums, indexing="ij"), axis=-1).reshape(-1, 2))
    covariances = np.linalg.inv(X.T @ X + np.eye(2) / variances[:, None])
    means = covariances @ (X.T @ y)
    rss = y @ y - means @ (X.T @ y)
    weights += 0.5 * (np.linalg.slogdet(covariances)[1] - np.log(variances).sum(axis=1) - n * np.log(rss)) + gammaln(
        n / 2
    )
    weights = np.exp(weights - logsumexp(weights))
    scales = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2) * rss[:, None] / n)
    return weights @ means, weights @ stats.t.cdf((point - means) / scales, n)


@pytest.mark.parametrize("large", [400.0, 1.0], ids=["as it is", "with many exchanges"])
def test_the_horseshoe_matches_quadrature(monkeypatch, large):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(9, 1)) + 0.6 * rng.normal(size=(9, 2)) * [1, 2]
    y = X @ [1.0, 0.0] + rng.normal(size=9)
    monkeypatch.setattr(horseshoe, "_FIRST_DRAWS", 30_000)
    monkeypatch.setattr(horseshoe, "_LARGE", large)
    found = horseshoe.sample_horseshoe(View.as_given(X, y), 9, 0.95, 0, max_sweeps=10**6)
    (mean, below), (_, up_to) = (horseshoe_by_quadrature(X, y, end) for end in found.ends)
    assert found.coef == pytest.approx(mean, abs=0.008)
    assert (below, up_to) == (pytest.approx([0.025] * 2, abs=0.003), pytest.approx([0.975] * 2, abs=0.003))


def test_one_compiled_horseshoe_serves_tall_data_and_wide(monkeypatch):
    types = argument_types(monkeypatch, horseshoe, "_run")
    for n, p in ((30, 6), (8, 20)):
        horseshoe.sample_horseshoe(View.as_given(*regression(n, p)), n, 0.95, 0, max_sweeps=40)
    assert len(types) == 1


def test_the_horseshoe_says_when_it_has_not_converged_and_rounding_does_not_move_it():
    X, y = regression(30, 60)
    first, second = (horseshoe.sample_horseshoe(View.as_given(X * k, y), 30, 0.95, 0) for k in (1, 1 + 1e-14))
    assert first.diagnostics.converged and first.coef == pytest.approx(second.coef, abs=1e-9)
    one = replicate(baselines=[{"kind": "horseshoe", "max_sweeps": 60}], **ALONE)
    assert one.fit(one.task.methods[0]).status == "unconverged"


def test_the_horseshoe_keeps_few_draws_of_the_columns_that_it_does_not_follow(monkeypatch):
    view = View.as_given(*regression(30, 60))
    whole = horseshoe.sample_horseshoe(view, 30, 0.95, 0)
    monkeypatch.setattr(horseshoe, "_FOLLOWED", 15)
    part = horseshoe.sample_horseshoe(view, 30, 0.95, 0)
    selected = whole.ends[0] * whole.ends[1] > 0
    assert selected.any() and np.array_equal(part.ends[0] * part.ends[1] > 0, selected)
    assert part.coef == pytest.approx(whole.coef) and part.ends[:, selected] == pytest.approx(whole.ends[:, selected])
    assert np.ptp(part.ends, axis=0).mean() == pytest.approx(np.ptp(whole.ends, axis=0).mean(), rel=0.1)


def test_a_short_horseshoe_of_very_many_columns_is_no_worse_than_the_empty_model():
    """A chain that began by expecting every column to matter would err by hundreds of times the signal."""
    X = np.random.default_rng(0).normal(size=(20, 4000))
    coef = horseshoe.sample_horseshoe(View.as_given(X, X[:, 0]), 20, 0.95, 0, max_sweeps=400).coef
    assert np.sum((coef - np.eye(1, 4000)) ** 2) < 1.2


def test_the_horseshoes_memory_is_far_below_its_draws_times_its_columns():
    view = View.as_given(*regression(6, 12_000))
    horseshoe.sample_horseshoe(View.as_given(*regression(6, 12)), 6, 0.95, 0, max_sweeps=8)  # compile
    tracemalloc.start()
    horseshoe.sample_horseshoe(view, 6, 0.95, 0, max_sweeps=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1600 * 12_000


@pytest.mark.parametrize(
    "tuning", [{"size": 50}, {"method": "kfold", "folds": 3, "one_standard_error": True}, {"method": "ebic"}]
)
@pytest.mark.parametrize("noise", [0.3, 0.0], ids=["noisy", "a perfect fit"])
def test_the_new_rivals_on_an_awkward_file(tmp_path, tuning, noise):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.lognormal(0, 2, 80), "b": rng.integers(2, size=80), "c": 1e6 + rng.normal(size=80)})
    table = table.assign(twin=table["b"], z=rng.normal(size=80), w=1 + np.arange(80) % 2, g=rng.choice(list("uvw"), 80))
    table.assign(y=5 + 0.1 * table["a"] + 3 * table["b"] + table["z"] + noise * rng.normal(size=80)).to_csv(
        tmp_path / "a.csv"
    )
    data = {"A": {"file": "a.csv", "target": "y", "weights": "w", "unpenalized": "z"}}
    baselines = ["best_subset", "spike_slab_lasso", "horseshoe"]
    for record in perform(
        replicate(folder=tmp_path, data=data, baselines=baselines, tuning=tuning, **ALONE).task
    ).values():
        assert record["row"]["status"] == "ok" and record["row"]["mse"] < 4 * noise**2 + 1e-6, record


def test_a_blend_has_the_best_weight_on_the_validation_rows():
    blend = {"kind": "blend", "id": "both", "of": ["alg1-log", "ridge"]}
    one = replicate(data={"A": TINY | {"snr": 1}}, baselines=[blend, "ridge"], tuning={"size": 100})
    first, both, second = map(one.fit, one.task.methods)
    held = one.source.validation.rows
    weight = min(
        np.arange(11) / 10, key=lambda w: one.source.validation.loss(held.X @ (w * first.coef + (1 - w) * second.coef))
    )
    assert 0 < weight < 1 and json.loads(both.record["params"]) == {"weight": weight}
    assert both.coef == pytest.approx(weight * first.coef + (1 - weight) * second.coef)
    assert both.seconds > max(first.seconds, second.seconds)


@slow
def test_under_k_folds_a_blend_sees_that_a_part_overfits_and_a_part_may_be_nonlinear():
    tree = {"kind": "sklearn", "id": "tree", "estimator": "sklearn.tree.DecisionTreeRegressor"}
    blends = [{"kind": "blend", "id": f"with {part}", "of": [part, "lasso"]} for part in ("ols", "tree")]
    study = {"data": {"A": TINY | {"n": 40, "p": 30}}, "tuning": {"method": "kfold", "folds": 4}, "checked": False}
    one = replicate(baselines=["lasso", "ols", tree, *blends], **study, **ALONE)
    lasso, _, tree, *blended = one.task.methods
    X = one.source.test.rows.X
    of_tree = one.fit(tree).predict(X)
    weights = [json.loads(one.fit(method).record["params"])["weight"] for method in blended]
    assert max(weights) <= 0.2
    expected = weights[1] * of_tree + (1 - weights[1]) * (X @ one.fit(lasso).coef)
    assert one.fit(blended[1]).predict(X) == pytest.approx(expected) and (one.fit(tree).predict(X) == of_tree).all()


@slow
@pytest.mark.usefixtures("no_figures")
def test_a_blend_runs_alone_and_is_recomputed_when_a_part_changes(tmp_path):
    (tmp_path / "mine.py").write_text("def fit(X, y): return X.T @ y / 60\n")
    baselines = ["lasso", {"kind": "function", "function": "mine.fit"}, {"kind": "blend", "of": ["lasso", "fit"]}]
    config = write_config(tmp_path, baselines=baselines, **SMALL)
    run(config, tmp_path / "out", "--method", "blend")
    assert (
        set(rows(tmp_path / "out")["status"]) == {"ok"}
        and "--allow-code" in cli("verify", tmp_path / "out", status=2).stderr
    )
    (tmp_path / "mine.py").write_text("def fit(X, y): return X.T @ y / 90\n")
    assert "reused 0 stored" in run(config, tmp_path / "out", "--method", "blend").stderr


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"of": ["lasso", "alg1-lgo"]}, "of[2]: no method has this id; did you mean 'alg1-log'"),
        ({"of": ["lasso", "oracle"]}, "the oracle, or another blend, cannot be part"),
        ({"of": ["lasso", "alg1-log"], "tuning": "bic"}, "BIC cannot choose a blend's weight"),
        ({"of": ["lasso"]}, "the ids of two"),
    ],
)
def test_a_blend_that_cannot_be_made_is_refused(tmp_path, entry, message):
    config = write_config(tmp_path, baselines=["lasso", "oracle", {"kind": "blend", **entry}])
    assert message in cli("validate", config, status=2).stderr
