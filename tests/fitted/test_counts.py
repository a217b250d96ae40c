"""Tables of counts, survey weights and trials, through `fit`."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from bayesnc import ECMERegressorCV, InputError, SpikeSlabClassifier
from bayesnc.fitted.procedure import Procedure
from bayesnc.methods.folds import held_shares
from bayesnc.solver.data import Data
from tests.helpers import cli

RNG = np.random.default_rng(0)
CELLS = pd.DataFrame(itertools.product([0, 1], [0, 1, 2], [0, 1]), columns=list("abc")).assign(n=40)
CELLS["events"] = RNG.binomial(40, expit(CELLS["a"] * 1.5 + 0.7 * CELLS["b"] - 1.5))
TABLE = pd.concat([CELLS.assign(y=0, n=40 - CELLS["events"]), CELLS.assign(y=1, n=CELLS["events"])])
TABLE = TABLE.sort_index(kind="stable").drop(columns="events").reset_index(drop=True)
ROWS = TABLE.loc[TABLE.index.repeat(TABLE["n"])].drop(columns="n")


def fit(tmp_path, table, *options, target="y", status=0):
    table.to_csv(tmp_path / "t.csv", index=False)
    done = cli("fit", tmp_path / "t.csv", "--target", target, "--folds", 3, "--json", *options, status=status)
    return done.stderr if status else json.loads(done.stdout)


def assert_the_same(ours, theirs):
    assert ours["coefficients"] == pytest.approx(theirs["coefficients"], abs=1e-6) and {"a", "b"} <= {*ours["selected"]}
    for key, scores in theirs["cross_validation"].items():
        assert ours["cross_validation"][key] == pytest.approx(scores, abs=1e-5), key


def test_the_mode_of_a_table_is_that_of_its_rows(tmp_path):
    table = fit(tmp_path, TABLE, "--weights", "n")
    assert_the_same(table, fit(tmp_path, ROWS))
    assert "read as counts: 24 rows hold 480 cases" in " ".join(table["notes"])
    assert fit(tmp_path, TABLE, "--weights", "n", "--drop", "c")["settings"]["weights_are"] == "counts"
    weighted = ECMERegressorCV().fit(TABLE[list("abc")], TABLE["y"], TABLE["n"])
    assert weighted.coef_ == pytest.approx(ECMERegressorCV().fit(ROWS[list("abc")], ROWS["y"]).coef_, abs=1e-8)


def test_a_table_its_rows_and_its_trials_give_one_logistic_fit(tmp_path):
    short = ("--family", "binomial", "--max-sweeps", 200)
    rows = fit(tmp_path, ROWS, *short)
    assert_the_same(fit(tmp_path, TABLE, "--weights", "n", *short), rows)
    trials = fit(tmp_path, CELLS, "--trials", "n", "--out", tmp_path / "m", *short, target="events")
    assert_the_same(trials, rows)
    assert (trials["rows"], trials["settings"]["cases"], trials["event"]) == (12, 480, "events")
    assert len(cli("predict", tmp_path / "m", tmp_path / "t.csv").stdout.splitlines()) == 13


@pytest.mark.parametrize(
    ("column", "value", "place"), [("events", 41, "'events'"), ("events", 0.4, "proportion"), ("n", 40.5, "'n'")]
)
def test_trials_must_be_whole_and_enough(tmp_path, column, value, place):
    table = CELLS.astype(float)
    table.loc[2, column] = value
    said = fit(tmp_path, table, "--trials", "n", target="events", status=2)
    assert "line 4" in said and place in said


@pytest.mark.parametrize(("weights", "kind"), [([300, 900], "survey"), ([2.5, 7.25], "survey"), ([1, 3], "repeats")])
def test_a_person_is_never_on_both_sides_of_a_fold(tmp_path, monkeypatch, weights, kind):
    people = pd.DataFrame(RNG.integers(0, 2, (60, 4)), columns=list("abcy")).assign(w=weights * 30)
    seen, inner = [], Procedure.trial

    def spy(self, data):
        trial = inner(self, data)
        seen.append(set(np.round(data.weights / self.data.weights, 9)) <= {0, 1} and len(trial.data.y) == 60)
        seen.extend(not set(kept) & set(held) for kept, held in trial.folds)
        return trial

    monkeypatch.setattr(Procedure, "trial", spy)
    result = fit(tmp_path, people, "--weights", "w")
    assert len(seen) == 16 and all(seen) and result["settings"]["weights_are"] == kind
    assert "--weights-are" in " ".join(result["notes"])


def test_survey_weights_have_no_scale(tmp_path):
    people = ROWS.iloc[::3].assign(w=RNG.uniform(1, 3, 160))
    assert_the_same(*(fit(tmp_path, people.assign(w=people["w"] * scale), "--weights", "w") for scale in (1, 1000)))


def test_millions_of_cases():
    X, y, counts = [[0], [0], [1], [1]], [0, 1, 0, 1], np.array([9e6, 1e4, 6e6, 1e4])
    model = SpikeSlabClassifier().fit(X, y, counts)
    assert model.converged_ and (model.intercept_, *model.coef_) == pytest.approx(np.log([1 / 900, 1.5]), abs=0.004)
    assert np.ptp(model.coef_interval()) == pytest.approx(3.92 * np.sum(1 / counts) ** 0.5, rel=0.15)
    shares = held_shares(Data(X, y, counts, has_counts=True), None, [1] * 5, RNG)
    assert np.sum([share.weights for share in shares], axis=0).tolist() == counts.tolist()
    with pytest.raises(InputError, match="use maximum likelihood"):
        SpikeSlabClassifier().fit(X, y, counts * 1e6)
