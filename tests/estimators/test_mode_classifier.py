"""ECMEClassifierCV."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss
from sklearn.model_selection import KFold
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesnc import ECMEClassifierCV, InputError
from tests.helpers import slow
from tests.solver.test_logistic import drawn

X, Y = drawn(240, 12)
FOLDS = np.arange(240) % 4


@slow
@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks([ECMEClassifierCV(cv=3)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_it_takes_labels_and_names_and_survives_a_pickle():
    frame = pd.DataFrame(X).add_prefix("v")
    model = ECMEClassifierCV(one_standard_error=True, unpenalized=["v4"]).fit(frame, np.where(Y, "ill", "fit"))
    model = pickle.loads(pickle.dumps(model))
    assert model.coef_.shape == (12,) and np.flatnonzero(model.coef_).tolist() == [0, 1, 4, 11]
    np.testing.assert_allclose(model.predict_proba(frame)[:, 1], expit(X @ model.coef_ + model.intercept_))
    assert (model.predict(frame) == np.where(model.decision_function(frame) > 0, "ill", "fit")).all()
    assert abs(X[:, 4] @ (Y - model.predict_proba(frame)[:, 1])) < 1e-3


def test_a_candidates_score_is_its_held_out_log_loss():
    """With so small a γ and so large an α_t the penalty is the lasso's, and so has one optimum on each fold."""
    from sklearn.linear_model import LogisticRegression

    options = {"gammas": [1e-9], "beta_ts": [2e7], "alpha_t": 1e8, "standardize": False}
    model = ECMEClassifierCV(cv=KFold(4), **options).fit(X, Y)
    peer = LogisticRegression(l1_ratio=1, C=1 / (5 * 0.75), solver="saga", tol=1e-9, max_iter=10**5)
    losses = [log_loss(Y[b], peer.fit(X[a], Y[a]).predict_proba(X[b])) for a, b in KFold(4).split(X)]
    np.testing.assert_allclose(model.cv_results_["log_loss"], np.mean(losses), rtol=1e-5)


@pytest.mark.parametrize("p", [12, 1100])
def test_sparse_rows_threads_and_weights_change_nothing(p):
    X, y = drawn(240, p)
    X[np.abs(X) < 0.6] = 0
    counts = np.random.default_rng(1).integers(0, 3, 240)
    written_out = ECMEClassifierCV(cv=FOLDS.repeat(counts), unpenalized=[3]).fit(X.repeat(counts, 0), y.repeat(counts))
    weighted = ECMEClassifierCV(cv=FOLDS, unpenalized=[3], n_jobs=2).fit(sparse.csr_array(X), y, counts)
    assert weighted.coef_[[0, 1, 3]].all()
    np.testing.assert_allclose(weighted.coef_, written_out.coef_, atol=1e-4)


def test_a_table_of_counts_gives_what_its_cases_do():
    cells = np.indices([2] * 4).reshape(4, -1).T.astype(float)
    chance = expit(-2 + 1.5 * cells[:, 0] - cells[:, 1])
    counts = np.random.default_rng(0).poisson(60 * np.where(cells[:, 3], chance, 1 - chance))
    table = ECMEClassifierCV().fit(cells[:, :3], cells[:, 3], counts)
    cases = ECMEClassifierCV().fit(cells[:, :3].repeat(counts, 0), cells[:, 3].repeat(counts))
    assert table.coef_[0] > 1
    np.testing.assert_allclose(table.coef_, cases.coef_, atol=1e-4)


def test_one_event_in_a_million_is_no_separation():
    cells = np.indices([2] * 3).reshape(3, -1).T.astype(float)
    counts = np.where(cells[:, 2], 40 * 3 ** cells[:, 0], 4e7)
    model = ECMEClassifierCV().fit(cells[:, :2], cells[:, 2], counts)
    assert model.converged_ and model.intercept_ == pytest.approx(np.log(1e-6), abs=0.15)
    assert model.coef_ == pytest.approx([np.log(3), 0], abs=0.15)


