"""A typed penalty takes every road that a built-in one does, and its grids follow its shape."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import bayesnc
from bayesnc.methods.gamma_grid import bend
from tests.helpers import SMALL, TINY, cli, replicate, results, rows, run, slow, write_config
from tests.penalties.test_formulas import FOUR

pytestmark = pytest.mark.usefixtures("no_figures")
M = {"n": 100, "p": 200, "snr": 3, "covariance": {"kind": "autoregressive", "rho": 0.7}}
M["coefficients"] = {"kind": "spaced", "every": 20}
ALGORITHMS = [1, 2, 3, {"kind": 3, "alpha_t": "scaled"}]


def fitted(penalty, number=1, **changes):
    one = replicate(number, penalties=[penalty], baselines=[], **changes)
    fits = list(map(one.fit, one.task.methods))
    return fits, [one.score(fit)["spe"] for fit in fits]


def regression():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 15))
    return X, 2 * X[:, 0] - X[:, 5] + rng.normal(size=60) / 2


@pytest.mark.parametrize("name", FOUR)
def test_a_typed_penalty_gives_the_fits_of_the_built_in_one(name):
    typed, built_in = (fitted(penalty, algorithms=ALGORITHMS, data={"M": M})[0] for penalty in (FOUR[name], name))
    for ours, theirs in zip(typed, built_in, strict=True):
        assert ours.coef == pytest.approx(theirs.coef, abs=1e-7) and ours.record == pytest.approx(theirs.record)


def test_each_built_in_penalty_keeps_the_grids_that_were_placed_for_log():
    families = [bayesnc.penalty(name, rho=rho) for name in ("psi", "phi") for rho in (1e-9, 0.01, 1, 100, 1e9)]
    assert set(map(bend, [*map(bayesnc.penalty, FOUR), *families])) == {1}


@pytest.mark.parametrize("text", ["log(1 + 1e6*x)", "log(1 + x/1e5)"])
def test_the_scale_of_x_makes_no_difference(text):
    assert fitted(text, algorithms=ALGORITHMS)[1] == pytest.approx(fitted("log", algorithms=ALGORITHMS)[1], rel=1e-6)


@pytest.mark.parametrize("text", ["sqrt(1 + 2*x) - 1", "(1 + x)**0.8 - 1"])
def test_algorithm_2_finds_the_gamma_of_a_penalty_that_does_not_level_off(text):
    """The grid that suits LOG gives the empty model, whose SPE is 10."""
    wide = {"kind": 2, "id": "wide", "gamma": np.geomspace(1, 1e30, 61).tolist()}
    errors = np.mean([fitted(text, number, algorithms=[2, wide], data={"M": M})[1] for number in (1, 2, 3)], axis=0)
    assert errors[0] < 1.05 * errors[1] < 1.6


@pytest.mark.parametrize(("penalty", "grid"), [("x + log(1 + x)", {}), ("log", {"gamma": [0.01, 0.1]})])
def test_algorithm_2_never_ends_at_the_empty_model_in_silence(penalty, grid):
    (fit,), _ = fitted(penalty, algorithms=[{"kind": 2} | grid], data={"M": M})
    assert not fit.coef.any() and fit.record["edge"] == 1


@pytest.mark.parametrize("algorithm", [1, 2, 3])
def test_ecme_ends_at_a_fixed_point_of_the_formulas_own_weights(algorithm):
    X, y = regression()
    fit = bayesnc.ecme(X, y, algorithm, "atan(x)", gamma=2.0, beta_t=0.5, alpha_t=30, tol=1e-12, max_iter=5000)
    s, xi = np.abs(fit.coef) / fit.noise_variance, 2.0 * (15 if algorithm > 1 else 1)
    s = np.full(15, s.sum()) if algorithm == 3 else s
    psi = np.arctan(2 * s) / xi
    weights = 29 / (0.5 + (psi.sum() if algorithm == 2 else psi)) * 2 / xi / (1 + 4 * s**2)
    gradient, used = X.T @ (y - X @ fit.coef), fit.coef != 0
    assert used.any() and gradient[used] == pytest.approx((weights * np.sign(fit.coef))[used], rel=1e-6, abs=1e-8)
    assert np.all(np.abs(gradient) <= weights + 1e-6) and np.diff(fit.log_posterior).min() > -1e-9


def test_the_estimators_take_a_formula_or_a_penalty():
    X, y = regression()
    pen = bayesnc.penalty("atan(x)", gamma=2.0)
    tuned = [clone(bayesnc.ECMERegressorCV(penalty=own)).fit(X, y) for own in ("atan(x)", pen)]
    assert np.array_equal(tuned[0].coef_, tuned[1].coef_) and {0, 5} <= set(np.flatnonzero(tuned[0].coef_))
    assert np.array_equal(pickle.loads(pickle.dumps(tuned[1])).fit(X, y).coef_, tuned[0].coef_)
    fixed = bayesnc.ECMERegressor(penalty=pen).fit(X, y)
    assert np.array_equal(fixed.coef_, bayesnc.ECMERegressor(2.0, penalty="atan(x)").fit(X, y).coef_)
    assert np.array_equal(bayesnc.ecme(X, y, penalty=pen).coef, bayesnc.ecme(X, y, 1, "atan(x)", 2.0).coef)


def test_fit_takes_a_formula(tmp_path):
    X, y = regression()
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv(tmp_path / "a.csv", index=False)
    typed, built_in, other = (
        cli("fit", tmp_path / "a.csv", "--target", "y", "--json", "--penalty", own, "--folds", 3)
        for own in ("log(1+x)", "log", "atan(x)")
    )
    assert json.loads(typed.stdout)["coefficients"] == pytest.approx(json.loads(built_in.stdout)["coefficients"])
    assert "no subordinator" in other.stderr and "no subordinator" not in typed.stderr


PENALTIES = ["atan(x)", {"formula": "((1 + x)**rho - 1) / rho", "id": "power", "rho": [0.2, 0.5]}]


def test_a_study_of_formulas_runs_no_code_and_follows_an_edit(tmp_path):
    config, out = write_config(tmp_path, **SMALL, penalties=PENALTIES), tmp_path / "out"
    checked = cli("validate", config)
    assert "alg1-atan(x) alg1-power-0.2 alg1-power-0.5" in checked.stdout and "no subordinator" in checked.stderr
    assert "The penalty power is Ψ(x) = ((1 + x)**rho - 1) / rho." in " ".join(run(config, out).stdout.split())
    assert cli("verify", out, "--jobs", 1).stdout.startswith("verified") and set(rows(out)["status"]) == {"ok"}
    edited = write_config(tmp_path, **SMALL, penalties=[PENALTIES[0], PENALTIES[1] | {"formula": "atan(rho*x)"}])
    assert "reused 4 stored fits; 4 to compute" in run(edited, out).stderr


@slow
@pytest.mark.parametrize("options", [(), ("--backend", "dask")])
def test_a_formula_travels_to_workers(tmp_path, options):
    config = write_config(tmp_path, **SMALL, penalties=PENALTIES, data={"A": TINY, "B": TINY})
    run(config, tmp_path / "one")
    cli("run", config, "--out", tmp_path / "two", "--jobs", 2, *options)
    assert results(tmp_path / "one") == results(tmp_path / "two")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"formula": "x**2", "id": "a"}, "penalties[1].formula: the formula 'x**2': it is not concave"),
        ({"formula": "(1 + x)**rho - 1", "rho": [0.5, 2]}, "at rho = 2: it is not concave"),
        ({"formula": "atan(x)", "rho": 2}, "it has no rho"),
        ({"formula": "log"}, "is not allowed"),
        ({"kind": "log", "formula": "x"}, "either a kind"),
        ({"id": "a"}, "either a kind"),
        ({"kind": "log", "id": "a"}, "only a formula takes an id"),
        ("lgo", "did you mean 'log'"),
    ],
)
def test_a_wrong_entry_is_placed(tmp_path, entry, message):
    assert message in cli("validate", write_config(tmp_path, penalties=[entry]), status=2).stderr
