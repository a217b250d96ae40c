"""A user's own Python in a study: methods, designs and measures."""

import numpy as np
import pandas as pd
import pytest

import bayesnc
from bayesnc.study.runner.replicate import perform
from tests.helpers import SMALL, TINY, arrays, cli, replicate, results, rows, run, slow, write_config

pytestmark = pytest.mark.usefixtures("no_figures")

RIDGE = """
import numpy as np
def fit(X, y, alphas):
    return [np.linalg.solve(X.T @ X + alpha * np.eye(X.shape[1]), X.T @ y) for alpha in alphas]
"""
MINE = {"kind": "function", "function": "mine.fit"}


@slow
def test_a_function_is_tuned_as_the_same_estimator_is(tmp_path):
    rng, alphas = np.random.default_rng(0), [0.01, 1, 3, 10, 30, 1000]
    X = rng.standard_normal((60, 9)) + 5
    pd.DataFrame(X).add_prefix("x").assign(y=X[:, 0] + rng.normal(size=60), w=1 + np.arange(60) % 3).to_csv(
        tmp_path / "a.csv"
    )
    (tmp_path / "mine.py").write_text(RIDGE)
    peer = {"kind": "sklearn", "estimator": "sklearn.linear_model.Ridge", "grid": {"alpha": alphas}}
    for data in (TINY, {"file": "a.csv", "target": "y", "weights": "w"}):
        baselines = [MINE | {"params": {"alphas": alphas}}, peer | {"params": {"fit_intercept": "file" in data}}]
        for tuning in ({"size": 200}, {"method": "kfold", "folds": 3}):
            one = replicate(folder=tmp_path, checked=False, data={"A": data}, baselines=baselines, tuning=tuning)
            function, estimator = (one.score(one.fit(method))["mse"] for method in one.task.methods[1:])
            assert function == pytest.approx(estimator, rel=1e-9)


@slow
@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("return X[0, :3]", "mine.fit returned the shape (3,), and not (12,) or (candidates, 12)"),
        ("return X[:3].T", "transpose it"),
        ("return X[0] * float('nan')", "mine.fit returned NaN"),
        ("pass", "mine.fit must return the coefficients as real numbers"),
        ("return 1 / 0", "mine.fit raised ZeroDivisionError: division by zero (mine.py, line 2)"),
    ],
)
def test_a_mistake_is_a_failed_fit_that_names_the_function(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(f"def fit(X, y):\n    {source}\n")
    assert message in run(write_config(tmp_path, baselines=[MINE], **SMALL), tmp_path / "out", status=1).stderr
    assert rows(tmp_path / "out")["status"].tolist() == ["ok", "ok", "error", "error"]


@slow
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"baselines": [MINE | {"function": "gone.fit"}]}, "function: cannot import gone.fit: ModuleNotFoundError"),
        ({"baselines": [MINE | {"function": "mine.fti"}]}, "mine has no 'fti'; did you mean 'fit'"),
        ({"baselines": [MINE]}, "cannot be called as mine.fit(X, y): missing a required argument: 'alphas'"),
        ({"baselines": [MINE | {"params": {"alpha": 1}}]}, "params.alpha: unknown parameter; did you mean 'alphas'"),
        ({"data": {"A": {"function": "gone.draw", "n": 9}}}, "data.A.function: cannot import gone.draw"),
        ({"metrics": [{"function": "mine.status"}]}, "the name 'status' is taken"),
    ],
)
def test_what_cannot_be_called_is_refused_before_any_work(tmp_path, changes, message):
    (tmp_path / "mine.py").write_text(RIDGE)
    assert message in run(write_config(tmp_path, **changes), tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


@slow
def test_a_designs_own_draws_are_the_same_in_training_and_testing(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def draw(rng, n, sd, sizes):\n"
        "    X, b = np.random.randn(n, 4), rng.permutation(sizes)\n"
        "    return X, 9 + X @ b + sd * rng.standard_normal(n), b\n"
        "def short(rng, n):\n"
        "    return np.ones((5, 2)), np.ones(5)\n"
    )
    data = {"A": {"function": "mine.draw", "n": 200, "params": {"sd": [1, 2], "sizes": [[5, -5, 0, 0]]}}}
    run(write_config(tmp_path, data=data, baselines=["oracle"], metrics=["power"], replicates=2), tmp_path / "out")
    fits = rows(tmp_path / "out")
    assert fits["mse"].tolist() == pytest.approx([1] * 4 + [4] * 4, rel=0.1) and (fits["power"] == 1).all()
    cli("verify", tmp_path / "out", "--allow-code", "--jobs", 1)
    config = write_config(tmp_path, data={"A": {"function": "mine.short", "n": 9}}, **SMALL)
    assert "mine.short returned the shapes (5, 2) and (5,)" in run(config, tmp_path / "short", status=1).stderr


@slow
@pytest.mark.parametrize(
    "line", ["from kit.deep import factor", "factor = __import__('kit.deep', fromlist='x').factor"]
)
def test_an_edit_to_a_module_that_it_imports_is_recomputed(tmp_path, line):
    (tmp_path / "kit").mkdir()
    (tmp_path / "mine.py").write_text(f"def fit(X, y):\n    {line}\n    return factor * X.T @ y\n")
    config = write_config(tmp_path, baselines=[MINE], **SMALL)
    for factor, reused in ((1, 0), (1, 4), (2, 2)):
        (tmp_path / "kit/deep.py").write_text(f"factor = {factor} / 60\n")
        assert f"reused {reused} stored fits" in run(config, tmp_path / "out").stderr
    bayesnc.run(config, out=tmp_path / "fresh", jobs=2)
    assert results(tmp_path / "out") == results(tmp_path / "fresh")


@slow
def test_a_worker_with_other_code_is_refused(tmp_path):
    (tmp_path / "mine.py").write_text("def fit(X, y):\n    return X[1]\n")
    task = replicate(folder=tmp_path, baselines=[MINE]).task
    (tmp_path / "mine.py").write_text("def fit(X, y):\n    return X[2]\n")
    with pytest.raises(bayesnc.RunError, match=r"a worker has another version of mine\.fit"):
        perform(task)


def test_an_algorithm_entry_has_its_own_start_grids_and_stopping_rule():
    cold = {"kind": 1, "id": "cold", "starts": ["zero"], "max_iter": 2, "gamma": [0.5], "beta_t": [2]}
    one = replicate(algorithms=[1, cold])
    fit, expected = (
        one.fit(one.task.methods[1]),
        bayesnc.ecme(*arrays(one.source.train), gamma=0.5, beta_t=2, max_iter=2),
    )
    assert (one.task.methods[1].id, fit.status, fit.record["candidates"]) == ("cold-log", "unconverged", 1)
    np.testing.assert_allclose(fit.coef, expected.coef, atol=1e-10)
