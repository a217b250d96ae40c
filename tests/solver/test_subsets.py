"""The search for best subsets, and what it does for Algorithm 1."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesnc
from bayesnc.solver.data import Data
from bayesnc.solver.subsets.exchanges import search_subsets
from tests.helpers import replicate
from tests.oracles import regression


def rss(X, y, support):
    return np.sum((y - X[:, support] @ np.linalg.lstsq(X[:, support], y)[0]) ** 2)


def search(X, y, largest):
    path = Data(X, y).training().working.path
    return search_subsets(path.problem, path.at(np.array([path.lambda_max / 10])).coefs[0], largest)


@given(st.integers(0, 10**6), st.integers(4, 30), st.integers(2, 40))
def test_each_subset_comes_with_its_own_least_squares(seed, n, p):
    X, y = regression(n, p, seed)
    X[:, -1] = X[:, 0]
    found = search(X, y, min(p, n // 2))
    for size in np.flatnonzero(found.rss < np.inf)[1:]:
        support = found.places[size, :size]
        assert found.coefs[size, :size] == pytest.approx(np.linalg.lstsq(X[:, support], y)[0], abs=1e-5)
        assert found.rss[size] == pytest.approx(rss(X, y, support), abs=1e-6)


def test_it_nearly_always_finds_the_best_of_all():
    hits = []
    for seed in range(20):
        X, y = regression(16, 12, seed, noise=2)
        found = search(X, y, 5)
        best = [min(rss(X, y, list(support)) for support in combinations(range(12), size)) for size in (2, 3)]
        hits += np.isclose(found.rss[2:4], best).tolist()
    assert np.mean(hits) >= 0.85


def test_algorithm_1_escapes_the_optima_that_its_other_starts_end_in():
    design = {"n": 45, "p": 400, "variance_ratio": 9, "coefficients": {"kind": "spread", "s": 6}}
    errors = []
    for number in range(1, 13):
        others = {"kind": 1, "id": "others", "starts": ["zero", "lasso", "chain"]}
        one = replicate(number, data={"A": design}, algorithms=[1, others], baselines=[])
        errors.append([one.score(one.fit(method))["spe"] for method in one.task.methods])
    with_subsets, without = np.mean(errors, axis=0)
    assert with_subsets < 0.85 * without


def test_the_estimators_start_from_subsets_and_keep_their_signs():
    X, y = regression(40, 100)
    model = bayesnc.ECMERegressorCV(positive=True).fit(X, y)
    assert "subset" in model.cv_results_["start"] and model.coef_.min() == 0 < model.coef_[0]
