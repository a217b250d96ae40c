"""The logistic lasso, beside its KKT conditions and glmnet; and its scales, beside numpy's medians."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import expit

from bayesnc.solver.data import Data
from bayesnc.solver.lasso.logistic import LogisticProblem
from bayesnc.solver.linalg.scaling import Scaling
from tests.helpers import in_r, needs_r
from tests.posterior.test_logistic import in_prior_units


def problem_of(X, y, weights=None, unpenalized=()):
    return LogisticProblem(Data(X, y, weights, Scaling(unpenalized=unpenalized)).views()[0], has_intercept=True)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([3, 40]), st.booleans(), st.booleans())
def test_the_kkt_conditions_hold_on_skewed_tied_and_copied_columns(seed, p, is_sparse, has_flat):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((30, p + 3)) * (rng.random((30, p + 3)) < 0.6)
    X[:, 1], X[:, 2], X[:, 3] = rng.lognormal(0, 4, 30), np.arange(30) % 2, -2 * X[:, 4]
    y, weights = 1.0 * (X[:, 1] + X[:, 4] + rng.logistic(size=30) > 1), rng.integers(1, 4, 30).astype(float)
    y[:4], X[:4, 0] = [0, 1, 0, 1], [1, 1, -1, -1]  # so that the unpenalised column does not separate them
    problem = problem_of(sparse.csc_array(X) if is_sparse else X, y, weights, (0,) * has_flat)
    scaled, penalties = in_prior_units(X, weights), problem.penalties()[:16]
    np.testing.assert_allclose(problem.view.columns(np.arange(1, p + 3)) / weights**0.5, scaled[:, 1:].T, atol=1e-9)
    for lam, fit in zip(penalties, problem.path(penalties, tolerance=1e-6), strict=True):
        coef, intercept = problem.restore(fit)
        residuals = weights * (y - expit(X @ coef + intercept)) / weights.sum() / lam
        gradient, wanted = scaled.T @ residuals, np.sign(coef) * (np.arange(p + 3) >= has_flat)
        assert fit.converged and abs(residuals.sum()) < 1e-4 and np.abs(gradient).max() < 1 + 1e-3
        np.testing.assert_allclose(gradient[coef != 0], wanted[coef != 0], atol=1e-3)


@needs_r("glmnet")
@pytest.mark.parametrize("p", [8, 150])
def test_it_agrees_with_glmnet(p, tmp_path):
    rng = np.random.default_rng(p)
    X = rng.standard_normal((90, p)) + rng.standard_normal((90, 1))
    y = 1.0 * (X[:, 0] - X[:, 1] + rng.logistic(size=90) > 0.5)
    problem = problem_of(X, y)
    penalties = problem.penalties()[:10]
    ours = [np.hstack(problem.restore(fit)[::-1]) for fit in problem.path(penalties, tolerance=1e-7)]
    (tmp_path / "peer.R").write_text(
        "fit <- function(X, y, at) "
        'c(as.matrix(coef(glmnet::glmnet(X, y, "binomial", lambda = unlist(at), thresh = 1e-16))))'
    )
    theirs = in_r(tmp_path / "peer.R", X, y, at=penalties.tolist())
    np.testing.assert_allclose(np.ravel(ours), theirs, atol=1e-4)
