"""A formula is a penalty or a clear error. It keeps its digits, and nothing in it runs."""

import pickle
import subprocess
import sys

import mpmath
import numpy as np
import pytest

import bayesnc
from bayesnc import InputError
from tests.helpers import cli, environment, slow

FOUR = {"log": "log(1 + x)", "exp": "1 - exp(-x)", "lfr": "x / (1 + x)", "cel": "log(2 - exp(-x))"}
DISGUISED = {"exp": "(exp(x) - 1) / exp(x)", "lfr": "1 - 1/(1 + x)", "cel": "log(2*exp(x) - 1) - x"}
X = np.concatenate([[0.0], np.geomspace(1e-300, 1e300, 61), np.geomspace(1e-12, 1e12, 500)])


@pytest.mark.parametrize(("name", "text"), [*FOUR.items(), *DISGUISED.items(), ("log", "3*log(2 + 2*x) - 3*log(2)")])
def test_a_formula_has_the_values_of_the_built_in_penalty_everywhere(name, text):
    typed, built_in = bayesnc.penalty(text, 2.0, 5.0), bayesnc.penalty(name, 2.0, 5.0)
    assert typed.value(X) == pytest.approx(built_in.value(X), rel=1e-9, abs=0)
    assert np.all(X * np.abs(typed.derivative(X) - built_in.derivative(X)) <= 1e-9 * built_in.value(X))
    assert typed.derivative(0.0) == 0.4 and typed.derivative(X).min() >= 0


@pytest.mark.parametrize(
    ("text", "rho", "exact", "is_bernstein"),
    [
        ("sqrt(1 + 2*x) - 1", None, lambda x: mpmath.sqrt(1 + 2 * x) - 1, True),
        ("((1 + x)**rho - 1) / rho", 0.25, lambda x: 4 * ((1 + x) ** 0.25 - 1), True),
        ("log1p(log1p(x))", None, lambda x: mpmath.log(1 + mpmath.log(1 + x)), True),
        ("-expm1(-x) + x", None, lambda x: (1 - mpmath.exp(-x) + x) / 2, True),
        ("x / (1 + sqrt(x))", None, lambda x: x / (1 + mpmath.sqrt(x)), True),
        ("1 - log(1 + 3*x) / (3*x)", None, lambda x: (1 - mpmath.log(1 + 3 * x) / (3 * x)) / 1.5, True),
        ("x", None, lambda x: x, True),
        ("atan(x)", None, mpmath.atan, False),
        ("tanh(x)", None, mpmath.tanh, False),
        ("asinh(x)", None, mpmath.asinh, False),
        ("erf(x)", None, lambda x: mpmath.erf(x) * mpmath.sqrt(mpmath.pi) / 2, False),
        ("(x + 1 - sqrt((x - 1)**2)) / 2", None, lambda x: min(x, 1), False),
    ],
)
def test_other_formulas_against_mpmath(text, rho, exact, is_bernstein):
    pen = bayesnc.penalty(text, rho=rho)
    with mpmath.workdps(80):
        for x in map(mpmath.mpf, np.geomspace(1.1e-14, 1e6, 60)):
            assert pen.value(float(x)) == pytest.approx(float(exact(x)), rel=1e-7, abs=0)
            assert pen.derivative(float(x)) == pytest.approx(float(mpmath.diff(exact, x)), rel=1e-7, abs=1e-15)
    assert any("not a Bernstein function" in note for note in pen.notes()) != is_bernstein
    with pytest.raises(InputError, match="no subordinator"):
        pen.sample(1.0)


