"""A study, `fit` and an estimator reach a fit by one road, and so agree wherever they are given the same rows."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import Ridge

import bayesnc
from bayesnc.methods.catalogue import BUILT_IN
from bayesnc.methods.trial import Trial
from bayesnc.methods.tune import tune
from bayesnc.solver.data import Data
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.study.runner.replicate import perform
from tests.helpers import cli, random_folds, replicate, rows, run, slow, write_config

RIVALS = ("lasso", "ridge", "elastic_net", "relaxed_lasso", "adaptive_lasso", "stepwise", "best_subset", "mcp", "scad")
ONLY_RIVALS = {"penalties": [], "algorithms": []}
pytestmark = pytest.mark.usefixtures("no_figures")


def people(seed=0, n=60, p=5):
    """Skewed, tied and correlated columns, in four groups."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + rng.standard_normal((n, 1))
    X[:, 1], X[:, 2] = np.exp(X[:, 1]), X[:, 2] > 0
    table = pd.DataFrame(X).add_prefix("x")
    return table.assign(y=2 * X[:, 0] - X[:, 2] + rng.standard_normal(n), g=np.arange(n) % 4, w=rng.integers(1, 4, n))


def fitted(file, *options):
    return json.loads(cli("fit", file, "--target", "y", "--json", *options).stdout)


