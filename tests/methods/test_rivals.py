"""The usual rivals and the rules of tuning, each beside scikit-learn, glmnet or a closed form."""

import json
import math

import numpy as np
import pytest
from scipy.special import gammaln
from sklearn import linear_model

from tests.helpers import TINY, arrays, in_r, needs_r, replicate

SHAPES = {"tall": {"n": 40, "p": 12}, "wide": {"n": 40, "p": 90}, "screened": {"n": 40, "p": 1100}}
EXACT = {"fit_intercept": False, "tol": 1e-13, "max_iter": 10**6}
every_shape = pytest.mark.parametrize("shape", SHAPES)


def fitted(entry, shape="tall", number=1, design=None, **changes):
    """The replicate, the method's coefficients and its chosen settings."""
    model = TINY | SHAPES[shape] | {"snr": 2, "coefficients": {"kind": "ones", "s": 4}} | (design or {})
    changes = {"tuning": {"size": 200}} | changes
    one = replicate(number, data={"A": model}, penalties=[], algorithms=[], baselines=[entry], **changes)
    outcome = one.fit(one.task.methods[0])
    return one, outcome.coef, outcome.record | json.loads(outcome.record.get("params") or "{}")


def lasso(X, y, lam):
    return linear_model.Lasso(lam / len(y), **EXACT).fit(X, y).coef_


def least_squares(X, y, support):
    coef = np.zeros(X.shape[1])
    coef[support] = np.linalg.lstsq(X[:, support], y)[0]
    return coef


def held_out_error(one, coefs):
    X, y = arrays(one.source.validation.rows)
    return np.mean((y[:, None] - X @ np.atleast_2d(coefs).T) ** 2, axis=0)


@pytest.mark.parametrize("shape", ["tall", "wide"])
def test_least_squares(shape):
    one, coef, _ = fitted("ols", shape)
    X, y = arrays(one.source.train)
    assert coef == pytest.approx(np.linalg.pinv(X) @ y)


@every_shape
def test_ridge_is_the_closed_form_at_the_best_of_a_fine_grid(shape):
    one, coef, chosen = fitted("ridge", shape)
    X, y = arrays(one.source.train)

    def ridge(lam):
        return X.T @ np.linalg.solve(X @ X.T + lam * np.eye(len(y)), y)

    assert coef == pytest.approx(ridge(chosen["lambda"]), abs=1e-8)
    assert held_out_error(one, coef) <= 1.001 * held_out_error(one, list(map(ridge, np.geomspace(0.1, 1e5, 300)))).min()


@every_shape
def test_the_elastic_net_is_scikit_learns(shape):
    design = {"coefficients": {"kind": "ones", "s": 12}, "covariance": {"kind": "autoregressive", "rho": 0.9}}
    fits = (fitted("elastic_net", shape, number, design) for number in range(1, 9))
    one, coef, chosen = next(fit for fit in fits if fit[2]["alpha"] < 1)  # one that is no plain lasso
    X, y = arrays(one.source.train)
    theirs = linear_model.ElasticNet(chosen["lambda"] / len(y), l1_ratio=chosen["alpha"], **EXACT).fit(X, y)
    assert coef == pytest.approx(theirs.coef_, abs=1e-4)


def test_the_rescaled_elastic_net_is_one_plus_lambda_2_times_the_naive_one():
    design = {"covariance": {"kind": "autoregressive", "rho": 0.9}}
    one, coef, chosen = fitted({"kind": "elastic_net", "rescale": True}, design=design)
    X, y = arrays(one.source.train)
    naive = linear_model.ElasticNet(chosen["lambda"] / len(y), l1_ratio=chosen["alpha"], **EXACT).fit(X, y).coef_
    lambda_2 = chosen["lambda"] * (1 - chosen["alpha"]) / np.mean(np.sum(X**2, axis=0))
    assert lambda_2 > 0.009 and coef == pytest.approx((1 + lambda_2) * naive, abs=1e-4)


@every_shape
def test_the_relaxed_lasso_is_a_blend_with_least_squares(shape):
    one, coef, chosen = fitted("relaxed_lasso", shape)
    X, y = arrays(one.source.train)
    plain, blend = lasso(X, y, chosen["lambda"]), chosen["gamma"]
    assert blend < 1 and coef == pytest.approx(blend * plain + (1 - blend) * least_squares(X, y, plain != 0), abs=1e-6)


@needs_r("glmnet")
def test_the_relaxed_lasso_is_glmnets(tmp_path):
    one, coef, chosen = fitted("relaxed_lasso", "wide")
    (tmp_path / "relaxed.R").write_text(
        "fit <- function(x, y, s, gamma) as.vector(coef(glmnet::glmnet(x, y, lambda = s * c(2, 1), relax = TRUE,\n"
        "  standardize = FALSE, intercept = FALSE, thresh = 1e-14), s = s, gamma = gamma))[-1]\n"
    )
    params = {"s": chosen["lambda"] / 40, "gamma": chosen["gamma"]}
    theirs = in_r(tmp_path / "relaxed.R", *arrays(one.source.train), **params)
    assert coef == pytest.approx(theirs, abs=1e-4)