def test_another_slope_is_divided_out_and_said():
    pen = bayesnc.penalty("log(1 + 4*x)")
    assert pen.value(2.0) == pytest.approx(np.log(9) / 4) and "divided by 4," in pen.notes()[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 + x", "not zero at zero: as x nears 0 it is 1"),
        ("log(x)", "not zero at zero"),
        ("1/x", "not zero at zero"),
        ("-x", "not rising: it falls near x = 1"),
        ("x - x**2/20", "not rising: it falls near x = 10"),
        ("x - x", "not rising"),
        ("x**2", "not concave: its slope rises between x = 1 and 1.3"),
        ("x**2 / (1 + x**2)", "not concave"),
        ("exp(x) - 1", "not concave"),
        ("log(1 + x) + 0.001*(atan(1000*(x - 5)) + atan(5000)) + 0.05*(tanh(99*(x - 5)) + tanh(495))", "not concave"),
        ("1 - (1 - x/9)**1.5", "not a finite real number at x = 10"),
        ("sqrt(x)", "infinite.*`half`"),
        ("x**0.99", "infinite"),
        ("x*log(1 + 1/x)", "infinite"),
        ("log(2*exp(x) - 1)", "overflows or loses its digits"),
        ("x^2", r"with \*\*"),
        ("2x", "a product needs its"),
        ("sin(x)", "'sin\\(x\\)' is not allowed"),
        ("log(1 + x, 2)", "not allowed"),
        ("x * rho", "needs a rho"),
        ("log(1 + s)", "A formula must be in x"),
        ("x + 1e400", "between 1e-100 and 1e100"),
        ("x * 9**9**9**9**9", "not a finite real number"),
        ("x**x**x**x**x", "not"),
        ("x + (x/x + x/x)**(x/x + x/x)**(x/x + x/x)**(x/x + x/x)**(x/x + x/x)**(x/x + x/x)", "not a"),
        ("+".join(["x"] * 60), "limit of 80"),
        ("(" * 500 + "x" + ")" * 500, "limit of 300"),
    ],
)
def test_what_is_no_penalty_is_refused_with_a_place(text, cause):
    with pytest.raises(InputError, match=cause):
        bayesnc.penalty(text)


@pytest.mark.parametrize(
    "text",
    ["x + open({}, 'w')", "x + __import__('os').mkdir({})", "(lambda x: open({}, 'w'))(x)", "x + log(open({}, 'w'))"],
)
def test_nothing_in_a_formula_runs(tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="not allowed"):
        bayesnc.penalty(text.format("'made'"))
    assert not list(tmp_path.iterdir())


def random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["x"] * 8 + ["1", "1", "2", "0.5", "0", "99", "1e9", "1e-9"])
    if rng.random() < 0.5:
        name = rng.choice(["sqrt", "log", "log1p", "log1p", "exp", "expm1", "atan", "tanh", "asinh", "erf", "-"])
        return f"{name}({random_formula(rng, depth - 1)})"
    sign = rng.choice(["+", "+", "-", "*", "/", "**"])
    return f"({random_formula(rng, depth - 1)} {sign} {random_formula(rng, depth - 1)})"


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 4))])
def test_any_formula_is_a_penalty_or_a_clear_error(seed):
    rng = np.random.default_rng(seed)
    accepted = 0
    for _ in range(60):
        text = str(random_formula(rng, rng.integers(1, 6)))
        if rng.random() < 0.2:
            place = rng.integers(len(text))
            text = text[:place] + str(rng.choice(list("()[].,:=_'\\\0é \n#j"))) + text[place:]
        try:
            pen = bayesnc.penalty(text)
        except InputError:
            continue
        accepted += 1
        x = np.geomspace(1.1e-20, 1e20, 200).tolist()
        values, slopes = (np.array([own(each, 0.0) for each in x]) for own in (pen.unit_value, pen.unit_derivative))
        assert np.all(np.diff(values) >= -1e-8 * values[1:]) and np.all(slopes * x <= values * (1 + 1e-8)), text
    assert accepted > 5


def test_a_penalty_is_pickled_as_its_text_and_can_stand_for_it():
    pen = bayesnc.penalty("(1 + x)**rho - 1", gamma=2.0, rho=0.5)
    assert pickle.loads(pickle.dumps(pen)) == pen == bayesnc.penalty(pen) and b"sympy" not in pickle.dumps(pen)
    with pytest.raises(InputError, match="already has another"):
        bayesnc.penalty(pen, gamma=3.0)


@slow
def test_sympy_is_imported_only_for_a_formula():
    program = (
        "import bayesnc, sys; bayesnc.ecme([[1.0], [2]], [1, 2]); assert not {'sympy', 'mpmath'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, env=environment())


def test_the_command_says_whether_it_is_a_bernstein_function(tmp_path):
    assert "is a Bernstein function" in cli("penalties", "--formula", "(1 + x)**rho - 1", "--rho", 0.5).stdout
    said = cli("penalties", "--formula", "atan(x)", "--out", tmp_path).stdout
    assert "not a Bernstein function, since its derivative of order 3" in said and (tmp_path / "penalties.png").exists()
    assert "not concave" in cli("penalties", "--formula", "x**2", status=2).stderr
