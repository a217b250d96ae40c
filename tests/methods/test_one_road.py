"""A method is scaled, tuned, judged and timed in one way, whoever wrote it."""

import json
import time
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesnc.study.runner.replicate import attempt
from bayesnc.study.usercode.entry import close_sessions
from bayesnc.support import clock
from tests.helpers import TINY, arrays, replicate, slow

RULES = [
    {"size": 60},
    {"method": "kfold", "folds": 3},
    {"method": "kfold", "folds": 4, "one_standard_error": True},
    *({"method": name} for name in ("bic", "ebic", "gcv")),
]
ALONE = {"penalties": [], "algorithms": [], "test_size": 50, "checked": False}


def function(name, **params):
    return {"kind": "function", "id": "function", "function": f"tests.regressors.{name}", "params": params}


def estimator(path, grid, **params):
    return {"kind": "sklearn", "id": "estimator", "estimator": path, "grid": grid, "params": params}


def rows_of(one):
    return [attempt(method, one)["row"] for method in one.task.methods]


@pytest.fixture(scope="module", autouse=True)
def no_process_is_left():
    """No test here edits any code, so they share their processes."""
    yield
    close_sessions()


@pytest.fixture(scope="module")
def skewed(tmp_path_factory):
    """A file whose columns are far from zero, skewed, tied and in unlike units."""
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.lognormal(size=(90, 3)), rng.integers(3, size=90), 50 + 9 * rng.normal(size=(90, 2))])
    table = pd.DataFrame(X, columns=list("abcdef")).assign(y=20 + X @ [1, 0, 0, 1, 0.1, 0] + rng.normal(size=90))
    path = tmp_path_factory.mktemp("skewed") / "a.csv"
    table.assign(w=1 + np.arange(90) % 3).to_csv(path, index=False)
    return str(path)


@slow
@pytest.mark.parametrize("tuning", RULES, ids=str)
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("extras", [None, {"weights": "w", "unpenalized": ["e"]}], ids=["simulated", "file"])
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_stepwise_three_ways_has_one_choice_score_and_status(skewed, tuning, standardize, extras, seed):
    steps = 5 if extras else 6
    entries = [
        {"kind": "stepwise"},
        function("forward", steps=steps),
        estimator("tests.regressors.Forward", {"steps": list(range(steps + 1))}, fit_intercept=bool(extras)),
    ]
    data = {"file": skewed, "target": "y", **extras} if extras else TINY | {"p": 6, "snr": 1}
    baselines = [entry | {"standardize": standardize} for entry in entries]
    ours, *others = rows_of(replicate(seed=seed, data={"A": data}, baselines=baselines, tuning=tuning, **ALONE))
    chosen = json.loads(ours["params"])["steps"]
    assert [json.loads(row["params"]) for row in others] == [{"candidate": chosen + 1}, {"steps": chosen}]
    for row in others:
        assert row["mse"] == pytest.approx(ours["mse"], rel=1e-8)
        assert (row["status"], row["nonzeros"]) == (ours["status"], ours["nonzeros"])


@slow
def test_a_lasso_that_can_saturate_is_the_same_three_ways():
    alphas = np.geomspace(3, 1e-3, 9).tolist()
    exact = {"fit_intercept": False, "tol": 1e-12, "max_iter": 10**6}
    peers = [function("lassos", alphas=alphas), estimator("sklearn.linear_model.Lasso", {"alpha": alphas}, **exact)]
    data = {"A": TINY | {"n": 20, "p": 30, "snr": 9}}
    for rule in RULES:
        tuning = rule | {"lambda": [20 * alpha for alpha in alphas]}
        ours, *others = rows_of(replicate(data=data, baselines=["lasso", *peers], tuning=tuning, **ALONE))
        for row in others:
            assert row["mse"] == pytest.approx(ours["mse"], rel=1e-6) and row["status"] == ours["status"], rule
            assert row["saturated_candidates"] > 0


@slow
@pytest.mark.parametrize("p", [8, 50])
def test_the_one_standard_error_rule_shrinks_any_ridge_as_far_as_it_may(p):
    plain, careful = ({"method": "kfold", "folds": 5, "one_standard_error": flag} for flag in (False, True))
    study = {"data": {"A": TINY | {"p": p}}, **ALONE}
    best, chosen = (rows_of(replicate(baselines=["ridge"], tuning=rule, **study))[0] for rule in (plain, careful))
    assert chosen["lambda"] > 1.2 * best["lambda"]
    alphas = [best["lambda"] / 30, *(chosen["lambda"] / 30 * 10 ** (k / 24) for k in (1, 0, 2, -1))]
    peers = [function("ridges", alphas=alphas), estimator("tests.regressors.Ridge", {"alpha": alphas})]
    for row in rows_of(replicate(baselines=peers, tuning=careful, **study)):
        assert row["mse"] == pytest.approx(chosen["mse"], rel=1e-8) and row["status"] == chosen["status"] == "ok"


