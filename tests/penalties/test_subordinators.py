import numpy as np
import pytest
from scipy import integrate, stats

from bayesnc import penalty
from bayesnc.support.errors import InputError
from tests.oracles import PENALTY_CASES

DRAWS = 200_000
GAMMA, XI, T = 1.5, 2.0, 1.3


@pytest.fixture(params=PENALTY_CASES, ids=lambda case: case[0])
def pen(request):
    return penalty(request.param[0], GAMMA, XI, request.param[1])


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4.5 * values.std() / np.sqrt(values.size)


@pytest.mark.parametrize("s", [0.1, 1.0, 5.0])
def test_laplace_identity(pen, s):
    assert_mean(np.exp(-s * pen.sample(T, DRAWS, np.random.default_rng(1))), np.exp(-T * pen.value(s)))


@pytest.mark.parametrize("s", [0.1, 1.0, 5.0])
def test_levy_khintchine_formula(pen, s):
    measure = pen.levy_measure()
    if measure.density is None:
        places, masses = measure.atoms(200)
        total = masses @ -np.expm1(-s * places)
    else:
        pieces = ((0, 1), (1, np.inf))
        total = sum(integrate.quad(lambda u: -np.expm1(-s * u) * measure.density(u), *ends)[0] for ends in pieces)
    assert total == pytest.approx(pen.value(s), rel=1e-7)


def test_mean_and_variance(pen):
    if pen.name == "half":
        assert (pen.mean(T), pen.variance(T), pen.mean(0)) == (np.inf, np.inf, 0)
        return
    draws = pen.sample(T, DRAWS, 2)
    assert_mean(draws, pen.mean(T))
    assert_mean((draws - pen.mean(T)) ** 2, pen.variance(T))
    if pen.has_rho:
        assert (pen.mean(T), pen.variance(T)) == pytest.approx((GAMMA * T / XI, GAMMA**2 * T / XI))


def test_the_weight_is_a_posterior_mean(pen):
    """E[η | b] = E[η exp(-sη)] / E[exp(-sη)] = t Ψ'(s)."""
    eta = pen.sample(T, DRAWS, 3)
    assert_mean(eta * np.exp(-0.7 * eta) / np.exp(-T * pen.value(0.7)), T * pen.derivative(0.7))


def test_paths_rise_by_independent_stationary_steps(pen):
    paths = pen.sample_path([0, 0.5, 0.5, 2.0], DRAWS, 4)
    assert not paths[:, 0].any()
    assert np.all(np.diff(paths) >= 0)
    joint = np.exp(-paths[:, 1] - 2 * (paths[:, 3] - paths[:, 2]))
    assert_mean(joint, np.exp(-0.5 * pen.value(1) - 1.5 * pen.value(2)))
    assert pen.sample_path([1, 2, 3], rng=0).shape == (3,)


def test_the_gamma_poisson_mixture_is_negative_binomial():
    rho = 2.0
    counts = np.rint(penalty("phi", GAMMA, XI, rho).sample(T, DRAWS, 5) * (rho + 1) / (rho * GAMMA))
    for k in range(4):
        assert_mean(counts == k, stats.nbinom.pmf(k, (rho + 1) * T / XI, rho / (rho + 1)))


def test_only_half_and_log_with_large_t_give_proper_priors(pen):
    def tail_mass(t):
        return integrate.quad(lambda u: np.exp(u - t * pen.value(np.exp(u))), 30, 60)[0]

    assert (tail_mass(2 * XI) < 1e-9) == (pen.name in ("half", "log"))
    assert (tail_mass(0.9 * XI) < 1e-9) == (pen.name == "half")


def test_bad_times_are_refused(pen):
    with pytest.raises(InputError, match="at least 0"):
        pen.sample(-1, 3)
    with pytest.raises(InputError, match="never falls"):
        pen.sample_path([2, 1])
