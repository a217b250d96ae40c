import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, LeaveOneOut, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.utils.estimator_checks import parametrize_with_checks

import bayesnc
from bayesnc import ECMERegressor, ECMERegressorCV, SpikeSlabClassifier, SpikeSlabRegressor
from bayesnc.methods import holdout
from bayesnc.solver import ecme
from bayesnc.solver.lasso import path
from bayesnc.support.errors import InputError
from tests.helpers import argument_types, slow
from tests.oracles import awkward_designs, regression

both = pytest.mark.parametrize("kind", [ECMERegressor, ECMERegressorCV])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@parametrize_with_checks([ECMERegressor(), ECMERegressorCV()])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@parametrize_with_checks([SpikeSlabRegressor(), SpikeSlabClassifier()])
def test_scikit_learn_conventions_of_the_posteriors(estimator, check):
    check(estimator)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("standardize", [True, False])
def test_it_is_ecme_on_scaled_data(intercept, standardize):
    X, y = regression(50, 8)
    X, y = X * np.arange(1, 9) + 1, 3 * y + 2
    centre, level = X.mean(axis=0) * intercept, y.mean() * intercept
    scale = np.sqrt(np.mean((X - centre) ** 2, axis=0)) if standardize else 1
    unit = np.sqrt(np.mean((y - level) ** 2))
    expected = bayesnc.ecme((X - centre) / scale, (y - level) / unit, gamma=2, beta_t=0.8).coef * unit / scale
    model = ECMERegressor(2, 0.8, fit_intercept=intercept, standardize=standardize).fit(X, y)
    np.testing.assert_allclose(model.coef_, expected, atol=1e-9)
    assert model.intercept_ == pytest.approx(level - centre @ expected)


@both
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_do_not_matter(kind, factor):
    X, y = regression(60, 10)
    scales = np.r_[factor, 1 / factor, np.ones(8)]
    plain = kind().fit(X, y).coef_
    np.testing.assert_allclose(kind().fit(X, factor * y).coef_ / factor, plain, atol=1e-7)
    np.testing.assert_allclose(kind().fit(X * scales, y).coef_ * scales, plain, atol=1e-7)
    np.testing.assert_allclose(kind().fit(X + 1e6, y - 1e6).coef_, plain, atol=1e-6)


def test_each_fold_is_scaled_by_its_own_rows():
    X, y = regression(60, 6)
    X[:20] *= 5
    model = ECMERegressorCV(gammas=[1.0], beta_ts=[0.6], cv=KFold(3)).fit(X, y)
    scores = cross_val_score(ECMERegressor(1.0, 0.6 * 60 / 40), X, y, cv=KFold(3), scoring="neg_mean_squared_error")
    assert model.cv_results_["start"][0] == "zero"
    assert model.cv_results_["mse"][0] == pytest.approx(-scores.mean())
    assert model.cv_results_["mse_se"][0] == pytest.approx(scores.std(ddof=1) / 3**0.5)


def test_weights_are_repeats():
    X, y = regression(40, 6)
    counts = np.random.default_rng(0).integers(0, 4, 40)
    repeated = ECMERegressor().fit(X.repeat(counts, axis=0), y.repeat(counts))
    np.testing.assert_allclose(ECMERegressor().fit(X, y, counts).coef_, repeated.coef_, atol=1e-9)
    np.testing.assert_allclose(ECMERegressor().fit(X, y, np.full(40, 1 / 40)).coef_, ECMERegressor().fit(X, y).coef_)


@both
def test_unpenalised_columns_are_least_squares_given_the_rest(kind):
    X, y = regression(60, 8)
    frame = pd.DataFrame(X, columns=list("abcdefgh"))
    model = kind(unpenalized=["g", 7]).fit(frame, y)
    assert model.coef_[[0, 1, 2, 6, 7]].all()
    np.testing.assert_allclose(np.c_[X[:, 6:], np.ones(60)].T @ (y - model.predict(frame)), 0, atol=1e-9)
    everything = kind(unpenalized=range(8)).fit(X, y)
    np.testing.assert_allclose(everything.coef_, np.linalg.lstsq(np.c_[X, np.ones(60)], y)[0][:8])


@both
def test_sparse_input_pipelines_and_pickles(kind):
    X, y = regression(60, 5)
    X[np.abs(X) < 0.5] = 0
    np.testing.assert_allclose(
        kind().fit(sparse.csc_array(X), y).predict(sparse.coo_array(X)), kind().fit(X, y).predict(X)
    )
    pipeline = make_pipeline(PolynomialFeatures(2), kind()).fit(X, y)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(pipeline)).predict(X), pipeline.predict(X))
    assert GridSearchCV(kind(), {"penalty": ["log", "half"]}, cv=2).fit(X, y).best_score_ > 0.8


@pytest.mark.parametrize(
    "cv", [3, GroupKFold(3), LeaveOneOut(), TimeSeriesSplit(3), [(np.arange(25), np.arange(25, 40))]]
)
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_any_splitter(cv):
    X, y = regression(40, 6, noise=0.1)
    model = ECMERegressorCV(cv=cv).fit(X, y, groups=np.arange(40) % 6)
    np.testing.assert_allclose(model.coef_, [2, -1.5, 1, 0, 0, 0], atol=0.1)


