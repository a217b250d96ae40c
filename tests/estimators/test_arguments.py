"""Sign constraints are met exactly, no argument is misread, and a fit leaves the process as it found it."""

import threading

import arviz
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls
from threadpoolctl import threadpool_info

import bayesnc
from bayesnc.support.machine import one_thread
from tests.oracles import regression

X, Y = regression(60, 6)


def correlated(seed, p):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(40, p)) @ rng.normal(size=(p, p))
    return X, X @ rng.normal(size=p) + rng.normal(size=40)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.booleans())
def test_positive_with_nothing_penalised_is_non_negative_least_squares(seed, intercept):
    X, y = correlated(seed, 6)
    model = bayesnc.ECMERegressor(positive=True, unpenalized=range(6), fit_intercept=intercept).fit(X, y)
    assert model.coef_ == pytest.approx(nnls(X - intercept * X.mean(axis=0), y - intercept * y.mean())[0], abs=1e-7)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_beside_penalised_columns_the_unpenalised_ones_meet_their_kkt_conditions():
    converged = []
    for seed in range(100):
        X, y = correlated(seed, 8)
        model = bayesnc.ECMERegressor(positive=True, unpenalized=range(4)).fit(X, y)
        rest = y - X[:, 4:] @ model.coef_[4:]
        converged.append(model.converged_)
        assert model.coef_.min() >= 0
        if model.converged_:
            assert model.coef_[:4] == pytest.approx(nnls(X[:, :4] - X[:, :4].mean(axis=0), rest)[0], abs=1e-6)
    assert np.mean(converged) > 0.98


def test_overlapping_fits_give_the_threads_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    entered, first_left, inside = threading.Event(), threading.Event(), []

    def second():
        with one_thread():
            entered.set()
            first_left.wait(30)
            inside.append(threads())

    before, other = threads(), threading.Thread(target=second)
    with one_thread():
        other.start()
        entered.wait(30)
    first_left.set()
    other.join()
    assert inside == [{1}] and threads() == before


@pytest.mark.parametrize("name", ["fit_intercept", "standardize", "one_standard_error"])
def test_a_word_is_no_flag(name):
    with pytest.raises(bayesnc.InputError, match=f"{name} must be True or False"):
        bayesnc.ECMERegressorCV(**{name: "no"}).fit(X, Y)


@pytest.mark.parametrize(
    ("model", "given"),
    [
        (bayesnc.ECMERegressorCV(penalty="half", gammas=[1, 2]), {}),
        (bayesnc.ECMERegressor(3.0, penalty="half"), {}),
        (bayesnc.ECMERegressor(unpenalized=[0], penalty_factor=[np.inf] + [1] * 5), {}),
        (bayesnc.ECMERegressorCV(cv=np.arange(60) % 3), {"groups": np.arange(60) % 7}),
    ],
)
def test_an_argument_with_no_effect_gets_a_warning(model, given):
    with pytest.warns(UserWarning, match="has no effect"):
        model.fit(X, Y, **given)


def test_a_series_is_matched_by_name():
    frame, factors = pd.DataFrame(X, columns=list("abcdef")), pd.Series([1] * 5 + [np.inf], list("fedcba"))
    coef = bayesnc.ECMERegressor(penalty_factor=factors).fit(frame, Y).coef_
    assert coef == pytest.approx(bayesnc.ECMERegressor(penalty_factor=[np.inf] + [1] * 5).fit(X, Y).coef_)
    with pytest.raises(bayesnc.InputError, match="differs in a, z"):
        bayesnc.ECMERegressor(penalty_factor=factors.rename({"a": "z"})).fit(frame, Y)


def test_a_generator_seeds_the_folds():
    first, again, other = (
        bayesnc.ECMERegressorCV(random_state=np.random.default_rng(seed)).fit(X, Y).cv_results_["mse"].min()
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_installed_arviz_takes_the_export():
    model = bayesnc.SpikeSlabRegressor().fit(X, Y)
    assert float(arviz.summary(model.to_arviz()).loc["coef[x0]", "mean"]) == pytest.approx(model.coef_[0], abs=0.02)