def test_signs_factors_and_no_intercept():
    factors = np.where(np.arange(12) == 11, np.inf, 1.0)
    model = ECMEClassifierCV(positive=True, unpenalized=[1], penalty_factor=factors, fit_intercept=False).fit(X, Y)
    assert model.coef_[0] > 1 and model.coef_.min() == model.coef_[1] == model.coef_[11] == model.intercept_ == 0
    assert X[:, 1] @ (Y - model.predict_proba(X)[:, 1]) < 0


def test_a_penalty_factor_is_a_change_of_units_for_a_skewed_column_too():
    skewed, factors = np.exp(2 * X), np.linspace(0.5, 3, 12)
    options = {"gammas": [1e-9], "beta_ts": [2e7], "alpha_t": 1e8, "cv": FOLDS}
    model = ECMEClassifierCV(penalty_factor=factors, **options).fit(skewed, Y)
    distances = np.abs(skewed - np.median(skewed, axis=0))
    scales = np.minimum(skewed.std(axis=0), 3 * np.median(distances, axis=0))
    plain = ECMEClassifierCV(standardize=False, **options).fit(skewed / scales / factors, Y)
    np.testing.assert_allclose(model.coef_ * scales * factors, plain.coef_, atol=1e-4)


@pytest.mark.filterwarnings("ignore:the error is still falling")
@pytest.mark.parametrize("name", ["log", "exp"])
@pytest.mark.parametrize("kind", ["whole", "part"])
def test_separation_is_counted_and_gives_no_huge_coefficient(kind, name, recwarn):
    separating, y = X.copy(), Y.copy()
    if kind == "whole":
        separating[:, 2] = (2 * y - 1) * (1 + np.abs(X[:, 2]))
    else:
        separating[:, 2], y[:40] = np.arange(240) < 40, 1
        separating[:40, [0, 1, 11]] = 0
    model = ECMEClassifierCV(penalty=name).fit(separating, y)
    assert model.coef_[2] > 1 and np.isinf(model.cv_results_["log_loss"]).any()
    assert model.coef_[2] < 12 if model.converged_ else "separate the classes" in str(recwarn.pop(ConvergenceWarning))


def test_unpenalised_columns_that_separate_are_warned_of():
    with pytest.warns(ConvergenceWarning, match="separate the classes"):
        assert not ECMEClassifierCV(unpenalized=[12]).fit(np.column_stack([X, Y]), Y).converged_


def test_rare_events_are_spread_over_the_folds():
    y = 1.0 * (X[:, 0] > np.sort(X[:, 0])[-11])
    y[np.argsort(X[:, 0])[-3]] = 0
    assert ECMEClassifierCV(cv=9).fit(X, y).coef_[0] > 1
    assert ECMEClassifierCV(cv=3).fit(X, y, groups=np.arange(240) // 4).coef_[0] > 1
    with pytest.raises(InputError, match="fold 2 have only one class"):
        ECMEClassifierCV(cv=np.where(y, 1, FOLDS)).fit(X, y)


def test_algorithm_3_is_refused():
    with pytest.raises(InputError, match="use Algorithm 1 or 2"):
        ECMEClassifierCV(algorithm=3).fit(X, Y)


def test_one_far_value_on_the_wrong_side_does_not_decide_the_choice():
    """The row is held out in the only split, where its loss would otherwise outweigh all the others."""
    split = [(np.arange(160), np.arange(160, 240))]
    plain = ECMEClassifierCV(cv=split).fit(X, Y)
    strongest, far = np.abs(plain.coef_).argmax(), X.copy()
    far[-1, strongest] = -1e4 * np.sign(plain.coef_[strongest]) * (2 * Y[-1] - 1)
    results = ECMEClassifierCV(cv=split).fit(far, Y).cv_results_
    rise = results["log_loss"].min() - plain.cv_results_["log_loss"].min()
    assert rise == pytest.approx(-np.log(1e-6) / 80, abs=0.02)