@every_shape
def test_the_adaptive_lasso_is_a_lasso_on_rescaled_columns(shape):
    one, coef, chosen = fitted("adaptive_lasso", shape)
    X, y = arrays(one.source.train)
    first = np.linalg.lstsq(X, y)[0] if chosen["start"] == "ols" else fitted("lasso", shape)[1]
    scales = np.abs(first) ** chosen["gamma"]
    assert coef == pytest.approx(scales * lasso(X * scales, y, chosen["lambda"]), abs=1e-5)


@every_shape
def test_stepwise_is_the_greedy_search_stopped_at_its_lowest_error(shape):
    one, coef, _ = fitted("stepwise", shape)
    X, y = arrays(one.source.train)
    support, steps = [], []
    for _ in range(8):
        fits = {j: least_squares(X, y, [*support, j]) for j in range(X.shape[1]) if j not in support}
        support.append(min(fits, key=lambda j: np.sum((y - X @ fits[j]) ** 2)))
        steps.append(fits[support[-1]])
    assert coef == pytest.approx(steps[held_out_error(one, steps).argmin()], abs=1e-8)


RIVALS = ["ridge", "elastic_net", "relaxed_lasso", "adaptive_lasso", "stepwise"]


@pytest.mark.parametrize("kind", RIVALS)
@pytest.mark.parametrize("tuning", [{"size": 50}, {"method": "kfold", "folds": 3}, {"method": "ebic"}])
def test_no_signal_and_three_rows_give_a_fit(kind, tuning):
    null = {"snr": None, "noise_sd": 1, "coefficients": {"kind": "leading", "values": [0]}}
    for number, design in enumerate([null, null | {"n": 3}, null | {"p": 1}, null | {"p": 70}], 1):
        coef = fitted(kind, number=number, design=design, tuning=tuning)[1]
        assert np.isfinite(coef).all() and (design.get("n") or np.abs(coef).max() < 0.8)


@pytest.mark.parametrize("kind", RIVALS)
def test_the_fast_search_is_as_good_as_the_exhaustive_one(kind):
    def error(search, number):
        one, coef, _ = fitted(kind, "wide", number, tuning={"size": 200, "search": search})
        return held_out_error(one, coef)[0]

    assert np.mean([error("fast", number) / error("exhaustive", number) for number in range(1, 7)]) < 1.005


@pytest.mark.parametrize(("kind", "gamma"), [("scad", 3.7), ("mcp", 3)])
def test_a_fixed_second_parameter(kind, gamma):
    assert fitted({"kind": kind, "gamma": gamma})[2]["gamma"] == gamma


CRITERIA = {
    "bic": lambda rss, d, n, p: n * math.log(rss / n) + d * math.log(n),
    "ebic": lambda rss, d, n, p: (
        n * math.log(rss / n) + d * math.log(n) + 2 * (gammaln(p + 1) - gammaln(d + 1) - gammaln(p - d + 1))
    ),
    "gcv": lambda rss, d, n, p: rss / n / (1 - d / n) ** 2,
}


@pytest.mark.parametrize("name", CRITERIA)
def test_a_criterion_chooses_its_lowest(name):
    grid = np.geomspace(60, 0.2, 25).tolist()
    entry = {"kind": "lasso", "tuning": {"method": name}}
    one, coef, _ = fitted(entry, design={"snr": 1, "p": 20}, tuning={"lambda": grid})
    X, y = arrays(one.source.train)
    fits = [lasso(X, y, lam) for lam in grid]
    best = min(fits, key=lambda b: CRITERIA[name](np.sum((y - X @ b) ** 2), np.count_nonzero(b), *X.shape))
    assert coef == pytest.approx(best, abs=1e-7)


def test_ridge_by_gcv_counts_the_trace_of_its_hat_matrix():
    one, _, chosen = fitted({"kind": "ridge", "tuning": {"method": "gcv"}})
    X, y = arrays(one.source.train)

    def gcv(lam):
        hat = X @ np.linalg.solve(X.T @ X + lam * np.eye(12), X.T)
        return CRITERIA["gcv"](np.sum((y - hat @ y) ** 2), np.trace(hat), 40, 12)

    assert chosen["lambda"] == pytest.approx(min(np.geomspace(0.01, 1e3, 500), key=gcv), rel=0.06)


def test_the_one_standard_error_rule():
    grid = np.geomspace(60, 0.2, 25).tolist()
    entry = {"kind": "lasso", "tuning": {"method": "kfold", "folds": 5, "one_standard_error": True}}
    one, _, chosen = fitted(entry, tuning={"lambda": grid})
    X, y = arrays(one.source.train)
    folds = one.trial(one.task.methods[0]).folds
    errors = np.array(
        [[np.mean((y[out] - X[out] @ lasso(X[k], y[k], 0.8 * lam)) ** 2) for lam in grid] for k, out in folds]
    )
    means = errors.mean(axis=0)
    limit = means.min() + errors[:, means.argmin()].std(ddof=1) / 5**0.5
    assert (
        chosen["lambda"] == pytest.approx(grid[np.argmax(means <= limit)]) and chosen["lambda"] > grid[means.argmin()]
    )


def test_an_intercept_and_standardised_columns_on_simulated_data():
    one, coef, chosen = fitted({"kind": "lasso", "intercept": True, "standardize": True})
    X, y = arrays(one.source.train)
    scaled = lasso((X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std(), chosen["lambda"])
    assert coef == pytest.approx(scaled * y.std() / X.std(axis=0), abs=1e-7)
