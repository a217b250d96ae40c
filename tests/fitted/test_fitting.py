"""`fit` and `predict`."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import bayesnc
from tests.helpers import cli, finish, rows, spawn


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


def test_fit_and_predict_as_real_processes(table, tmp_path):
    """From end to end, so it is a quick test although it starts processes."""
    saved(table[:70], tmp_path)
    saved(table[70:].drop(columns="y"), tmp_path, "new.csv")
    finish(spawn("fit", "data.csv", "--target", "y", "--folds", 4, "--out", "model", cwd=tmp_path))
    printed, _ = finish(spawn("predict", "model", "new.csv", cwd=tmp_path))
    assert pd.read_csv(io.StringIO(printed))["prediction"].tolist() == pytest.approx(table["y"][70:].tolist(), abs=0.4)


def test_from_a_file_to_predictions(table, tmp_path):
    model = fit(table, tmp_path, "--out", tmp_path / "model")
    b = model["coefficients"]
    assert model["rows"] == 90
    assert [b["big"], b["small"], b["site=west"] - b["site=north"]] == pytest.approx([2e-3, -1e3, 3], rel=0.05)
    assert 0.005 < model["cross_validation"]["ecme"]["mse"] < 0.02 < 1 < model["cross_validation"]["mean"]["mse"]
    written = {path.name for path in (tmp_path / "model").glob("[!.]*")}
    assert written == {"model.json", "coefficients.csv", "report.html", "path.png", "path.pdf", "cv.png", "cv.pdf"}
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
    assert "3 of 4 variables selected, from 90 rows" in out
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
        (lambda t: t, ["--method", "posterior", "--penalty", "log"], "--penalty does not apply to --method posterior"),
        (lambda t: t, ["--method", "posterior", "--positive"], "--positive does not apply"),
        (lambda t: t, ["--max-sweeps", 10], "--max-sweeps does not apply to --method ecme"),
        (lambda t: t, ["--weights", "c"], "column 'c': a weight must be a number from 0"),
        (lambda t: t.assign(g=t.index % 2), ["--groups", "g"], "'g' has 2 groups"),
        (lambda t: t, ["--jobs", 0], "--jobs must be"),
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
    assert "\n'=1+1," in (tmp_path / "model/coefficients.csv").read_text(encoding="utf-8")
    assert predictions(predict(table, tmp_path)) == pytest.approx(table["y"], abs=0.5)


def test_the_posterior_from_a_file_to_intervals(table, tmp_path):
    fit(table, tmp_path, "--out", tmp_path / "model")
    assert "has no intervals" in predict(table, tmp_path, "--interval", 0.9, status=2).stderr
    model = fit(table, tmp_path, "--method", "posterior", "--out", tmp_path / "model")
    assert {"big", "small", "site=west"} <= set(model["selected"]) and model["settings"]["status"] == "ok"
    assert model["intervals"]["big"][0] < 2e-3 < model["intervals"]["big"][1] < 2.1e-3
    checked = model["cross_validation"]
    assert 0.8 < checked["coverage"] < 0.98 and all(
        checked[key]["mse"] < 0.02 for key in ("posterior", "ecme", "lasso")
    )
    assert {path.stem for path in (tmp_path / "model").glob("[!.]*")} == {"model", "coefficients", "report", "traces"}

    X = pd.get_dummies(table, prefix_sep="=")[list(model["coefficients"])].astype(float)
    expected = bayesnc.SpikeSlabRegressor(random_state=1).fit(X, table["y"]).predict_interval(X, 0.8)
    printed = pd.read_csv(io.StringIO(predict(table, tmp_path, "--interval", 0.8).stdout))
    assert list(printed) == ["prediction", "lower", "upper"]
    np.testing.assert_allclose(printed[["lower", "upper"]], expected, atol=0.01)
    text = cli("fit", tmp_path / "data.csv", "--target", "y", "--method", "posterior", "--folds", 2, "--max-sweeps", 40)
    assert "90% intervals covered" in text.stdout and "try --max-sweeps" in text.stderr


def test_predict_keeps_rows_in_step(table, tmp_path):
    fit(table, tmp_path, "--out", tmp_path / "model")
    whole, holed = predictions(predict(table, tmp_path)), table.copy()
    holed.loc[[0, 40, 89]] = np.nan
    holed.loc[7, "site"] = "east"
    assert "--unseen" in predict(holed, tmp_path, status=2).stderr
    result = predict(holed, tmp_path, "--unseen", "missing")
    assert result.stdout.splitlines()[8] == '""'
    np.testing.assert_allclose(predictions(result), np.where(np.isin(range(90), [0, 7, 40, 89]), np.nan, whole))
    filled = predictions(predict(holed, tmp_path, "--unseen", "mean", "--missing", "impute"))
    each_site = [predictions(predict(table.assign(site=site), tmp_path))[7] for site in table["site"].unique()]
    assert filled[7] == pytest.approx(
        np.mean(table["site"].map(dict(zip(table["site"].unique(), each_site, strict=True))))
    )
    assert filled[[0, 89]] == pytest.approx([whole.mean()] * 2)


def test_a_model_remembers_how_its_file_was_written(tmp_path):
    def predicted(text, status=0):
        (tmp_path / "new.csv").write_text(text)
        return cli("predict", tmp_path, tmp_path / "new.csv", status=status)

    def fitted(text, *options):
        (tmp_path / "data.csv").write_text(text)
        cli("fit", tmp_path / "data.csv", "--folds", 2, "--out", tmp_path, *options)

    fitted("area;y\n" + "".join(f"{k}.{k}00;{k}{k},0\n" for k in (3, 1, 4, 5, 9, 2, 6)), "--target", "y")
    assert predictions(predicted("area;z\n2.500;1\n")) == pytest.approx([25])
    assert "--decimal" in predicted("area,z\n2.500,1\n", status=2).stderr
    assert predicted("area\n1.000\n\n2.000\n\n").stdout.split()[2::2] == ["NA"]

    text = "".join(f"{2 * k + 5 * (k % 3 == 1)},{k},{k % 3}\n" for k in (3, 1, 4, 5, 9, 2, 6, 8, 7, 10, 12, 13))
    fitted(text + "4,-9,1\n", "--no-header", "--target", 1, "--categorical", 3, "--na", -9, "--missing", "drop")
    assert predictions(predicted("2,1.0\n-9,1\n")) == pytest.approx([9, np.nan], nan_ok=True, abs=1e-3)
    assert "must have those, or all but the target" in predicted("1\n", status=2).stderr


@pytest.mark.parametrize("method", ["ecme", "posterior"])
def test_groups_keep_a_subjects_rows_from_flattering_the_error(tmp_path, method):
    rng = np.random.default_rng(0)
    subjects = pd.DataFrame(rng.standard_normal((15, 21))).add_prefix("x").rename(columns={"x0": "y"})
    repeats = subjects.loc[np.arange(60) % 15] + 0.02 * rng.standard_normal((60, 21))
    table, options = repeats.assign(who=[f"p{k}" for k in repeats.index]), ("--method", method, "--jobs", 2)
    leaky, honest = (
        fit(table, tmp_path, *options, option, "who")["cross_validation"] for option in ("--drop", "--groups")
    )
    assert 5 * leaky[method]["mse"] < leaky["mean"]["mse"] and honest[method]["mse"] > 0.5 * honest["mean"]["mse"]


@pytest.mark.parametrize("method", ["ecme", "posterior"])
def test_weights_and_unpenalised_columns_give_weighted_least_squares(table, tmp_path, method):
    table = table[["c", "d", "y"]].assign(w=1 + np.arange(90) % 5 * 10, k=1.0)
    model = fit(table, tmp_path, "--method", method, "--weights", "w", "--unpenalized", "c", "--unpenalized", "d")
    root = np.sqrt(table["w"].to_numpy())
    expected = np.linalg.lstsq(table[["c", "d", "k"]].to_numpy() * root[:, None], table["y"] * root)[0]
    assert [model["coefficients"]["c"], model["coefficients"]["d"], model["intercept"]] == pytest.approx(expected)


def test_positive_jobs_and_a_leak(table, tmp_path):
    model = fit(table, tmp_path, "--positive")
    assert min(model["coefficients"].values()) == model["coefficients"]["small"] == 0 < model["coefficients"]["big"]
    assert fit(table, tmp_path, "--positive", "--jobs", 2) == model and not model["warnings"]
    assert (
        "seems to be among the predictors" in fit(table.assign(rest=table["y"] - table["c"]), tmp_path)["warnings"][0]
    )


def test_notes_come_before_an_error(table, tmp_path):
    table = table.assign(site=table["site"].replace("west", "запад"))
    fit(table, tmp_path, "--out", tmp_path)
    table.to_csv(tmp_path / "new.csv", encoding="cp1251", index=False)
    note, error = cli("predict", tmp_path, tmp_path / "new.csv", status=2).stderr.splitlines()
    assert "--encoding" in note and "unseen category" in error
