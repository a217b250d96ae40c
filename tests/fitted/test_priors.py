"""`expected_effects` and `prior_weights`, wherever a user gives them. Their posteriors are tested by quadrature."""

import json

import numpy as np
import pandas as pd
import pytest

from bayesnc import InputError, SpikeSlabRegressor
from bayesnc.tables.matrix import read_prior_weights
from bayesnc.tables.table import Column
from tests.helpers import cli, replicate

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(50, 4)), columns=["a", "b", "c", "d e"])
X["b"] = X["a"]
Y = 2 * X["a"] + X["c"] + RNG.normal(size=50)


def test_weights_decide_between_copies_and_zero_leaves_a_column_out():
    weights = pd.Series({"d e": 1, "c": 0, "b": 1, "a": 30})
    model = SpikeSlabRegressor(expected_effects=1.5, prior_weights=weights).fit(X, Y)
    assert model.inclusion_probability_[0] > 0.9 > 0.2 > model.inclusion_probability_[1] and model.coef_[2] == 0
    without = SpikeSlabRegressor(expected_effects=1.5, prior_weights=[60, 2, 2]).fit(X.drop(columns="c"), Y)
    assert np.delete(model.coef_, 2) == pytest.approx(without.coef_, abs=0.1)


def test_a_prior_that_says_nothing_new_changes_no_draw():
    plain, told = (
        SpikeSlabRegressor(**own).fit(X, Y) for own in ({}, {"expected_effects": 9, "prior_weights": [7] * 4})
    )
    assert plain.coef_.tolist() == told.coef_.tolist()


@pytest.mark.parametrize(
    "options",
    [{"expected_effects": value} for value in (1, "ten", np.nan)]
    + [{"prior_weights": value} for value in ([1, 1], [1, -1, 1, 1], [0] * 4, [1, np.nan, 1, 1], "abcd")],
)
def test_a_bad_prior_is_refused(options):
    with pytest.raises(InputError, match=r"expected_effects|prior.weights"):
        SpikeSlabRegressor(**options).fit(X, Y)


def fit(tmp_path, text, *options, status=0):
    X.assign(y=Y, site=list("pqrst") * 10).to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "w.csv").write_bytes(text.encode())
    given = ("--target", "y", "--folds", 2, "--max-sweeps", 400, "--prior-weights", tmp_path / "w.csv", "--json")
    return cli("fit", tmp_path / "t.csv", *given, *options, status=status)


@pytest.mark.parametrize(
    "text",
    [
        "b,0\nsite,0\nd e,0.5\n",
        "Weights,,\nweight,name,\n0,b,\n0,site,\n",
        "\ufeffname;weight\r\nB;0\r\nsite;0\r\nd_e;0,5\r\n",
        '"","v","w"\n"1","b",0\n"2","site",0\n',
    ],
)
def test_a_file_of_weights_as_people_save_it(tmp_path, text):
    result = json.loads(fit(tmp_path, text, "--method", "posterior", "--expected-effects", 3).stdout)
    assert [name for name, value in result["coefficients"].items() if value] == ["a", "c", "d e"]
    assert result["settings"]["expected_effects"] == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,1\nsit,2\n", "line 2.*did you mean 'site'"),
        ("a,1\nb,-2\n", "zero or more"),
        ("a,1\na,2\n", "already"),
        ("a\nb\n", "it has no numbers"),
        ("name,p value\na,0.01\nb,0.4\n", "numbers in 'p value'; give it one column of weights"),
        ("name,score,n\na,2,40\nb,1,30\n", "numbers in 'score', 'n'"),
        ("a,high\nb,1\nc,2\n", "the weight of 'a' is 'high'"),
        ("a;1,250\nb;2,500\n", "line 1.*may mark decimals or thousands; save it as"),
    ],
)
def test_a_bad_file_of_weights(tmp_path, text, message):
    assert pd.Series(fit(tmp_path, text, "--method", "posterior", status=2).stderr).str.contains(message).all()
    assert "does not apply to --method ecme" in fit(tmp_path, text, status=2).stderr


@pytest.mark.parametrize(
    "text",
    [
        "name;weight\na;0,125\nweight;1,250\n",
        "p_value,Prior weight,name,n\n0.3,0.125,a,40\n0.01,1.25,weight,30\n",
        "Priors for the trial\na,0.125\nweight,1.25\n",
        "Labels,Values\nname,odds\n,per unit\na,0.125\nweight,1.25\n",
        "1 weight 1.25\n2 a 0.125\n",
        '"x"\n"a" 0.125\n"weight" 1.25\n',
    ],
)
def test_weights_are_found_by_name_and_have_one_decimal_mark(tmp_path, text):
    (tmp_path / "w").write_text(text)
    columns = [Column(name=name) for name in ("a", "b", "weight")]
    assert read_prior_weights(tmp_path / "w", columns, []).tolist() == [0.125, 1, 1.25]


def test_a_slow_fit_suggests_the_option_and_the_option_cures_it():
    wide = RNG.normal(size=(40, 300))
    with pytest.warns(match="say so with expected_effects=10"):
        SpikeSlabRegressor(max_sweeps=150).fit(wide, Y[:40])
    assert SpikeSlabRegressor(expected_effects=10).fit(wide, Y[:40]).inclusion_probability_.sum() < 10


def test_in_a_study():
    entry = {"kind": "posterior", "expected_effects": 2, "prior_weights": [0] + [1] * 11}
    one = replicate(penalties=[], algorithms=[], baselines=[entry])
    (method,) = one.task.methods
    assert method.id == "posterior" and np.flatnonzero(one.fit(method).selected).tolist()[-1] in (4, 8)
    assert one.fit(method).coef[0] == 0
