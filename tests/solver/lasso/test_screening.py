"""Fits on working sets are optimal over every column: dense or sparse, in folds, with constraints and factors."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import Lasso

import bayesnc
from bayesnc.methods.trial import Trial
from bayesnc.solver.data import Data
from bayesnc.solver.lasso.primal import weighted_lassos
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.training import solve_exactly
from tests.helpers import random_folds


def wide(n=80, p=2500, seed=0):
    """The second effect is hidden until the first is in the model, so it is in no first working set."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) * (rng.random((n, p)) < 0.4)
    X[:, 0] += 2 * X[:, -1]
    return X, 5 + 3 * X[:, 0] - 5 * X[:, -1] - 2 * X[:, 7] + 0.3 * rng.standard_normal(n), rng


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize("constrained", [False, True])
def test_each_folds_lasso_meets_the_kkt_conditions_and_agrees_with_scikit_learn(form, constrained):
    X, y, rng = wide()
    weights, factors = rng.integers(1, 4, 80).astype(float), rng.uniform(0.5, 2, 2500) if constrained else np.ones(2500)
    scaling = Scaling(standardize=False, positive=np.full(2500, constrained), factors=factors)
    folds = random_folds(80, 5, rng)
    trainings = Trial(Data(form(X), y, weights, scaling), folds).splits.trainings
    lambdas = trainings[0].working.path.lambda_max * np.array([0.5, 0.2, 0.08])
    fits = solve_exactly(trainings, lambda index: trainings[index].working.path.at(lambdas))
    for (rows, _), training, fit in zip(folds, trainings, fits, strict=True):
        units = training.view.standardizer
        assert fit.columns.size < 2500
        for lam, solution in zip(lambdas * units.y_scale, fit.dense(2500), strict=True):
            b, intercept = units.restore(solution)
            gradient = X[rows].T @ (weights * (y - X @ b - intercept))[rows] / (lam * factors)
            assert (gradient if constrained else np.abs(gradient)).max() <= 1 + 1e-8
            np.testing.assert_allclose(gradient[b != 0], 1 if constrained else np.sign(b[b != 0]), atol=1e-8)
    peer = Lasso(lam / weights[rows].sum(), positive=constrained, tol=1e-12, max_iter=10**5)
    np.testing.assert_allclose(peer.fit(X[rows] / factors, y[rows], weights[rows]).coef_ / factors, b, atol=1e-6)


@pytest.mark.parametrize("algorithm", [1, 2, 3])
def test_ecme_is_optimal_over_all_the_columns(algorithm):
    X, y, _ = wide()
    fit = bayesnc.ecme(X, y - y.mean(), algorithm, gamma=100, beta_t=0.2 / (1 if algorithm == 1 else 2500))
    gradient, used = X.T @ (y - y.mean() - X @ fit.coef), fit.coef != 0
    assert used.any() and np.all(np.abs(gradient) <= fit.weights + 1e-8)
    np.testing.assert_allclose(gradient[used], (fit.weights * np.sign(fit.coef))[used], atol=1e-8)


def test_tuning_gives_what_it_would_on_all_the_columns(monkeypatch):
    X, y, _ = wide(200)
    screened = bayesnc.ECMERegressorCV().fit(X, y)
    assert {0, 7, 2499} <= set(np.flatnonzero(screened.coef_))
    np.testing.assert_array_equal(bayesnc.ECMERegressorCV(n_jobs=2).fit(X, y).coef_, screened.coef_)
    monkeypatch.setattr(
        sparse.csc_array,
        "toarray",
        lambda self, **_: pytest.fail("X was made dense") if self.shape[1] > 2000 else sparse.coo_array(self).toarray(),
    )
    np.testing.assert_allclose(bayesnc.ECMERegressorCV().fit(sparse.csc_array(X), y).coef_, screened.coef_, atol=1e-5)
    monkeypatch.setattr("bayesnc.solver.training.WHOLE_COLUMNS", 10**6)
    np.testing.assert_allclose(bayesnc.ECMERegressorCV().fit(X, y).coef_, screened.coef_, atol=1e-3)


def test_a_penalty_factor_multiplies_a_columns_weight():
    X, y, rng = wide(60, 10)
    factors = np.r_[0, np.inf, rng.uniform(0.3, 3, 8)]
    # With so small a γ and so large an α_t and β_t, every weight is (α_t - 1) / β_t: the lasso.
    model = bayesnc.ECMERegressor(1e-12, 1e9, alpha_t=2e9, standardize=False, penalty_factor=factors).fit(X, y)
    b, gradient = model.coef_, X.T @ (y - model.predict(X)) / (2 * y.std())
    assert b[1] == 0 and b[0] != 0 and np.all(np.abs(gradient) <= factors + 1e-6)
    np.testing.assert_allclose(gradient[b != 0], factors[b != 0] * np.sign(b[b != 0]), atol=1e-6)


@pytest.mark.parametrize("constrained", [np.arange(10) == 7, np.full(10, True)])
def test_positive_gives_the_constrained_optimum(constrained):
    X, y, _ = wide(60, 10)
    model = bayesnc.ECMERegressor(1e-12, 1e9, alpha_t=2e9, standardize=False, positive=constrained).fit(X, y)  # a lasso
    b, gradient = model.coef_, X.T @ (y - model.predict(X)) / (2 * y.std())
    assert b[7] == 0 and gradient[7] < -1 and b[constrained].min() == 0
    assert np.where(constrained, gradient, np.abs(gradient)).max() <= 1 + 1e-6
    np.testing.assert_allclose(gradient[b != 0], np.sign(b[b != 0]), atol=1e-6)


def test_a_column_that_is_constant_in_a_fold_is_left_out_there():
    rng = np.random.default_rng(3)
    X = np.c_[rng.standard_normal((90, 2)), np.arange(90) == 5]
    y = X @ [2, 0, 9] + 0.1 * rng.standard_normal(90)
    folds = random_folds(90, 10, rng)
    for (kept, _), training in zip(folds, Trial(Data(X, y, scaling=Scaling()), folds).splits.trainings, strict=True):
        fits = weighted_lassos(training.working.problem, np.zeros((1, 3)))
        expected = np.linalg.lstsq(np.c_[X[kept], np.ones(kept.size)], y[kept])[0][:3]
        assert not fits.status.any()
        np.testing.assert_allclose(training.view.standardizer.restore(fits.coefs[0])[0], expected, atol=1e-9)


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sparse.csr_array])
def test_repeated_rows_give_no_more_freedom_and_tied_responses_no_less(form):
    X, y, rng = wide(n=37, p=9001)
    rows = rng.permutation(np.append(np.arange(37), rng.integers(37, size=30)))
    assert Data(form(X[rows]), np.sign(y - 5)[rows], scaling=Scaling()).views()[0].residual_df == 37 - 1
