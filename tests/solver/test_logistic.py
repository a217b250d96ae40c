"""The loop of weights for two classes, beside the KKT conditions, glmnet and scikit-learn."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from bayesnc import penalty
from bayesnc.methods.catalogue import BUILT_IN
from bayesnc.methods.ecme import ECME
from bayesnc.methods.inspection import Inspection
from bayesnc.methods.trial import Trial
from bayesnc.methods.tune import tune
from bayesnc.solver import logistic
from bayesnc.solver.algorithms import ALGORITHMS
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status
from bayesnc.solver.training import solve_exactly
from tests.helpers import argument_types, in_r, needs_r, random_folds
from tests.posterior.test_logistic import in_prior_units


def training_of(X, y, weights=None, **scaling):
    return Trial(Data(X, y, weights, Scaling(**scaling), family=BINOMIAL)).splits.full


def lassos(training, lambdas):
    """Each solution's status, coefficients and intercept."""
    (fits,) = solve_exactly([training], lambda _: training.working.at(np.asarray(lambdas, float)))
    return [(status, *training.restore(fits.part(slice(k, k + 1)))) for k, status in enumerate(fits.status)]


def drawn(n, p, seed=0, intercept=0.5):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.7 * rng.standard_normal((n, 1))
    return X, 1.0 * (2 * X[:, 0] - 1.5 * X[:, 1] + X[:, -1] + rng.logistic(size=n) > -intercept)


def assert_optimal(X, y, coef, intercept, weights, counts=1.0, tolerance=2e-4):
    residuals = counts * (y - expit(X @ coef + intercept))
    gradient, unit = X.T @ residuals, np.sqrt(np.sum(counts * np.ones(len(y))))
    excess = np.where(
        coef != 0, np.abs(gradient - np.sign(coef) * np.minimum(weights, 1e300)), np.abs(gradient) - weights
    )
    assert abs(residuals.sum()) < tolerance * unit and excess.max() < tolerance * unit


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from([3, 40, 1100]), st.booleans(), st.booleans(), st.booleans())
def test_the_lasso_is_optimal_on_skewed_tied_and_copied_columns(seed, p, is_sparse, has_flat, is_weighted):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((30, p + 3)) * (rng.random((30, p + 3)) < 0.6)
    X[:, 1], X[:, 2], X[:, 3] = rng.lognormal(0, 4, 30), np.arange(30) % 2, -2 * X[:, 4]
    y = 1.0 * (X[:, 1] + X[:, 4] + rng.logistic(size=30) > 1)
    counts = rng.integers(1, 4, 30).astype(float) if is_weighted else np.ones(30)
    y[:4], X[:4, 0] = [0, 1, 0, 1], [1, 1, -1, -1]  # so that the unpenalised column does not separate them
    given_counts = counts if is_weighted else None
    training = training_of(sparse.csc_array(X) if is_sparse else X, y, given_counts, unpenalized=(0,) * has_flat)
    scaled, view = in_prior_units(X, counts), training.view
    np.testing.assert_allclose(view.columns(np.arange(1, p + 3)) / counts**0.5, scaled[:, 1:].T, atol=1e-9)
    lambdas = training.working.lambda_max * np.logspace(0, -2, 13)
    fits = lassos(training, lambdas)
    assert fits[0][0] == fits[1][0] == Status.OK
    for lam, (status, coef, intercept) in zip(lambdas, fits, strict=True):
        assert status != Status.UNCONVERGED
        if status == Status.OK:
            on_scale = coef / view.standardizer.all_inverse_scales
            shift = np.mean(X @ coef - scaled @ on_scale) + intercept
            assert_optimal(scaled, y, on_scale, shift, lam * (np.arange(p + 3) >= has_flat), counts, 1e-5)


@needs_r("glmnet")
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("p", [8, 150, 1500])
def test_the_lassos_path_is_glmnets(p, standardize, tmp_path):
    X, y = drawn(90, p, seed=p)
    training = training_of(X, y, standardize=standardize)
    lambdas = training.working.lambda_max * np.logspace(0.01, -1.3, 20)
    ours = [np.append(intercept, coef) for _, coef, intercept in lassos(training, lambdas)]
    (tmp_path / "peer.R").write_text(
        "fit <- function(X, y, at, scaled) c(as.matrix(coef("
        'glmnet::glmnet(X, y, "binomial", lambda = at, standardize = scaled, thresh = 1e-16, maxit = 1e7))))'
    )
    theirs = in_r(tmp_path / "peer.R", X, y, at=(lambdas / 90).tolist(), scaled=standardize)
    np.testing.assert_allclose(np.ravel(ours), theirs, atol=2e-5)


def test_with_no_penalty_it_is_maximum_likelihood():
    X, y = drawn(200, 5)
    ((status, coef, intercept),) = lassos(training_of(X, y), [0.0])
    peer = LogisticRegression(C=np.inf, tol=1e-12, solver="newton-cholesky").fit(X, y)
    assert status == Status.OK
    np.testing.assert_allclose(np.append(coef, intercept), np.append(peer.coef_, peer.intercept_), atol=1e-6)


def test_a_solution_does_not_depend_on_those_before_it():
    X, y = drawn(80, 30)
    fresh, used = training_of(X, y), training_of(X, y)
    lassos(used, [9.0, 0.5])
    np.testing.assert_array_equal(lassos(fresh, [3.0])[0][1], lassos(used, [3.0])[0][1])


