"""Every kind of method fills one record, in the data's own units."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import pytest

from bayesnc.study.runner.replicate import attempt
from bayesnc.study.usercode.entry import close_sessions
from tests.helpers import SMALL, TINY, replicate, rows, run, slow, write_config

pytestmark = [slow, pytest.mark.usefixtures("no_figures")]
MINE = {"kind": "function", "function": "mine.fit"}
WRAPPED = """
import bayesnc
def fit(X, y):
    model = bayesnc.SpikeSlabRegressor(random_state=0).fit(X, y)
    lower, upper = model.coef_interval(0.95).T
    return dict(coef=model.coef_, selected=model.support_, lower=lower, upper=upper, sets=model.credible_sets_,
                inclusion_probability=model.inclusion_probability_, converged=model.converged_)
def draw(rng, n):
    sds = 10.0 ** (rng.permutation(12) % 4 - 1)
    X, b = rng.normal(3, 1, (n, 12)) * sds, (sds == 10) / sds
    return X, X @ b + 0.5 * rng.normal(size=n), b
"""


def records(folder, source, *baselines, **changes):
    if not (folder / "mine.py").exists():
        (folder / "mine.py").write_text(source)
    one = replicate(folder=folder, checked=False, baselines=list(baselines), penalties=[], algorithms=[], **changes)
    return {method.id: attempt(method, one)["row"] for method in one.task.methods}


def test_the_posterior_scores_alike_however_it_is_entered(tmp_path):
    estimator = {"kind": "sklearn", "id": "sk", "estimator": "bayesnc.SpikeSlabRegressor"}
    exact = ["fdr", "power", "coverage", "set_coverage", "set_power", "set_size"]
    for case in product([TINY | {"n": 100}, {"function": "mine.draw", "n": 100}], [False, True]):
        data, standardize = case
        entries = [entry | {"standardize": standardize} for entry in (estimator, MINE)]
        found = records(tmp_path, WRAPPED, "posterior", *entries, data={"A": data}, metrics=[*exact, "width", "brier"])
        ours = found.pop("posterior")
        for row in found.values():
            assert [row[name] for name in exact] == [ours[name] for name in exact] and ours["power"] == 1, case
            assert row["mse"] == pytest.approx(ours["mse"], rel=0.03), case
            assert row["width"] == pytest.approx(ours["width"], rel=0.1), case
            assert row["brier"] == pytest.approx(ours["brier"], abs=0.02), case


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ("dict(coef=b, selectd=b > 0)", "the unknown key 'selectd'; did you mean 'selected'"),
        ("dict(lower=b)", "no 'coef', which must be 12 numbers"),
        ("dict(coef=b, selected=[0, 3])", "'selected' as [0, 3] of shape (2,); it must be 12 booleans"),
        ("dict(coef=b, lower=b)", "only one of 'lower' and 'upper'"),
        ("dict(coef=b, lower=b + 1, upper=b)", "'lower' above 'upper'"),
        ("dict(coef=b, sets=[[12]])", "it must be a list of lists of column numbers, from 0 to 11"),
        ("dict(coef=b, inclusion_probability=0 * b + 2)", "it must be from 0 to 1"),
        ("dict(coef=b, converged='yes')", "it must be true or false"),
        ("dict(coef=[b, b], selected=b > 0)", "only 'converged' goes with several"),
    ],
)
def test_a_wrong_result_names_the_function_and_the_key(tmp_path, result, message):
    row = records(tmp_path, f"def fit(X, y):\n    b = X[0]\n    return {result}\n", MINE)["fit"]
    assert row["status"] == "error" and "mine.fit returned" in row["message"] and message in row["message"]


def test_a_convergence_warning_marks_the_fit_and_a_tuple_is_warned_of(tmp_path):
    source = (
        "import warnings\nfrom sklearn.exceptions import ConvergenceWarning\n"
        "def fit(X, y):\n    warnings.warn('slow', ConvergenceWarning)\n    return X[0], X[1]\n"
    )
    row = records(tmp_path, source, MINE)["fit"]
    assert row["status"] == "unconverged" and "slow" in row["message"] and "return a dict" in row["message"]


def test_an_estimator_that_draws_from_the_global_generator_is_repeatable(tmp_path):
    source = (
        "import numpy as np\nfrom tests.regressors import Ridge\nclass Noisy(Ridge):\n"
        "    def fit(self, X, y):\n        return super().fit(X, y + np.random.normal(size=len(y)))\n"
    )
    entry = {"kind": "sklearn", "id": "a", "estimator": "mine.Noisy"}
    first, again = (records(tmp_path, source, entry)["a"]["spe"] for _ in range(2))
    close_sessions()
    assert first == again == records(tmp_path, source, entry)["a"]["spe"]


@pytest.mark.parametrize("on_a_thread", [False, True])
def test_the_time_limit_stops_code_that_catches_everything(tmp_path, on_a_thread):
    source = "def fit(X, y):\n while True:\n  try:\n   sum(range(999))\n  except Exception:\n   pass\n"
    work = partial(records, tmp_path, source, MINE, "lasso", time_limit=0.3)
    with ThreadPoolExecutor() as pool:
        found = pool.submit(work).result() if on_a_thread else work()
    assert "fit (mine.fit) was stopped at the time_limit of 0.3 s" in found["fit"]["message"]
    assert found["lasso"]["status"] == "ok"


def test_a_file_that_a_fit_reads_is_found_beside_the_config_and_watched(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/__init__.py").write_text("def fit(X, y):\n    return float(open('factor').read()) * X[0]\n")
    config = write_config(tmp_path, baselines=[MINE | {"function": "code.fit"}], **SMALL)
    for factor, reused in ((1, 0), (1, 4), (2, 2)):
        (tmp_path / "factor").write_text(str(factor))
        assert f"reused {reused} stored fits" in run(config, tmp_path / "out").stderr
    assert (rows(tmp_path / "out")["status"] == "ok").all()
