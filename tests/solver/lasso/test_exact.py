import numpy as np
import pytest
from hypothesis import given, settings
from sklearn.linear_model import Lasso

import bayesnc
from bayesnc.solver.lasso.path import LassoPath
from bayesnc.solver.lasso.primal import weighted_lassos
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import Status
from bayesnc.solver.training import Training
from bayesnc.support.errors import InputError
from tests.oracles import awkward_designs, kkt_residual, regression


def make_problem(X, y, max_nonzeros=None):
    view, columns = View.as_given(X, y), np.arange(X.shape[1])
    problem = Training(view, as_given=True).working_set(columns, view.cross_products(columns)).problem
    return problem._replace(max_nonzeros=max_nonzeros or columns.size)


@pytest.mark.parametrize("shape", [(35, 30), (100, 200), (200, 20), (30, 1500)])
@pytest.mark.parametrize("share", [0.5, 0.02])
def test_agrees_with_scikit_learn(shape, share):
    X, y = regression(*shape)
    weights = share * np.abs(X.T @ y).max() * np.random.default_rng(1).uniform(0.5, 2, shape[1])
    b = bayesnc.weighted_lasso(X, y, weights)
    peer = Lasso(alpha=1 / len(y), fit_intercept=False, tol=1e-14, max_iter=10**6).fit(X / weights, y)
    assert kkt_residual(X, y, weights, b) < 1e-8
    np.testing.assert_allclose(b, peer.coef_ / weights, atol=1e-7)


@settings(max_examples=400)
@given(awkward_designs())
def test_warm_solutions_meet_the_kkt_conditions(design):
    X, y, rng = design
    p = X.shape[1]
    weights = rng.choice([0, 1e-9, 0.1, 1, 1, 3, np.inf], (6, p))
    weights[1] = rng.choice([0, 1e-6, 0.5, 1])
    weights[3] = weights[2] * rng.uniform(0.99, 1.01, p)
    fits = weighted_lassos(make_problem(X, y), weights)
    assert not fits.status.any()
    assert max(kkt_residual(X, y, w, b) for w, b in zip(weights, fits.coefs, strict=True)) < 1e-8


@pytest.mark.parametrize("seed", range(4))
def test_solutions_stay_exact_where_bounds_stand_in_for_the_gradient(seed):
    rng = np.random.default_rng(seed)
    X, y = regression(40, 600)
    X = (X + X[:, :1]) * 10.0 ** rng.uniform(-1, 1, 600)
    wander = np.exp(np.cumsum(0.004 * rng.standard_normal((500, 600)), axis=0))
    weights = 0.3 * np.linalg.norm(X, axis=0) * wander
    fits = weighted_lassos(make_problem(X, y), weights)
    assert np.diff(fits.coefs != 0, axis=0).sum() > 50
    assert max(kkt_residual(X, y, w, b) for w, b in zip(weights, fits.coefs, strict=True)) < 1e-8


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-7, 1e-9, 1e-12])
def test_nearly_duplicate_columns(gap):
    X, y = regression(40, 10)
    X = np.hstack([X, X + gap * np.random.default_rng(2).standard_normal(X.shape)])
    assert kkt_residual(X, y, 0.1, bayesnc.weighted_lasso(X, y, 0.1)) < 1e-8


def test_no_weights_give_least_squares_at_any_column_scale():
    X, y = regression(50, 7)
    scales = 10.0 ** np.arange(-9, 10, 3)
    np.testing.assert_allclose(bayesnc.weighted_lasso(X * scales, y, 0) * scales, np.linalg.lstsq(X, y)[0], rtol=1e-9)


@settings(max_examples=400)
@given(awkward_designs())
def test_the_path_meets_the_kkt_conditions(design):
    X, y, rng = design
    path = LassoPath(make_problem(X, y))
    lambdas = path.lambda_max * np.append(rng.uniform(0, 1, 8) ** 3, [1.5, 0])
    fits = path.at(lambdas)
    assert not fits.status.any()
    assert max(kkt_residual(X, y, level, b) for level, b in zip(lambdas, fits.coefs, strict=True)) < 1e-8
    np.testing.assert_allclose(fits.rss, ((y - fits.coefs @ X.T) ** 2).sum(axis=1), atol=1e-8)


def test_the_path_stops_where_it_saturates():
    X, y = regression(20, 60)
    fits = LassoPath(make_problem(X, y, max_nonzeros=18)).at(np.array([10.0, 1e-6]))
    assert fits.status.tolist() == [Status.OK, Status.SATURATED]
    assert np.count_nonzero(fits.coefs[1]) == 18


@pytest.mark.parametrize(
    ("X", "y", "weights", "message"),
    [
        ([[1.0, np.nan]], [1.0], 1, r"X\[0, 1\] is not a finite"),
        ([[1.0]], [np.inf], 1, r"y\[0\]"),
        ([[1.0]], [1.0, 2.0], 1, "length n"),
        ([[1.0]], [1.0], -1, "weights"),
        ([[1.0]], [1.0], np.nan, "weights"),
        ([[1.0]], [1.0], [1, 2], "weights"),
        ([["a"]], [1.0], 1, "real numbers"),
        ([[1e200]], [1.0], 1, "rescale"),
    ],
)
def test_bad_arguments_are_named(X, y, weights, message):
    with pytest.raises(InputError, match=message):
        bayesnc.weighted_lasso(X, y, weights)
