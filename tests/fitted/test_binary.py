"""`fit` and `predict` for a target of two classes."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from sklearn.metrics import log_loss, roc_auc_score

from bayesnc.fitted.assessment import Assessment, FoldResult
from bayesnc.fitted.outcome import TwoClasses
from bayesnc.fitted.procedure import Options, Procedure
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL
from tests.helpers import cli

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"dose": RNG.normal(size=200), "age": RNG.normal(size=200), "site": RNG.choice(list("abc"), 200)})
CHANCES = expit(2 * TABLE["dose"] - 0.5)
EVENTS = RNG.random(200) < CHANCES.to_numpy()
WORDS = np.where(EVENTS, "sick", "fine")


def fit(tmp_path, y, *options, status=0, **more):
    TABLE.assign(y=y, **more).to_csv(tmp_path / "t.csv", index=False)
    return cli("fit", tmp_path / "t.csv", "--target", "y", "--folds", 3, *options, status=status)


def test_from_a_file_to_its_page_and_its_predictions(tmp_path):
    text = fit(tmp_path, WORDS, "--out", tmp_path / "m").stdout
    assert all(words in text for words in ("The event is 'sick'", "odds ratio", "log loss", "AUC", "base rate"))
    assert "Calibration" in (tmp_path / "m/report.html").read_text(encoding="utf-8")
    scores = json.loads((tmp_path / "m/model.json").read_text(encoding="utf-8"))["cross_validation"]
    assert scores["base_rate"] == pytest.approx(
        {"log_loss": log_loss(EVENTS, [EVENTS.mean()] * 200), "se": 0, "auc": 0.5}, abs=0.01
    )
    assert [scores[name]["log_loss"] for name in ("posterior", "lasso")] == pytest.approx(
        [log_loss(EVENTS, CHANCES)] * 2, abs=0.04
    )
    found = pd.read_csv(io.StringIO(cli("predict", tmp_path / "m", tmp_path / "t.csv", "--interval", 0.9).stdout))
    assert list(found) == ["prediction", "probability", "lower", "upper"]
    assert np.mean(np.abs(found["probability"] - CHANCES)) < 0.07
    assert ((found["prediction"] == "sick") == (found["probability"] > 0.5)).all() and found["upper"].max() <= 1


@pytest.mark.parametrize("method", ["ecme", "lasso", "mcp", "scad"])
def test_a_mode_from_a_file_to_its_page_and_its_predictions(tmp_path, method):
    more = ("--method", method, "--unpenalized", "age", "--weights", "w", "--out", tmp_path / "m")
    result = fit(tmp_path, WORDS, *more, w=[0.5, 1.5] * 100)
    assert (
        all(words in result.stdout for words in ("log odds ratio", "AUC", "base rate"))
        and "warning" not in result.stderr
    )
    page = (tmp_path / "m/report.html").read_text(encoding="utf-8")
    assert "Calibration" in page and "A logistic" in page and "The log loss that tuning saw" in page
    scores = json.loads((tmp_path / "m/model.json").read_text(encoding="utf-8"))["cross_validation"]
    assert scores[method]["log_loss"] == pytest.approx(log_loss(EVENTS, CHANCES, sample_weight=[1, 3] * 100), abs=0.05)
    found = pd.read_csv(io.StringIO(cli("predict", tmp_path / "m", tmp_path / "t.csv").stdout))
    assert np.mean(np.abs(found["probability"] - CHANCES)) < 0.08
    assert abs((EVENTS - found["probability"]) @ (TABLE["age"] * ([0.5, 1.5] * 100))) < 1e-4
    assert "no intervals" in cli("predict", tmp_path / "m", tmp_path / "t.csv", "--interval", 0.9, status=2).stderr


def test_a_mode_that_separates_says_so(tmp_path):
    result = fit(tmp_path, np.where(TABLE["age"] > 0, "a", "b"), "--method", "ecme", "--unpenalized", "age", "--json")
    assert (
        "the final fit is saturated" in result.stderr and json.loads(result.stdout)["cross_validation"]["failures"] == 3
    )


def test_the_event_can_be_chosen_and_numbers_stay_linear_unless_asked(tmp_path):
    assert json.loads(fit(tmp_path, WORDS, "--event", "Fine", "--json").stdout)["coefficients"]["dose"] < -1
    linear = fit(tmp_path, 1 * EVENTS, "--json")
    assert "--family binomial" in linear.stderr and json.loads(linear.stdout)["coefficients"]["dose"] < 0.5
    more = ("--family", "binomial", "--groups", "g", "--weights", "w", "--jobs", 2, "--json")
    result = json.loads(fit(tmp_path, np.where(EVENTS, 10, 9), *more, g=np.arange(200) // 4, w=[0.5, 1.5] * 100).stdout)
    assert result["event"] == "10" and result["coefficients"]["dose"] > 1


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ("sick", (), "1 class ('sick')"),
        (TABLE["site"], (), "3 classes ('a', 'b', 'c'), and a fit needs two classes, or numbers; join"),
        (["a"] * 195 + ["b"] * 5, ("--folds", 8), "'b' has 5 rows, too few for 8 folds: pass --folds 5"),
        (["a"] * 198 + ["b"] * 2, (), "needs 4"),
        (WORDS, ("--positive",), "--positive does not apply"),
        (WORDS, ("--method", "ridge"), "two classes have posterior, ecme, lasso, mcp and scad"),
        (WORDS, ("--method", "ecme", "--algorithm", 3), "use Algorithm 1 or 2"),
        (WORDS, ("--event", "ill"), "must be 'fine' or 'sick'"),
        (WORDS, ("--family", "gaussian"), "needs a target of numbers"),
        (np.where(TABLE["age"] > 0, "a", "b"), ("--unpenalized", "age"), "unpenalised 'age'"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_input_says_what_to_do(tmp_path, y, options, message):
    assert message in " ".join(fit(tmp_path, y, *options, status=2).stderr.split())


def test_the_folds_are_stratified_and_the_scores_are_scikit_learns():
    y, chances = 1.0 * EVENTS, CHANCES.to_numpy()
    procedure = Procedure(
        TwoClasses(("a", "b")), Data(np.zeros(1), y, family=BINOMIAL), Options("posterior", None, None)
    )
    folds = [share.rows for share in procedure.outer_folds()]
    assert np.ptp([y[held].sum() for held in folds]) <= 1
    results = [FoldResult(y[held], np.ones(held.size), {"true": logit(chances[held])}) for held in folds]
    scores = Assessment(TwoClasses(("a", "b")), results).scores()["true"]
    assert scores["log_loss"] == pytest.approx(log_loss(y, chances))
    assert scores["auc"] == pytest.approx(np.mean([roc_auc_score(y[held], chances[held]) for held in folds]))


def test_a_copy_of_the_target_gets_a_warning(tmp_path):
    assert "pass --drop flag" in fit(tmp_path, WORDS, "--max-sweeps", 400, flag=1 * EVENTS).stderr


def test_the_lasso_is_set_beside_the_posterior_on_the_same_folds(tmp_path):
    result = fit(tmp_path, WORDS, "--max-sweeps", 200, "--out", tmp_path / "m", amount=np.exp(3 * TABLE["age"]))
    scores = json.loads((tmp_path / "m/model.json").read_text(encoding="utf-8"))["cross_validation"]
    difference = scores["posterior"]["log_loss"] - scores["lasso"]["log_loss"]
    assert scores["beside_lasso"]["difference"] == pytest.approx(difference) and not scores["lasso_failures"]
    assert scores["beside_lasso"]["se"] < scores["lasso"]["se"] and "On the same folds its log loss" in result.stdout
