"""Data on which a posterior could be confidently wrong."""

import json
import pickle
import warnings

import arviz
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesnc import InputError, SpikeSlabRegressor
from bayesnc.posterior import chain as planning
from tests.helpers import cli, replicate


def fitted(X, y, weights=None, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = SpikeSlabRegressor(**options).fit(X, y, weights)
    return model, " ".join(str(one.message) for one in caught)


def with_a_category():
    rng = np.random.default_rng(3)
    soil = rng.choice(["clay", "loam", "peat", "sand"], 240, p=[0.2, 0.4, 0.2, 0.2])
    table = pd.DataFrame({"rain": rng.normal(size=240), "wind": rng.normal(size=240), "soil": soil})
    return table.assign(y=table["rain"] + 2 * np.isin(soil, ["peat", "sand"]) + rng.normal(size=240))


@pytest.mark.parametrize("unpenalized", [None, [2, 3, 4, 5]])
def test_levels_are_differences_from_the_commonest(unpenalized):
    table = with_a_category()
    X, y = pd.get_dummies(table.drop(columns="y"), dtype=float), table["y"]
    model, said = fitted(X, y, factors=[X.columns[2:]], unpenalized=unpenalized)
    assert not said and model.support_.tolist() == [True, False, False, False, True, True]
    assert model.coef_[2:] == pytest.approx([0, 0, 2, 2], abs=0.35) and model.coef_interval()[3].tolist() == [0, 0]
    assert model.predict(X) == pytest.approx(X @ model.coef_ + model.intercept_)
    new = pd.concat([X, X * 0])  # rows with no level too
    both = [fitted(X, y, factors=one, unpenalized=unpenalized, max_sweeps=600)[0] for one in (model.factors, None)]
    assert both[0].predict(new) == pytest.approx(both[1].predict(new), abs=0.05)
    with pytest.raises(InputError, match="add up to one"):
        fitted(X, y, factors=[[3, 4, 5]])


def test_fit_and_studies_pass_on_their_categories(tmp_path):
    with_a_category().to_csv(path := tmp_path / "t.csv", index=False)
    command = ("fit", path, "--target", "y", "--method", "posterior", "--folds", 2)
    result, text = json.loads(cli(*command, "--json").stdout), cli(*command).stdout
    assert result["selected_variables"] == ["rain", "soil"] and result["selected"] == ["rain", "soil=peat", "soil=sand"]
    assert "2 of 3 variables selected" in text and "reference" in text and "4 chains of" in text
    one = replicate(folder=tmp_path, data={"T": {"file": "t.csv", "target": "y"}}, baselines=["posterior"])
    assert one.fit(one.task.methods[-1]).selected[4:].all()


def two_explanations(seed):
    """Exchanging the first four columns with the next four only reorders the rows."""
    rng = np.random.default_rng(seed)
    first, second = rng.normal(size=(2, 80, 4))
    second += (first - second).mean(axis=1, keepdims=True)
    X = np.block([[first, second], [second, first]])
    return np.c_[X, np.tile(rng.normal(size=(80, 12)), (2, 1))], np.tile(first.sum(axis=1) + rng.normal(0, 0.3, 80), 2)


@pytest.mark.parametrize("seed", range(3))
def test_two_equal_explanations_share_the_probability(seed):
    model, said = fitted(*two_explanations(seed))
    assert not said and model.inclusion_probability_[:4] == pytest.approx(model.inclusion_probability_[4:8], abs=0.15)
    assert model.acceptance_rate_["jump"] > 0.05


def test_chains_that_cannot_cross_name_the_columns(monkeypatch):
    monkeypatch.setattr(planning, "_APART", 2.0)
    model, said = fitted(*two_explanations(0), max_sweeps=700)
    assert not model.converged_ and "disagree on 'x0', 'x1'" in said


def test_an_effect_in_a_hundred_copies_is_one_group():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(150, 1))
    X = np.c_[x + 0.01 * rng.normal(size=(150, 100)), rng.normal(size=(150, 30))]
    model = pickle.loads(pickle.dumps(fitted(X, x[:, 0] + rng.normal(size=150))[0]))
    ((group,), (smaller, *_)) = model.credible_sets_, model.credible_sets(coverage=0.6)
    assert group.max() < 100 and 10 < smaller.size < group.size and not model.credible_sets(min_correlation=1)
    with pytest.raises(InputError, match="coverage"):
        model.credible_sets(95)


