"""Other people's regressors, and a user's file, in a study."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from tests.helpers import cli, results, rows, run, slow, write_config

pytestmark = pytest.mark.usefixtures("no_figures")

SMALL = {"tuning": {"size": 300}, "test_size": 300}


def external(estimator, **settings):
    return {"kind": "sklearn", "estimator": estimator, **settings}


@slow
def test_a_regressor_is_tuned_on_the_same_validation_rows(tmp_path):
    alphas = [0.01, 0.3, 1, 3, 100]
    ridge = external("sklearn.linear_model.Ridge", grid={"alpha": alphas}, params={"fit_intercept": False})
    run(write_config(tmp_path, baselines=[ridge], **SMALL), tmp_path / "out")
    data = tmp_path / "data"
    cli("replay", tmp_path / "out", "--data", "A", "--replicate", 2, "--out", data, "--holdouts", "--allow-code")
    train, validation, test = (rows(data, f"{name}.csv").to_numpy() for name in ("train", "validation", "test"))

    def error(alpha, held):
        model = Ridge(alpha, fit_intercept=False).fit(train[:, :-1], train[:, -1])
        return np.mean((held[:, -1] - model.predict(held[:, :-1])) ** 2)

    best = min(alphas, key=lambda alpha: error(alpha, validation))
    stored = rows(tmp_path / "out").query("method == 'ridge' and replicate == 2").iloc[0]
    assert json.loads(stored["params"]) == {"alpha": best}
    assert stored["mse"] == pytest.approx(error(best, test), rel=1e-8)


@slow
def test_a_random_regressor_repeats_and_a_careless_one_spoils_no_other(tmp_path):
    forest = external("sklearn.ensemble.RandomForestRegressor", id="forest", params={"n_estimators": 3})
    run(write_config(tmp_path, baselines=[forest, "mcp"], **SMALL), tmp_path / "alone")
    vandal = external("tests.regressors.Vandal", grid={"alpha": [1, 2]})
    run(write_config(tmp_path, baselines=[vandal, forest, "mcp"], **SMALL), tmp_path / "after")
    alone, after = rows(tmp_path / "alone"), rows(tmp_path / "after").query("method != 'vandal'")
    assert len(alone) == 3 * 4 and alone["spe"].tolist() == after["spe"].tolist()
    zeros = alone.groupby("method")["zeros_pct"].count()
    assert (zeros["forest"], zeros["mcp"]) == (0, 4)


@slow
def test_only_run_and_allow_code_import_it(tmp_path, monkeypatch):
    imported = tmp_path / "imported"
    source = f"from tests.regressors import Ridge\nclass Mine(Ridge): pass\nopen({str(imported)!r}, 'w').close()\n"
    (tmp_path / "my_models.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    config, out = write_config(tmp_path, baselines=[external("my_models.Mine")], **SMALL), tmp_path / "out"
    assert "runs code: my_models.Mine" in cli("validate", config).stdout
    assert not imported.exists()
    run(config, out)
    imported.unlink()

    cli("report", out)
    assert "--allow-code" in cli("verify", out, status=2).stderr
    assert "--allow-code" in cli("replay", out, "--data", "A", "--replicate", 1, "--out", tmp_path, status=2).stderr
    assert not imported.exists()
    cli("verify", out, "--allow-code", "--jobs", 1)

    (tmp_path / "my_models.py").write_text(source + "# edited\n")
    assert "reused 4 stored fits; 4 to compute" in run(config, out).stderr


@slow
@pytest.mark.parametrize(
    ("method", "message"),
    [
        (external("sklearn.linear_model.Rigde"), "estimator: cannot import"),
        (external("pathlib.Path"), "is not a scikit-learn regressor"),
        (external("sklearn.linear_model.Ridge", grid={"alhpa": [1]}), "grid.alhpa: unknown parameter; did you mean"),
    ],
)
def test_a_wrong_estimator_is_refused_before_any_work(tmp_path, method, message):
    assert message in run(write_config(tmp_path, baselines=[method]), tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("tuning", [{}, {"method": "kfold", "folds": 3}], ids=["validation", "kfold"])
def test_a_users_file_as_a_data_model(tmp_path, tuning):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((80, 4)), columns=list("abcd")).assign(kind=rng.choice(["u", "v"], 80))
    table["y"] = 50 + 3 * table["a"] + 2 * (table["kind"] == "v") + 0.5 * rng.standard_normal(80)
    table.to_csv(tmp_path / "mine.csv", index=False)
    data = {"mine": {"file": "mine.csv", "target": "y"}}
    config, out = (
        write_config(tmp_path, data=data, baselines=["lasso", "scad", "oracle"], tuning=tuning),
        tmp_path / "o",
    )
    assert "MSE ± se" in run(config, out).stdout
    fits = rows(out)
    assert set(fits["method"]) == {"alg1-log", "lasso", "scad"}
    assert fits["spe"].isna().all() and fits["mse"].between(0.1, 0.6).all() and (fits["r2"] > 0.9).all()
    summary = rows(out, "summary.csv")
    assert summary["mse_se"].tolist() == pytest.approx((summary["mse_sd"] * (1 / 4 + 20 / 60) ** 0.5).tolist())
    cli("verify", out, "--jobs", 1)

    before = results(out)
    table.to_csv(tmp_path / "mine.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    assert "0 to compute" in run(config, out).stderr and results(out) == before
    table.assign(y=table["y"] + table["b"]).to_csv(tmp_path / "mine.csv", index=False)
    assert "these are not the data that the run read" in cli("verify", out, status=2).stderr
    assert "reused 0 stored" in run(config, out).stderr