def test_the_one_standard_error_rule():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((80, 12))
    y = X @ 0.7 ** np.arange(12) + 0.5 * rng.standard_normal(80)
    best, simple = ECMERegressorCV().fit(X, y), ECMERegressorCV(one_standard_error=True).fit(X, y)
    tried = pd.DataFrame(simple.cv_results_)
    near = tried[tried.mse <= tried.mse.min() + tried.mse_se[tried.mse.idxmin()]]
    chosen = near[(near.gamma == simple.gamma_) & (near.beta_t == simple.beta_t_) & (near.start == simple.start_)]
    assert chosen.nonzeros.item() == near.nonzeros.min()
    assert np.count_nonzero(simple.coef_) < np.count_nonzero(best.coef_)


def test_a_failed_fit_says_what_to_change():
    with pytest.warns(ConvergenceWarning, match="raise max_iter"):
        assert not ECMERegressor(max_iter=1).fit(*regression(40, 6)).converged_
    with pytest.warns(ConvergenceWarning, match="lower beta_t"):
        ECMERegressor(beta_t=1e6).fit(*regression(15, 60))


@both
@pytest.mark.parametrize("constant", [0.0, 14.62, 0.1 + 0.2, 1e15])
def test_a_constant_column_changes_nothing_but_p(kind, constant):
    X, y = regression(47, 5)
    model = kind().fit(np.c_[X, np.full(47, constant)], y)
    assert model.coef_[-1] == 0
    np.testing.assert_allclose(model.coef_[:5], kind().fit(np.c_[X, np.zeros(47)], y).coef_[:5])


@both
def test_awkward_numbers(kind):
    X, y = regression(47, 5, noise=0.1)
    flat = kind().fit(X, np.full(47, 14.62))
    assert not flat.coef_.any()
    assert flat.intercept_ == pytest.approx(14.62)
    twice = kind().fit(np.c_[X, X], y).coef_
    np.testing.assert_allclose(twice[:5] + twice[5:], [2, -1.5, 1, 0, 0], atol=0.1)
    np.testing.assert_allclose(kind().fit(X, 3 * X[:, 1] + 1).coef_, [0, 3, 0, 0, 0], atol=1e-6)
    assert kind().fit(X[:, :1], 2 * X[:, 0] + 0.01 * y).coef_ == pytest.approx([2], abs=0.05)
    constant_in_a_fold = np.r_[15.0, np.full(46, 14.62)]
    assert kind().fit(np.c_[X, constant_in_a_fold], y).score(np.c_[X, constant_in_a_fold], y) > 0.99


def test_effects_of_very_different_sizes_are_all_found():
    X, _ = regression(200, 20)
    truth = np.r_[1000, 1, 0.01, np.zeros(17)]
    y = X @ truth + 1e-3 * np.random.default_rng(1).standard_normal(200)
    np.testing.assert_allclose(ECMERegressorCV().fit(X, y).coef_, truth, atol=1e-3)


@settings(max_examples=60)
@given(awkward_designs())
@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
def test_no_design_fits_its_own_rows_worse_than_the_mean(design):
    X, y, _ = design
    X, y = np.r_[X, X[:1] + 1], np.r_[y, 0.5]
    for model in (ECMERegressor(), ECMERegressorCV(cv=2)):
        assert np.mean((y - model.fit(X, y).predict(X)) ** 2) <= y.var() + 1e-9


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ECMERegressorCV(cv=30), "needs at least 30 rows"),
        (ECMERegressorCV(gammas=[0]), "each of gammas"),
        (ECMERegressorCV(search="slow"), "search"),
        (ECMERegressor(unpenalized=["a"]), "need a DataFrame"),
        (ECMERegressor(unpenalized=[9]), "from 0 to 3"),
        (ECMERegressor(start=[1.0]), "each of the 4 columns"),
        (ECMERegressor(alpha_t=1), "alpha_t"),
    ],
)
def test_bad_settings_are_named(model, message):
    with pytest.raises(InputError, match=message):
        model.fit(*regression(20, 4))


def test_calls_that_skip_the_type_check_always_have_the_same_types(monkeypatch):
    calls = [
        (ecme, "_iterate_in_place"),
        (ecme, "_iterate_each"),
        (path, "_interpolate_each"),
        (holdout, "_score_in_place"),
    ]
    seen = [argument_types(monkeypatch, module, name) for module, name in calls]
    X, y = regression(30, 1100)
    frozen = np.asfortranarray(X[:, ::50])
    frozen.flags.writeable = False
    for algorithm in (1, 2, np.int32(3)):
        for data in (sparse.csr_array(X), frozen, X[:, :3].astype(np.float32)):
            options = {"algorithm": algorithm, "cv": 2, "alpha_t": 3, "gammas": [1], "beta_ts": np.arange(1, 9)[::-2]}
            with warnings.catch_warnings(action="ignore"):
                ECMERegressorCV(**options, positive=True).fit(data, y.astype(int), sample_weight=np.arange(30))
    assert list(map(len, seen)) == [1, 1, 1, 1]
