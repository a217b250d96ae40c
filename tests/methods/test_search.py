"""The default search on awkward designs, beside the exhaustive one, the lasso and least squares on the same folds."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

import bayesnc
from bayesnc.methods.catalogue import BUILT_IN
from bayesnc.methods.ecme import ECME
from bayesnc.methods.trial import Trial
from bayesnc.methods.tune import tune
from bayesnc.penalties import PENALTIES
from bayesnc.solver.algorithms import ALGORITHMS
from bayesnc.solver.data import Data
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.model import Model
from tests.helpers import random_folds, replicate, slow

KINDS = (
    "near-equal",
    "suppressor",
    "unequal scales",
    "large means",
    "p near n",
    "near-equal among many",
    "wide, unequal",
)


def awkward(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n, p = {"p near n": (50, 36), "near-equal among many": (200, 80), "wide, unequal": (60, 90)}.get(kind, (100, 8))
    X, scaling = rng.standard_normal((n, p)), Scaling()
    y = 2 * X[:, 0] - X[:, 2] + 0.5 * rng.standard_normal(n)
    if kind.startswith("near-equal"):
        y, X[:, 1] = y * rng.integers(2) + 3 * X[:, 1], X[:, 0] + 10 ** rng.uniform(-3, -1) * X[:, 1]
        y += 0.3 * rng.standard_normal(n)
    elif kind == "suppressor":
        X[:, 0] += 10 ** rng.uniform(0.5, 2) * (X[:, 3] + X[:, 4])
    elif "unequal" in kind:
        X[:, [1, 5]], scaling = X[:, [1, 5]] * 10 ** rng.uniform(2, 6, 2), Scaling(standardize=False)
    elif kind == "large means":
        X, scaling = X + 10 ** rng.uniform(1, 3, p), Scaling(intercept=False)
        y = y + (X.mean(axis=0) @ np.r_[2, 0, -1, np.zeros(5)])
    return Data(X, y, scaling=scaling), random_folds(n, 4, rng)


def error(trial, name):
    if name in PENALTIES:
        method = ECME.of(Model(ALGORITHMS[1], bayesnc.penalty(name, rho=2 if PENALTIES[name].has_rho else None)))
    else:
        method = BUILT_IN[name](kind=name)
    return tune(method, trial).choice.candidate.error


def least_squares(data, folds):
    model = LinearRegression(fit_intercept=data.scaling.intercept, tol=1e-15)
    X = data.X / data.X.std(axis=0)
    misses = [data.y[held] - model.fit(X[kept], data.y[kept]).predict(X[held]) for kept, held in folds]
    return np.mean(np.concatenate(misses) ** 2)


@slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_it_does_not_give_up_early(kind, seed):
    data, folds = awkward(kind, seed)
    fast, exhaustive = Trial(data, folds), Trial(data, folds, exhaustive=True)
    plain = least_squares(data, folds) / fast.whole.standardizer.y_scale**2
    assert error(fast, "lasso") <= 1.1 * plain
    for name in (*PENALTIES, "mcp", "scad"):
        found = error(fast, name)
        assert found <= 1.2 * error(exhaustive, name), name
        assert found <= 1.3 * min(plain, error(fast, "lasso")), name


def test_mcp_gets_out_of_a_local_optimum_of_its_usual_path():
    M = {"n": 100, "p": 200, "snr": 3, "covariance": {"kind": "autoregressive", "rho": 0.7}}
    one = replicate(35, seed=2015, data={"M": M | {"coefficients": {"kind": "spaced", "every": 20}}}, baselines=["mcp"])
    assert one.score(one.fit(one.task.methods[-1]))["spe"] < 1.5
