from dataclasses import replace

import numpy as np
import pytest

from bayesnc.study.runner.replicate import perform
from tests.helpers import TINY, arrays, replicate, slow


@slow
@pytest.mark.parametrize("tuning", [{}, {"method": "kfold", "folds": 3}])
@pytest.mark.parametrize("p", [12, 1100])
def test_a_fit_has_the_same_bits_whatever_else_is_run(tuning, p):
    vandal = {"kind": "sklearn", "estimator": "tests.regressors.Vandal"}
    task = replicate(
        data={"A": TINY | {"p": p, "coefficients": {"kind": "ones", "s": 3}}},
        penalties=["log", "half"],
        algorithms=[1, 2, {"kind": 3, "alpha_t": "scaled"}],
        baselines=["lasso", "mcp", "scad", "oracle", vandal],
        tuning=tuning or {"size": 200},
        test_size=200,
    ).task

    def rows(methods):
        return {key: one["row"] for key, one in perform(replace(task, methods=methods)).items()}

    together = rows(task.methods)
    assert {row["status"] for row in together.values()} == {"ok"}
    assert rows(task.methods[::-1]) == together
    for method in task.methods:
        assert rows([method]) == {method.id: together[method.id]}


def test_neither_the_test_set_nor_the_truth_reaches_a_fit():
    options = {"algorithms": [1, 2, 3], "baselines": ["lasso", "mcp"]}
    seeing, blind = replicate(**options), replicate(**options)
    blind.source = replace(blind.source, truth=None, noise_sd=None, test=None)
    for method in seeing.task.methods:
        np.testing.assert_array_equal(blind.fit(method).coef, seeing.fit(method).coef)


def test_scores_follow_their_definitions():
    one = replicate(baselines=["lasso", "oracle"])
    records, (X, y), truth = (
        perform(one.task),
        arrays(one.source.test.rows),
        one.source.truth,
    )
    for method in one.task.methods:
        coef, row = one.fit(method).coef, records[method.id]["row"]
        assert row["spe"] == pytest.approx(np.mean((y - X @ coef) ** 2) / one.source.noise_sd**2)
        assert row["zeros_pct"] == pytest.approx(100 * np.sum((coef == 0) & (truth == 0)) / 9)
        assert row["false_zeros_pct"] == pytest.approx(100 * np.sum((coef == 0) & (truth != 0)) / 3)
    X, y = arrays(one.source.train)
    np.testing.assert_allclose(X[:, truth != 0].T @ (y - X @ coef), 0, atol=1e-10)