def test_skewed_noise_among_rare_columns_gets_a_warning_and_normal_noise_none():
    for seed in range(3):
        rng = np.random.default_rng(seed)
        X = (rng.random((200, 150)) < 0.015).astype(float)
        assert "residuals" in fitted(X, rng.lognormal(sigma=1.3, size=200), max_sweeps=700)[1]
        assert "residuals" in fitted(X, rng.standard_t(1.5, 200), max_sweeps=700)[1]
        assert "residuals" not in fitted(X, 4 * X[:, :3].sum(axis=1) + rng.normal(size=200), max_sweeps=700)[1]


def test_collinear_unpenalised_columns_are_named_and_get_no_interval():
    X = np.random.default_rng(2).normal(size=(60, 6))
    y, X[:, 2] = X[:, 0] + X[:, 2] + X[:, 3], X[:, 0] - X[:, 1]
    model, said = fitted(X, y, unpenalized=[0, 1, 2, 3])
    assert "'x0', 'x1', 'x2' are collinear" in said and model.support_[:4].tolist() == [False] * 3 + [True]
    assert np.isinf(model.coef_interval()).all(axis=1).tolist() == [True] * 3 + [False] * 3


@pytest.mark.parametrize("huge", [1e7, 1e11])
@pytest.mark.parametrize("columns", [8, 300])
def test_a_huge_effect_hides_no_other(huge, columns):
    rng = np.random.default_rng(4)
    X = rng.normal(size=(200, columns))
    model, said = fitted(X, X[:, :3] @ [huge, -1, 1] + rng.normal(size=200))
    assert not said and model.noise_sd_ == pytest.approx(1, abs=0.15)
    assert model.coef_[:3] - [huge, -1, 1] == pytest.approx(0, abs=0.25)


def test_weights_far_from_counts_get_a_warning():
    rng = np.random.default_rng(5)
    X, y = rng.normal(size=(40, 3)), rng.normal(size=40)
    assert "these 40 rows count as" in fitted(X, y, rng.uniform(10, 90, 40))[1]
    assert not fitted(X, y, rng.integers(1, 4, 40))[1]


def test_loo_is_that_of_least_squares():
    """With flat priors, a row's prediction from the others is Student's t."""
    rng = np.random.default_rng(6)
    X = rng.normal(size=(50, 2))
    y, full, exact = X[:, 0] + rng.normal(size=50), np.c_[X, np.ones(50)], 0.0
    for i in range(50):
        others = np.delete(full, i, axis=0)
        b, (rss,), *_ = np.linalg.lstsq(others, np.delete(y, i))
        variance = rss / 46 * (1 + full[i] @ np.linalg.solve(others.T @ others, full[i]))
        exact += stats.t(46, full[i] @ b, variance**0.5).logpdf(y[i])
    loo = arviz.loo(SpikeSlabRegressor(unpenalized=[0, 1]).fit(X, y).to_arviz(X, y))
    assert (loo.elpd_loo if hasattr(loo, "elpd_loo") else loo.elpd) == pytest.approx(exact, abs=0.3)


def test_it_shows_its_progress_and_pickles_without_its_caches(capsys):
    X = np.random.default_rng(7).normal(size=(40, 30))
    model = SpikeSlabRegressor(verbose=True).fit(X[:, 1:], X[:, :5].sum(axis=1))
    size = len(pickle.dumps(model))
    model.predict_interval(X[:, 1:])
    assert "sweeps of each chain" in capsys.readouterr().err and len(pickle.dumps(model)) == size
