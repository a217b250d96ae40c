"""`fit` and `predict`."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from tests.helpers import cli, rows


@pytest.fixture
def table():
    rng = np.random.default_rng(3)
    table = pd.DataFrame(rng.standard_normal((90, 4)) * [1e3, 1e-3, 1, 1], columns=["big", "small", "c", "d"])
    table["site"] = rng.choice(["north", "south", "west"], 90)
    noise = 0.1 * rng.standard_normal(90)
    return table.assign(y=7 + 2e-3 * table["big"] - 1e3 * table["small"] + 3 * (table["site"] == "west") + noise)


def saved(table, folder, name="data.csv"):
    table.to_csv(folder / name, index=False)
    return folder / name


def fit(table, folder, *options):
    return json.loads(cli("fit", saved(table, folder), "--target", "y", "--json", "--folds", 4, *options).stdout)


def predict(table, folder, *options, status=0):
    return cli("predict", folder / "model/model.json", saved(table, folder, "new.csv"), *options, status=status)


def predictions(result):
    return pd.read_csv(io.StringIO(result.stdout))["prediction"].to_numpy()


def test_from_a_file_to_predictions(table, tmp_path):
    model = fit(table, tmp_path, "--out", tmp_path / "model")
    b = model["coefficients"]
    assert model["rows"] == 90
    assert [b["big"], b["small"], b["site=west"] - b["site=north"]] == pytest.approx([2e-3, -1e3, 3], rel=0.05)
    assert 0.005 < model["cross_validation"]["ecme"]["mse"] < 0.02 < 1 < model["cross_validation"]["mean"]["mse"]
    written = {path.name for path in (tmp_path / "model").iterdir()}
    assert written == {"model.json", "coefficients.csv", "path.png", "path.pdf", "cv.png", "cv.pdf"}
    assert rows(tmp_path / "model", "coefficients.csv")["coefficient"].tolist() == pytest.approx(
        [model["intercept"], *b.values()]
    )

    terms = pd.get_dummies(table, prefix_sep="=")[list(b)].astype(float)
    shuffled = table[["site", "d", "c", "small", "big"]].rename(columns=str.upper).assign(extra="x")
    assert predictions(predict(shuffled, tmp_path)) == pytest.approx(terms @ pd.Series(b) + model["intercept"])

    assert "missing columns 'big', 'small'" in predict(table.drop(columns=["big", "small"]), tmp_path, status=2).stderr
    unseen = table.assign(site=["north"] * 89 + ["east"])
    assert "line 91, column 'site': unseen category 'east'" in predict(unseen, tmp_path, status=2).stderr
    gap = table.assign(big=table["big"].mask(table.index == 1))
    assert "--missing impute" in predict(gap, tmp_path, status=2).stderr
    assert np.flatnonzero(np.isnan(predictions(predict(gap, tmp_path, "--missing", "drop")))).tolist() == [1]
    filled = predictions(predict(gap.fillna(table["big"].mean()), tmp_path))
    assert predictions(predict(gap, tmp_path, "--missing", "impute")) == pytest.approx(filled)


def test_the_printed_result(table, tmp_path):
    out = cli("fit", saved(table, tmp_path), "--target", "Y", "--drop", "C", "--folds", 3).stdout
    assert "of 6 variables selected, from 90 rows" in out
    assert all(word in out for word in ("site=west", "gamma", "beta_t", "this model", "lasso", "mean"))


def test_the_error_comes_from_rows_that_tuning_did_not_see(tmp_path):
    """On pure noise, the lowest of many tuning errors is below the mean's. An honest error is not."""
    ratios = []
    for seed in range(6):
        noise = pd.DataFrame(np.random.default_rng(seed).standard_normal((40, 61))).add_prefix("x")
        errors = fit(noise.rename(columns={"x0": "y"}), tmp_path)["cross_validation"]
        ratios.append(errors["ecme"]["mse"] / errors["mean"]["mse"])
    assert np.mean(ratios) > 1


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda t: t[["c"]].assign(y=2 * t["c"] + 1), {"c": 2}),
        (lambda t: t[["c", "d"]].assign(k=14.62, y=2 * t["c"] + 1), {"c": 2}),
        (lambda t: t[["c", "d"]].assign(once=1.0 * (t.index == 5), y=2 * t["c"] + 1), {"c": 2}),
        (lambda t: t[["c", "d"]].assign(twin=t["c"], y=2 * t["c"] + 1), {"c": 2}),
        (lambda t: t[["c"]].assign(y=2 * t["c"] + 1).head(5), {"c": 2}),
    ],
    ids=["one predictor", "constant", "constant in one fold", "duplicate", "fewer rows than folds"],
)
def test_awkward_perfect_fits(table, tmp_path, change, expected):
    model = json.loads(cli("fit", saved(change(table), tmp_path), "--target", "y", "--json").stdout)
    assert {name: b for name, b in model["coefficients"].items() if abs(b) > 1e-6} == pytest.approx(expected)
    assert model["intercept"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(y=14.62), [], "the target 'y' is constant"),
        (lambda t: t.assign(c=t["c"].mask(t.index == 2, np.inf)), [], "line 4, column 'c': 'inf' is infinite"),
        (lambda t: t.head(3), [], "3 usable rows"),
        (lambda t: t, ["--folds", 1], "--folds must be at least 2"),
        (lambda t: t, ["--penalty", "lgo"], "did you mean 'log'?"),
        (lambda t: t, ["--drop", "smal"], "did you mean 'small'?"),
    ],
)
def test_what_cannot_be_fitted_gets_a_message(table, tmp_path, change, options, message):
    assert message in cli("fit", saved(change(table), tmp_path), "--target", "y", *options, status=2).stderr


def test_names_stay_text(table, tmp_path):
    names = {"big": "=1+1", "small": "_$x^$ \\frac", "c": "\x1b[2J"}
    table = table.rename(columns=names).assign(y=table["y"] + table["c"])
    result = cli("fit", saved(table, tmp_path), "--target", "y", "--folds", 3, "--out", tmp_path / "model")
    assert "\x1b" not in result.output
    assert "\n'=1+1," in (tmp_path / "model/coefficients.csv").read_text()
    assert predictions(predict(table, tmp_path)) == pytest.approx(table["y"], abs=0.5)
