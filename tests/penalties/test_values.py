import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesnc import penalty
from bayesnc.penalties import PENALTIES
from bayesnc.support.errors import InputError
from tests.oracles import PENALTY_CASES, psi, psi_slope

S = np.geomspace(1e-3, 30, 40)
positive = st.floats(1e-3, 1e3)


def test_every_penalty_has_a_case():
    assert {name for name, _ in PENALTY_CASES} == set(PENALTIES)


@pytest.mark.parametrize(("name", "rho"), [*PENALTY_CASES, *((n, r) for n in ("psi", "phi") for r in (1e-12, 1e12))])
def test_accurate_from_1e_minus_300_to_1e300(name, rho):
    s = 10.0 ** np.r_[-300:301:20, -18:4] / 2
    pen = penalty(name, gamma=2.0, xi=3.0, rho=rho)
    with mpmath.workdps(400):
        for ours, exact in ((pen.value, psi), (pen.derivative, psi_slope)):
            expected = [float(exact(name, mpmath.mpf(x), 2, 3, rho and mpmath.mpf(rho), mpmath)) for x in s]
            np.testing.assert_allclose(ours(s), expected, rtol=1e-12, atol=1e-308)


@pytest.mark.parametrize(("name", "rho"), PENALTY_CASES)
def test_concave_from_zero_with_a_matching_derivative(name, rho):
    pen = penalty(name, gamma=0.3, xi=1.7, rho=rho)
    assert pen.value(0) == 0
    assert np.all(np.diff(pen.derivative(S)) < 0)
    difference = (pen.value(S * (1 + 1e-5)) - pen.value(S * (1 - 1e-5))) / (2e-5 * S)
    np.testing.assert_allclose(pen.derivative(S), difference, rtol=1e-6)
    assert pen.derivative(np.inf) == 0
    assert pen.value(np.inf) > 0
    assert pen.value(np.ones((2, 3))).shape == (2, 3)


@pytest.mark.parametrize(("family", "at_one"), [("psi", "lfr"), ("phi", "cel")])
def test_the_families_join_log_to_exp(family, at_one):
    for rho, limit in ((1e-9, "log"), (1e9, "exp")):
        np.testing.assert_allclose(penalty(family, 2, 3, rho).value(S), penalty(limit, 2, 3).value(S), rtol=1e-7)
    np.testing.assert_allclose(penalty(family, 4, 6, 1).value(S), penalty(at_one, 2, 3).value(S), rtol=1e-13)


@given(positive, positive)
def test_the_penalties_are_ordered(gamma, s):
    values = [penalty(name, gamma).value(s) for name in ("cel", "lfr", "exp", "log")] + [s]
    assert np.all(np.diff(values) >= -1e-14 * s)


@pytest.mark.parametrize(("name", "rho"), PENALTY_CASES[:-1])
def test_the_lasso_is_the_limit(name, rho):
    assert penalty(name, 7.0, rho=rho).derivative(0.0) == 1
    np.testing.assert_allclose(penalty(name, 1e-10, rho=rho).value(S), S, rtol=1e-8)
    np.testing.assert_allclose(penalty(name, 1e-10, rho=rho).sample(2.0, 100, 0), 2.0, rtol=1e-3)


def test_names_and_arguments():
    assert penalty(" LoG ") == penalty("log")
    assert penalty("half").derivative(0) == np.inf
    for arguments, message in [(("psi",), "needs rho"), (("log", 1, 1, 2), "no rho"), (("exp", 1, 0), "xi")]:
        with pytest.raises(InputError, match=message):
            penalty(*arguments)
    with pytest.raises(InputError, match="absolute"):
        penalty("log").value(-1)