def tuned(method, X, y):
    data = Data(X, y, scaling=Scaling(standardize=False), family=BINOMIAL)
    trial = Trial(data, random_folds(len(y), 3, np.random.default_rng(0)))
    return tune(method, trial), trial


@pytest.mark.parametrize("p", [20, 1100])
@pytest.mark.parametrize("name", ["log", "exp", "lfr", "cel", "half", "atan(x)"])
@pytest.mark.parametrize("algorithm", [1, 2])
def test_a_chosen_mode_is_optimal_for_its_own_weights_and_no_iteration_lowers_the_posterior(algorithm, name, p):
    X, y = drawn(150, p)
    fit, trial = tuned(ECME.of(Model(ALGORITHMS[algorithm], penalty(name))), X, y)
    chosen, s, sharing = fit.choice.settings(), np.abs(fit.coef), p ** (algorithm - 1)
    psi = penalty(name) if name == "half" else penalty(name, chosen["gamma"], chosen["gamma"] * sharing)
    a = 9 + 2 * sharing * (name == "half")
    pooled = chosen["beta_t"] + (psi.value(s) if algorithm == 1 else psi.value(s).sum())
    assert fit.status == "ok" and fit.coef[:2].all()
    assert_optimal(X, y, fit.coef, fit.intercept, a / pooled * psi.derivative(s))
    trace = Inspection.of(fit, trial.whole.standardizer, traced=True).trace
    assert trace.size == fit.iterations > 1 and np.diff(trace).min() > -1e-9
    log_likelihood = -np.logaddexp(0, (1 - 2 * y) * (X @ fit.coef + fit.intercept)).sum()
    assert trace[-1] == pytest.approx(log_likelihood - a * np.log(pooled).sum(), abs=1e-6)


@pytest.mark.parametrize("p", [20, 1100])
@pytest.mark.parametrize("kind", ["lasso", "mcp", "scad"])
def test_a_chosen_rival_is_optimal_for_its_own_derivative(kind, p):
    X, y = drawn(150, p, seed=1)
    fit, _ = tuned(BUILT_IN[kind](kind=kind), X, y)
    chosen, size = fit.choice.settings(), np.abs(fit.coef)
    lam, gamma = chosen["lambda"] / 150, chosen.get("gamma", np.inf)
    slopes = np.minimum((gamma * lam - size) / (gamma - 1), lam) if kind == "scad" else lam - size / gamma
    assert fit.status == "ok" and fit.coef[:2].all()
    assert_optimal(X, y, fit.coef, fit.intercept, 150 * np.maximum(slopes, 0))


def test_the_compiled_solver_sees_one_set_of_types(monkeypatch):
    seen = argument_types(monkeypatch, logistic, "solve_logistic")
    X, y = drawn(40, 3)
    for matrix, weights in ((X, None), (np.asfortranarray(X), np.full(40, 2.0)), (sparse.csr_array(X), None)):
        lassos(training_of(matrix, y, weights, unpenalized=(1,) * (weights is None)), [2.0])
    assert len(seen) == 1


def test_the_path_ends_where_the_deviance_falls_below_a_hundredth():
    """For x = ±1 and y = x > 0, the lasso has n / (1 + exp(b)) = λ."""
    x = np.repeat([-1.0, 1.0], 20)
    last = 40 * expit(-brentq(lambda b: np.logaddexp(0, -b) - 0.01 * np.log(2), 0, 20))
    fits = lassos(training_of(x[:, None], 1.0 * (x > 0)), [1.01 * last, 0.99 * last, 0.01 * last])
    assert [status for status, *_ in fits] == [Status.OK, Status.SATURATED, Status.SATURATED]
    assert fits[0][1][0] == pytest.approx(np.log(40 / (1.01 * last) - 1)) and fits[2][1][0] < 6


@pytest.mark.parametrize("n", [200, 50_000])
@pytest.mark.parametrize("intercept", [0.0, -4.0])
@pytest.mark.parametrize("label", [0.0, 1.0])
def test_a_category_of_one_class_saturates_a_fit_that_does_not_shrink_it(n, intercept, label):
    X, y = drawn(n, 4, intercept=intercept)
    X[:, 2], y[:3] = np.arange(n) < 3, label
    assert lassos(training_of(X, y), [0.0])[0][0] == Status.SATURATED
    y[0] = 1 - label
    assert lassos(training_of(X, y), [0.0])[0][0] == Status.OK


@pytest.mark.parametrize("seed", range(6))
def test_rounding_over_many_like_rows_does_not_stall_a_fit(seed):
    X, y = drawn(50_000, 2, seed, intercept=-seed)
    assert lassos(training_of(np.sign(X), y), [np.inf, 100.0, 0.0])[-1][0] == Status.OK


@pytest.mark.parametrize("far", [1e4, 1e11, 1e60])
@pytest.mark.parametrize("p", [4, 1100])
def test_a_far_value_is_no_separation_and_hides_no_effect(far, p):
    X, y = drawn(200, p)
    row = np.flatnonzero(y)[0]
    X[row, 0] = 30.0
    ((_, wanted, _),) = lassos(training_of(X, y), [12.0])
    X[row, 0] = far
    ((status, coef, _),) = lassos(training_of(X, y), [12.0])
    assert status == Status.OK and 0.5 * wanted[0] < coef[0] < 2 * wanted[0]
