"""The candidates, the path and the trace that `replay` writes, and measures along a path."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from sklearn.linear_model import lasso_path

from bayesnc.methods.inspection import Inspection
from bayesnc.study.runner.replicate import Replicate
from tests.helpers import SMALL, TINY, cli, replicate, rows, run, slow, write_config
from tests.methods.test_fairness import TUNED

pytestmark = pytest.mark.usefixtures("no_figures")
STARTS = [{"kind": 1, "id": start, "starts": [start]} for start in ("zero", "lasso", "chain", "subset")]
EVERY = {
    "penalties": ["log", "sqrt(1 + 2*x) - 1"],
    "algorithms": [*STARTS, 2, {"kind": 3, "alpha_t": "scaled"}],
    "baselines": [*TUNED, {"kind": "blend", "of": ["lasso", "mcp"]}, "oracle"],
}


def replayed(folder, *options, **study):
    run(write_config(folder, **SMALL | study), folder / "out")
    cli("replay", folder / "out", "--data", "A", "--replicate", 2, "--out", folder / "in", *options)
    return [rows(folder / "in", f"{name}.csv") for name in ("candidates", "path", "trace", "coefficients")]


def check(folder, candidates, path, trace, coefficients):
    """The choice is the stored one, its place on the path has its coefficients, and its trace never falls."""
    stored = rows(folder / "out").query("replicate == 2 and candidates > 0").set_index("method")
    chosen = candidates.query("chosen == 1").set_index("method")
    assert set(chosen.index) == set(stored.index) and chosen.index.is_unique
    for method, row in chosen.iterrows():
        own = candidates[candidates["method"] == method]
        assert len(own) == stored.loc[method, "candidates"] and row["error"] <= own["error"].min() * (1 + 1e-8)
        at = path[(path["method"] == method) & (path["candidate"] == row["candidate"])].set_index("variable")
        expected = coefficients.set_index("variable")[method]
        assert at["coefficient"].to_dict() == pytest.approx(expected[expected != 0].to_dict(), rel=1e-7), method
    for _, steps in trace.groupby("method"):
        assert steps["iteration"].tolist() == list(range(1, len(steps) + 1))
        assert np.all(np.diff(steps["log_posterior"]) > -1e-9)


@pytest.mark.parametrize("tuning", [{"size": 200}, {"method": "kfold", "folds": 3}])
def test_every_tuned_method_shows_its_choice_on_its_path(tmp_path, tuning):
    check(tmp_path, *(found := replayed(tmp_path, **EVERY, tuning=tuning)))
    assert found[2]["method"].nunique() == 12
    page = (tmp_path / "in/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 23 and "Oracle: it is not tuned" in page


def test_a_file_with_weights_a_category_and_an_unpenalised_column(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.lognormal(size=(80, 4)), columns=["=a", "<b>", "$c^$", "z"])
    table = table.assign(g=rng.choice(list("uvw"), 80), w=1 + np.arange(80) % 2)
    table.assign(y=3 * table["<b>"] + table["z"] + rng.normal(size=80)).to_csv(tmp_path / "a.csv", index=False)
    data = {"A": {"file": "a.csv", "target": "y", "weights": "w", "unpenalized": "z"}}
    check(tmp_path, *replayed(tmp_path, data=data, penalties=["half"], baselines=["lasso", "ridge"]))


@slow
def test_users_own_methods_and_a_measure_of_the_path(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def fit(X, y): return np.outer([0, 0.5, 1], np.linalg.lstsq(X, y)[0])\n"
        "def length(coefficients, truth, path): return len(path) * (path == coefficients).all(axis=1).any()\n"
    )
    ridge = {"kind": "sklearn", "estimator": "sklearn.linear_model.Ridge", "id": "r", "grid": {"alpha": [0.1, 1, 1e4]}}
    tree = {"kind": "sklearn", "estimator": "sklearn.tree.DecisionTreeRegressor", "grid": {"max_depth": [1, 3]}}
    baselines = [{"kind": "function", "function": "mine.fit", "id": "f"}, ridge, "ols"]
    check(tmp_path, *replayed(tmp_path, "--allow-code", baselines=baselines, metrics=[{"function": "mine.length"}]))
    fits = rows(tmp_path / "out").query("replicate == 2").set_index("method")
    assert fits.loc[["f", "r"], "length"].tolist() == [3, 3] and np.isnan(fits.loc["ols", "length"])
    candidates, path, *_ = replayed(tmp_path, "--allow-code", baselines=[ridge, tree | {"id": "t"}])
    assert rows(tmp_path / "out").query("replicate == 2 and method == 'r'")["spe"].item() == fits.loc["r", "spe"]
    assert "t" in set(candidates["method"]) - set(path["method"])


@pytest.mark.parametrize("p", [12, 1500])
def test_the_trace_is_that_of_the_chosen_fit(p):
    design = TINY | {"p": p, "coefficients": {"kind": "ones", "s": 3}}
    one = Replicate(replicate(data={"A": design}, algorithms=STARTS).task, inspects=True)
    for method in one.task.methods[:4]:
        fit, inside = one.fit(method), one.inspections[method.id]
        assert inside.path[inside.on_path == inside.chosen].toarray()[0] == pytest.approx(fit.coef, abs=1e-8)
        at, train = inside.settings[inside.chosen], one.source.train
        rss = np.sum((train.y - train.X @ fit.coef) ** 2)

        def loss(log_variance, at=at, rss=rss, coef=fit.coef):
            psi = np.log1p(at["gamma"] * np.abs(coef) / np.exp(log_variance)) / at["gamma"]
            likelihood = (30 + 2 * p + 2) * log_variance + rss / np.exp(log_variance)
            return likelihood / 2 + 9 * np.log(at["beta_t"] + psi).sum()

        assert inside.trace.size == fit.iterations
        assert inside.trace[-1] == pytest.approx(-minimize_scalar(loss, (-8, 0)).fun, abs=1e-4)


def test_support_on_path_against_scikit_learns_path():
    grid = np.geomspace(30, 0.3, 25)
    found = []
    for number in range(1, 13):
        one = replicate(number, baselines=[{"kind": "lasso", "lambda": grid.tolist()}], metrics=["support_on_path"])
        path = lasso_path(one.source.train.X, one.source.train.y, alphas=grid / 30, tol=1e-12)[1].T
        found.append(one.score(one.fit(one.task.methods[1]))["support_on_path"])
        assert found[-1] == any(np.array_equal(row != 0, one.source.truth != 0) for row in path)
    assert set(found) == {0, 1}


def test_a_path_is_computed_only_if_a_measure_asks(monkeypatch):
    monkeypatch.delattr(Inspection, "of")
    one = replicate(metrics=["fdr"])
    assert one.fit(one.task.methods[0]).path is None


def test_replay_does_not_replace_a_runs_page(tmp_path):
    run(write_config(tmp_path, **SMALL), out := tmp_path / "out")
    page = (out / "report.html").read_bytes()
    assert "replicate.html" in cli("replay", out, "--data", "A", "--replicate", 1, "--out", out).stdout
    assert (out / "report.html").read_bytes() == page