@slow
@pytest.mark.parametrize("p", [8, 50])
@pytest.mark.parametrize("criterion", ["gcv", "bic"])
def test_a_criterion_refuses_a_ridge_whose_freedom_it_cannot_know(p, criterion):
    entries = ["ridge", function("ridges", alphas=[1e-4, 1]), function("ridges", alphas=[1]) | {"id": "alone"}]
    study = {"data": {"A": TINY | {"p": p}}, "tuning": {"method": criterion}, **ALONE}
    ours, refused, alone = rows_of(replicate(baselines=entries, **study))
    assert ours["status"] == alone["status"] == "ok"
    assert refused["status"] == "error" and all(
        words in refused["message"] for words in ("same non-zeros", "tuning: kfold")
    )


@slow
def test_a_criterion_refuses_candidates_of_which_none_has_a_score():
    alphas = [0.04, 0.002]
    study = {"data": {"A": TINY | {"p": 50}}, "tuning": {"method": "bic", "lambda": [30 * one for one in alphas]}}
    for row in rows_of(replicate(baselines=["lasso", function("lassos", alphas=alphas)], **study, **ALONE)):
        assert row["status"] == "error" and "none has a score" in row["message"]


@pytest.mark.parametrize("criterion", ["bic", "ebic"])
def test_bic_does_not_interpolate_just_below_n_and_still_finds_a_dense_truth(criterion):
    def sizes(**design):
        study = {"data": {"A": design}, "baselines": ["stepwise", "lasso"], "tuning": {"method": criterion}, **ALONE}
        return [row["nonzeros"] for number in range(1, 9) for row in rows_of(replicate(number, **study))]

    for p in (50, 56, 58, 59):
        assert max(sizes(n=60, p=p, snr=2, coefficients={"kind": "ones", "s": 3})) <= 30
    assert min(sizes(n=60, p=40, snr=20, coefficients={"kind": "ones", "s": 36})) >= 36


@slow
def test_standardising_never_changes_least_squares(skewed):
    for data, intercept in product((TINY, {"file": skewed, "target": "y"}), (False, True)):
        plain = estimator("sklearn.linear_model.LinearRegression", {}, fit_intercept=intercept)
        entries = [plain, plain | {"id": "scaled", "standardize": True}]
        first, second = rows_of(replicate(data={"A": data}, baselines=entries, **ALONE))
        assert first["mse"] == pytest.approx(second["mse"], rel=1e-9)


@slow
def test_a_model_with_a_link_is_scored_by_its_predictions(skewed):
    from sklearn.linear_model import GammaRegressor

    entry = estimator("sklearn.linear_model.GammaRegressor", {"alpha": [0.1]})
    one = replicate(data={"A": {"file": skewed, "target": "y"}}, baselines=[entry], **ALONE)
    test = one.source.test.rows
    expected = one.source.test.loss(GammaRegressor(alpha=0.1).fit(*arrays(one.source.train)).predict(test.X))
    assert rows_of(one)[0]["mse"] == pytest.approx(expected)


@slow
def test_whatever_interpolates_is_saturated():
    entries = ["ols", function("ridges", alphas=[1e-10]), estimator("tests.regressors.Ridge", {"alpha": [1e-10]})]
    statuses = [row["status"] for row in rows_of(replicate(data={"A": TINY | {"p": 50}}, baselines=entries, **ALONE))]
    assert statuses == ["saturated"] * 3


def test_the_clock_counts_shared_work_once_for_each_and_nothing_that_is_set_aside(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def spend(seconds):
        now[0] += seconds

    work = clock.Shared()

    def pilot():
        work.get("cross-products", lambda: spend(1))
        spend(2)

    def seconds(own, *needs):
        with clock.timed() as watch:
            for key, need in needs:
                work.get(key, need)
            with clock.aside():
                spend(1000)
            clock.charge(own / 2)
            spend(own / 2)
        return watch.seconds

    assert seconds(8, ("pilot", pilot), ("cross-products", None), ("pilot", None)) == 11
    assert (seconds(16, ("pilot", None)), seconds(32, ("cross-products", None)), seconds(4)) == (19, 33, 4)


@pytest.mark.parametrize("kind", ["mcp", "scad"])
def test_mcp_and_scad_from_subsets_are_stationary_and_never_tuned_worse(kind):
    from bayesnc.methods.concave import Concave
    from bayesnc.methods.tune import tune
    from tests.oracles import kkt_residual

    design = {"n": 40, "p": 600, "snr": 4, "coefficients": {"kind": "spread", "s": 7}}
    gains = []
    for number in range(1, 9):
        one = replicate(number, data={"A": design}, tuning={"size": 200})
        methods = [Concave(kind=kind, starts=starts) for starts in (["path"], ["path", "subset"])]
        path, both = (tune(method, one.trial(method)) for method in methods)
        gains.append(path.choice.candidate.error / both.choice.candidate.error)
        lam, gamma = (both.choice.settings()[key] for key in ("lambda", "gamma"))
        weights = np.interp(40 * np.abs(both.coef), [lam * (kind == "scad"), gamma * lam], [lam, 0])
        assert kkt_residual(*arrays(one.source.train), weights, both.coef) < 1e-4
    assert min(gains) >= 1 and max(gains) > 1.5