def by_each_road(folder, table, kind, weighted, one_se, free):
    """The study trains on three of the groups. With as many folds as groups, each road must make the same folds."""
    table.to_csv(folder / "all.csv", index=False)
    roles = {"groups": "g", "unpenalized": ["x3"] * free} | ({"weights": "w"} if weighted else {"drop": "w"})
    entries = {} if kind == "ecme" else ONLY_RIVALS | {"baselines": [kind]}
    tuning = {"method": "kfold", "folds": 3, "one_standard_error": one_se}
    one = replicate(folder=folder, data={"D": {"file": "all.csv", "target": "y", **roles}}, tuning=tuning, **entries)
    study = one.fit(one.task.methods[0])
    train = table[np.isin(table["y"].round(9), one.source.train.y.round(9))]
    train.to_csv(folder / "train.csv", index=False)
    options = ["--weights" if weighted else "--drop", "w", *["--one-se"] * one_se, *["--unpenalized", "x3"] * free]
    command = fitted(folder / "train.csv", "--method", kind, "--groups", "g", "--folds", 3, *options)
    return train, [*study.coef, study.intercept], [*command["coefficients"].values(), command["intercept"]]


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([5, 70]), st.booleans(), st.booleans(), st.booleans())
def test_the_same_rows_and_folds_give_the_same_mode(tmp_path_factory, seed, p, weighted, one_se, free):
    folder = tmp_path_factory.mktemp("roads")
    train, study, command = by_each_road(folder, people(seed, p=p), "ecme", weighted, one_se, free)
    model = bayesnc.ECMERegressorCV(cv=3, one_standard_error=one_se, unpenalized=["x3"] * free)
    model.fit(train.filter(like="x"), train["y"], train["w"] if weighted else None, groups=train["g"])
    assert np.any(study[:-1])
    np.testing.assert_allclose(command, study, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose([*model.coef_, model.intercept_], study, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("kind", RIVALS)
def test_fit_has_each_of_a_studys_rivals(tmp_path, kind):
    _, study, command = by_each_road(tmp_path, people(), kind, weighted=True, one_se=False, free=True)
    np.testing.assert_allclose(command, study, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("kind", ["ridge", "stepwise", "best_subset", "mcp"])
def test_a_rivals_model_is_saved_and_predicts(tmp_path, kind):
    table = people().drop(columns=["g", "w"])
    table.to_csv(file := tmp_path / "t.csv", index=False)
    result = fitted(file, "--method", kind, "--folds", 3, "--out", tmp_path / "model")
    assert result["settings"]["method"] == kind and {kind, "ecme", "lasso", "ridge"} <= set(result["cross_validation"])
    expected = table.filter(like="x") @ pd.Series(result["coefficients"]) + result["intercept"]
    np.testing.assert_allclose(np.float64(cli("predict", tmp_path / "model", file).stdout.split()[1:]), expected)
    assert f"by the method {kind}" in (tmp_path / "model/report.html").read_text(encoding="utf-8")


def test_an_option_of_another_method_is_refused(tmp_path):
    people().to_csv(file := tmp_path / "t.csv", index=False)
    for options in (("mcp", "--penalty", "exp"), ("ridge", "--positive"), ("lasso", "--chains", 2)):
        said = cli("fit", file, "--target", "y", "--method", *options, status=2).stderr
        assert f"{options[1]} does not apply to --method {options[0]}" in said


def test_fit_shows_a_ridge_that_wins(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((60, 40))).add_prefix("x")
    table.assign(y=table.sum(axis=1) + 3 * rng.standard_normal(60)).to_csv(tmp_path / "t.csv", index=False)
    checked = fitted(tmp_path / "t.csv", "--folds", 5)["cross_validation"]
    assert checked["ridge"]["mse"] < min(checked["lasso"]["mse"], checked["ecme"]["mse"])
    assert checked["beside_ridge"]["difference"] == pytest.approx(checked["ecme"]["mse"] - checked["ridge"]["mse"])
    assert "above that of the ridge" in cli("fit", tmp_path / "t.csv", "--target", "y", "--folds", 5).stdout


def test_a_ridge_that_is_left_out_is_said_to_be(tmp_path, monkeypatch):
    monkeypatch.setattr("bayesnc.fitted.procedure.WHOLE_COLUMNS", 0)
    monkeypatch.setattr("bayesnc.fitted.procedure._COSTLY_RIDGE", 0)
    people().to_csv(file := tmp_path / "t.csv", index=False)
    assert "The ridge is left out" in cli("fit", file, "--target", "y", "--folds", 3).stdout
    assert "ridge" in fitted(file, "--folds", 3, "--method", "ridge")["cross_validation"]


@pytest.mark.parametrize(("n", "p", "copies"), [(400, 60, 0), (400, 60, 1), (90, 300, 1), (30, 8, 1)])
def test_each_decomposition_gives_scikit_learns_ridge(n, p, copies):
    rng = np.random.default_rng(0)
    X, weights = rng.standard_normal((n, p)), rng.integers(1, 4, n).astype(float)
    X[:, -1] = X[:, 0] if copies else X[:, -1]
    y = X[:, :5].sum(axis=1) + rng.standard_normal(n)
    fit = tune(BUILT_IN["ridge"](kind="ridge"), Trial(Data(X, y, weights, Scaling()), random_folds(n, 3, rng)))
    sds = np.sqrt(np.cov(X.T, aweights=weights, ddof=0).diagonal())
    peer = Ridge(fit.choice.settings()["lambda"]).fit(X / sds, y, weights)
    np.testing.assert_allclose(fit.coef, peer.coef_ / sds, atol=1e-9)


def test_the_lasso_keeps_the_signs_of_unpenalised_columns(tmp_path):
    people().drop(columns=["g", "w"]).to_csv(file := tmp_path / "t.csv", index=False)
    options = ("--method", "lasso", "--unpenalized", "x2", "--folds", 3)
    assert fitted(file, *options)["coefficients"]["x2"] < 0
    coefs = fitted(file, *options, "--positive")["coefficients"]
    assert coefs["x2"] == 0 and min(coefs.values()) == 0 and coefs["x0"] > 1


@pytest.mark.parametrize("seed", range(30))
def test_a_tuned_lasso_with_signs_meets_the_kkt_conditions(seed):
    """Each choice of the columns to hold at zero is tuned afresh, and so the search among them can go in a circle."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((30, 8)) + rng.standard_normal((30, 1))
    y = X[:, 3:6].sum(axis=1) + 2 * rng.standard_normal(30)
    scaling = Scaling(standardize=False, unpenalized=(0, 1, 2), positive=np.ones(8, bool))
    fit = tune(BUILT_IN["lasso"](kind="lasso"), Trial(Data(X, y, scaling=scaling), random_folds(30, 3, rng)))
    weights = np.repeat([0, fit.choice.settings()["lambda"] * y.std()], [3, 5])
    excess = X.T @ (y - X @ fit.coef - fit.intercept) - weights
    assert fit.converged and fit.coef.min() >= 0 and excess.max() < 1e-6 and np.abs(excess * fit.coef).max() < 1e-6


def file_study(folder, table, baselines, tuning, **keys):
    table.to_csv(folder / "t.csv", index=False)
    data = {"D": {"file": "t.csv", "target": "y", **keys}}
    return replicate(folder=folder, data=data, baselines=baselines, tuning=tuning, **ONLY_RIVALS)


def test_a_study_scales_survey_weights_as_fit_does(tmp_path):
    table = people().drop(columns="g").assign(w=np.random.default_rng(1).uniform(500, 3000, 60))
    studies = [
        file_study(tmp_path, table.assign(w=table["w"] * scale), ["lasso"], {"method": "bic"}, weights="w", **keys)
        for scale, keys in ((1, {}), (1e-3, {}), (1, {"weights_are": "repeats"}))
    ]
    means = [one.source.train.weights.mean() for one in studies]
    assert means[0] == pytest.approx(1, abs=0.1) and means[1] == pytest.approx(means[0]) and means[2] > 500


def test_a_study_deals_the_cases_of_a_table_of_counts(tmp_path):
    cells = pd.DataFrame([(a, b, y, 30 + 9 * a * y) for a in (0, 1) for b in (0, 1, 2) for y in (0, 1, 2)])
    cells.columns = ["a", "b", "y", "w"]
    tuning = {"method": "kfold", "folds": 4}
    table = file_study(tmp_path, cells, ["lasso", "ols"], tuning, weights="w")
    written_out = file_study(tmp_path, cells.loc[cells.index.repeat(cells["w"]), ["a", "b", "y"]], ["ols"], tuning)
    trial = table.trial(table.task.methods[0])
    assert table.source.train.weights.sum() == len(written_out.source.train.y) == 466
    assert np.ptp([trial.data.weights[held].sum() for _, held in trial.folds]) <= 1
    ours, theirs = (one.score(one.fit(one.task.methods[-1]))["mse"] for one in (table, written_out))
    assert ours == pytest.approx(theirs)


def test_a_rivals_validation_set_is_taken_from_no_other_method(tmp_path):
    table, tuning = people().drop(columns=["g", "w"]), {"method": "kfold", "folds": 3}
    validated = {"kind": "lasso", "tuning": "validation"}
    ridge, lasso, both = (
        perform(file_study(tmp_path, table, baselines, tuning).task)
        for baselines in (["ridge"], [validated], ["ridge", validated])
    )
    assert both["ridge"]["row"] == ridge["ridge"]["row"] and both["lasso"]["row"] == lasso["lasso"]["row"]


def test_replay_writes_each_methods_rows_and_their_weights(tmp_path):
    people().drop(columns="g").to_csv(tmp_path / "t.csv", index=False)
    baselines = ["ols", {"kind": "lasso", "tuning": "validation"}]
    data = {"D": {"file": "t.csv", "target": "y", "weights": "w"}}
    changes = {"data": data, "baselines": baselines, "tuning": {"method": "gcv"}, "replicates": 1, **ONLY_RIVALS}
    run(write_config(tmp_path, **changes), tmp_path / "out")
    cli("replay", tmp_path / "out", "--data", "D", "--replicate", 1, "--out", tmp_path)
    train, roots = rows(tmp_path, "train.csv"), np.sqrt(rows(tmp_path, "train_weights.csv").to_numpy())
    solution = np.linalg.lstsq(roots * train.assign(y=1.0), roots * train[["y"]])[0]
    np.testing.assert_allclose(rows(tmp_path, "coefficients.csv")["ols"], solution[:-1, 0])
    assert (len(train), len(rows(tmp_path, "validated_train.csv"))) == (45, 30)


@slow
def test_a_blend_calls_a_users_function_only_on_the_studys_rows_and_within_its_time(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    body = "print(X.shape, file=open('shapes', 'a'), flush=True); time.sleep(30); open('finished', 'w')"
    Path("mine.py").write_text(f"import time\ndef fit(X, y):\n    {body}\n")
    baselines = ["lasso", {"kind": "function", "function": "mine.fit"}, {"kind": "blend", "of": ["lasso", "fit"]}]
    records = perform(replicate(folder=tmp_path, baselines=baselines, time_limit=0.5, **ONLY_RIVALS).task)
    assert "time_limit" in records["blend"]["row"]["message"] and not Path("finished").exists()
    assert set(Path("shapes").read_text().splitlines()) == {"(30, 12)"}


def test_the_report_speaks_of_each_method_by_its_own_name(tmp_path):
    baselines = ["lasso", {"kind": "relaxed_lasso", "id": "Lasso + refit", "tuning": "kfold"}]
    algorithms = [{"kind": 1, "alpha_t": "scaled"}]
    run(write_config(tmp_path, baselines=baselines, algorithms=algorithms, replicates=2), tmp_path / "out")
    table, page = ((tmp_path / "out" / name).read_text(encoding="utf-8") for name in ("table.md", "report.html"))
    assert "α\\_t = n + 2p" in table and "Algorithm 3" not in table
    assert "Tuned by 10-fold cross-validation: Lasso + refit." in page
