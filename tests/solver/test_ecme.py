import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesnc
from bayesnc.solver import ecme
from bayesnc.support.errors import InputError
from tests.helpers import argument_types
from tests.oracles import PENALTY_CASES, awkward_designs, kkt_residual, plain_ecme, regression


@pytest.mark.parametrize("algorithm", [1, 2, 3])
@pytest.mark.parametrize(("name", "rho"), PENALTY_CASES)
@pytest.mark.parametrize(("shape", "prior"), [((40, 8), (10.0, 0.0, 0.0)), ((25, 30), (150.0, 3.0, 2.0))])
def test_agrees_with_plain_numpy(algorithm, name, rho, shape, prior):
    X, y = regression(*shape)
    start = bayesnc.weighted_lasso(X, y, 5.0) if name == "half" else np.zeros(shape[1])
    beta_t = prior[0] / 2 if name == "half" else (prior[0] - 1) / 12 / (1 if algorithm == 1 else shape[1])
    options = {"rho": rho, "alpha_sigma": prior[1], "beta_sigma": prior[2]}
    fit = bayesnc.ecme(X, y, algorithm, name, 0.03, beta_t, prior[0], start, **options)
    b, sigma, t, trace = plain_ecme(X, y, algorithm, name, 0.03, beta_t, start, fit.n_iter, rho, prior)
    assert fit.converged
    assert b.any()
    np.testing.assert_allclose(fit.coef, b, atol=1e-8)
    np.testing.assert_allclose(fit.noise_variance, sigma, rtol=1e-8)
    np.testing.assert_allclose(fit.t, t, rtol=1e-7)
    np.testing.assert_allclose(fit.log_posterior, trace, rtol=1e-8)
    assert kkt_residual(X, y, fit.weights, fit.coef) < 1e-8


@settings(max_examples=300)
@given(awkward_designs(), st.sampled_from([1, 2, 3]), st.sampled_from(PENALTY_CASES))
def test_the_log_posterior_never_falls(design, algorithm, case):
    X, y, rng = design
    gamma, beta_t = 10 ** rng.uniform(-3, 3, 2)
    start = rng.standard_normal(X.shape[1]) * (rng.random(X.shape[1]) < 0.5)
    fit = bayesnc.ecme(X, y, algorithm, case[0], gamma, beta_t, start=start, rho=case[1], beta_sigma=0.01)
    assert len(fit.log_posterior) == fit.n_iter
    assert np.all(np.diff(fit.log_posterior) >= -1e-7)


@pytest.mark.parametrize("algorithm", [1, 2, 3])
@pytest.mark.parametrize(("name", "rho"), PENALTY_CASES[:-1])
def test_small_gamma_gives_the_lasso(algorithm, name, rho):
    """As γ → 0, Ψ(s) → s. With t held at α_t / β_t by a sharp prior, that is the lasso at λ = t."""
    X, y = regression(40, 12)
    beta_t = 1e12 / 6 / (1 if algorithm == 1 else 12)
    fit = bayesnc.ecme(X, y, algorithm, name, 1e-12, beta_t, alpha_t=1e12 + 1, rho=rho)
    assert kkt_residual(X, y, 6.0, fit.coef) < 1e-7


def test_an_unfinished_fit_says_so():
    fit = bayesnc.ecme(*regression(40, 8), beta_t=0.5, max_iter=2)
    assert (fit.converged, fit.n_iter) == (False, 2)


def test_an_interpolating_fit_is_saturated_and_finite():
    fit = bayesnc.ecme(*regression(10, 40), beta_t=1e5)
    assert fit.saturated
    assert np.isfinite([*fit.coef, *fit.log_posterior, fit.noise_variance]).all()


@pytest.mark.parametrize("noise", [0, 1e-7])
def test_a_perfect_fit_converges(noise):
    fit = bayesnc.ecme(*regression(40, 8, noise=noise), beta_t=1.0)
    assert fit.converged
    np.testing.assert_allclose(fit.coef, [2, -1.5, 1, 0, 0, 0, 0, 0], atol=1e-6)


def test_any_array_layout_uses_one_compiled_version(monkeypatch):
    types = argument_types(monkeypatch, ecme, "_iterate_in_place")
    X, y = regression(20, 1100)
    frozen = np.asfortranarray(X)
    frozen.flags.writeable = False
    expected = bayesnc.ecme(X, y, beta_t=0.5).coef
    np.testing.assert_allclose(bayesnc.ecme(frozen, list(y), np.int32(1), gamma=1, beta_t=0.5).coef, expected)
    bayesnc.ecme(X[::2, :9].astype(np.float32), y[::2].astype(int), alpha_t=3, beta_t=1)
    assert len(types) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": 4}, "1, 2 or 3"),
        ({"alpha_t": 1}, "alpha_t"),
        ({"beta_t": 0}, "beta_t"),
        ({"gamma": -1}, "gamma"),
        ({"max_iter": 0}, "max_iter"),
        ({"penalty": "lgo"}, "did you mean 'log'"),
        ({"penalty": "half"}, "pass a start"),
        ({"start": [1.0]}, "start must be 8"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        bayesnc.ecme(*regression(20, 8), **options)
