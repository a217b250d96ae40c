"""Events out of trials: rows that vary more than chance allows, and columns that give the target away."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from bayesnc.tables.design import read_design
from bayesnc.tables.rows import Reading
from tests.helpers import cli


def sites(spread, rows=60, trials=100, intercept=0.0, columns=4):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.normal(size=(rows, columns)).round(2)).add_prefix("x")
    rates = expit(intercept + 0.5 * frame["x0"] + spread * rng.normal(size=rows))
    return frame.assign(n=trials, y=rng.binomial(trials, rates))


def fit(tmp_path, frame, options=("--max-sweeps", 700)):
    frame.to_csv(tmp_path / "t.csv", index=False)
    done = cli("fit", tmp_path / "t.csv", "--target", "y", "--trials", "n", "--folds", 2, *options, "--json")
    return json.loads(done.stdout)["cross_validation"].get("dispersion"), done.stderr


@pytest.mark.parametrize("options", [("--max-sweeps", 700), ("--method", "ecme")])
@pytest.mark.parametrize("spread", [0, 0.5])
def test_the_dispersion_is_that_of_the_rows_own_rates(tmp_path, spread, options):
    dispersion, said = fit(tmp_path, sites(spread, rows=200), options)
    # A rate whose log odds have the sd s adds about (n - 1) p (1 - p) s² to 1.
    assert dispersion == pytest.approx(1 + 99 * 0.225 * spread**2, rel=0.25)
    assert ("overdispersed" in said and "log odds" in said) == bool(spread)


@pytest.mark.parametrize("options", [{"intercept": -6.0, "rows": 150}, {"trials": 1}], ids=["rare", "single trials"])
def test_binomial_rows_get_no_warning(tmp_path, options):
    assert "dispers" not in fit(tmp_path, sites(0, **options))[1]


def test_a_fit_that_could_hide_any_dispersion_says_so(tmp_path):
    dispersion, said = fit(tmp_path, sites(1.0, rows=15, trials=1000, columns=40))
    assert dispersion is None and "cannot be measured" in said


@pytest.mark.parametrize("leak", ["n - y", "y", "y / n", "100 * (n - y) / n"])
def test_a_column_that_is_computed_from_the_counts_is_left_out(tmp_path, leak):
    frame = sites(0, trials=np.arange(20, 80))
    frame.assign(other=frame.eval(leak).round(2)).to_csv(tmp_path / "t.csv", index=False)
    design = read_design(tmp_path / "t.csv", Reading("y", trials="n"))
    assert design.terms == ["x0", "x1", "x2", "x3"] and "'other': it is computed from the target" in design.notes[0]
    assert "other" in read_design(tmp_path / "t.csv", Reading("y", trials="n", keep=["other"])).terms
