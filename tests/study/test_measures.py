from pathlib import Path

import numpy as np
import pytest

from bayesnc.methods.search import Fit
from bayesnc.study.designs.base import Source
from bayesnc.study.measures import Measure, Scored
from tests.helpers import TINY, cli, replicate, rows, run, slow, write_config

TRUTH = np.array([2.0, -1, 1, 0, 0, 0])
ENDS = np.array([[1, 3], [-0.5, 0], [0, 1], [5, 6], [0, 0], [0, 0]])


def measured(fit, *names):
    scored = Scored(fit, Source(None, None, None, truth=TRUTH), 1.0, Path(), 0)
    return [Measure(kind=name).of(scored) for name in names]


def test_each_on_a_case_worked_by_hand():
    names = "fdr", "power", "exact_support", "estimation_error", "nonzeros", "coverage", "width"
    assert measured(Fit(np.array([1.0, 0, 1, 3, 0, 0.5])), *names) == [2 / 4, 2 / 3, 0, 11.25, 4, None, None]
    assert measured(Fit(np.zeros(6)), *names) == [0, 0, 0, 6, 0, None, None]
    assert measured(Fit(None), *names) == [None] * 7
    posterior = Fit(TRUTH + 0.5, selected=TRUTH != 0, lower=ENDS[:, 0], upper=ENDS[:, 1])
    assert measured(posterior, *names, "zeros_pct") == pytest.approx([0, 1, 1, 1.5, 3, 2 / 3, 3.5 / 3, 100])


@slow
def test_a_listed_measure_has_its_error_comparison_table_and_plot(tmp_path):
    (tmp_path / "my_measures.py").write_text("def Largest(b, truth):\n    return abs(b - truth).max()\n")
    measures = ["power", "coverage", {"function": "my_measures.Largest"}]
    config = write_config(
        tmp_path, data={"A": TINY | {"p": [9, 12]}}, baselines=["lasso", "posterior"], metrics=measures
    )
    out = tmp_path / "out"
    assert "Largest ± se" in run(config, out).stdout
    fits = rows(out).query("data == 'A[p=9]'").pivot(index="replicate", columns="method", values="Largest")
    summary = rows(out, "summary.csv").set_index(["data", "method"]).loc["A[p=9]"]
    assert summary.loc["lasso", ["Largest_mean", "Largest_se"]].tolist() == pytest.approx(
        [fits["lasso"].mean(), fits["lasso"].sem()]
    )
    assert summary["coverage_mean"].notna().tolist() == [False, False, True]
    paired = rows(out, "comparisons.csv").set_index(["data", "method", "metric"]).loc["A[p=9]", "posterior", "Largest"]
    gaps = fits["posterior"] - fits["lasso"]
    assert [paired["difference"], paired["se"]] == pytest.approx([gaps.mean(), gaps.sem()])
    assert all("Largest" in (out / name).read_text(encoding="utf-8") for name in ("table.md", "report.html"))
    assert "Largest" in cli("table", out, "--measure", "largest").stdout
    assert (out / "figures/sweep-p-Largest.png").exists()
    assert "my_measures.Largest" in cli("verify", out, status=2).stderr
    cli("verify", out, "--allow-code", "--jobs", 1, "--replicates", 1)


def test_sets_and_probabilities_on_a_case_worked_by_hand():
    names = "set_coverage", "set_power", "set_size", "brier"
    sets = [np.array([0, 1, 3]), np.array([4]), np.array([5])]
    fit = Fit(TRUTH, sets=sets, inclusion_probability=np.array([1, 0.5, 0, 0.5, 0, 0]))
    assert measured(fit, *names) == pytest.approx([1 / 3, 2 / 3, 5 / 3, 1.5 / 6])
    assert measured(Fit(TRUTH, sets=[]), *names) == [None, 0, None, None]


def test_the_share_of_effects_that_are_missed_by_hand():
    assert measured(Fit(np.array([1.0, 0, 1, 3, 0, 0.5])), "false_zeros_pct") == pytest.approx([100 / 3])


def test_mse_and_r2_are_scikit_learns(tmp_path):
    from sklearn.metrics import mean_squared_error

    x = np.arange(40.0)
    np.savetxt(tmp_path / "a.csv", np.c_[x, 2 * x + np.sin(x)], delimiter=",", header="x,y", comments="")
    one = replicate(folder=tmp_path, data={"A": {"file": "a.csv", "target": "y"}})
    scores, test = one.score(Fit(np.array([1.5]))), one.source.test.rows
    mse = mean_squared_error(test.y, 1.5 * test.X[:, 0])
    null = mean_squared_error(test.y, np.full(len(test.y), one.source.train.y.mean()))
    assert [scores["mse"], scores["r2"]] == pytest.approx([mse, 1 - mse / null])


def test_model_error_by_hand_and_against_spe():
    design = {"n": 20, "p": 2, "snr": 2, "coefficients": {"kind": "explicit", "values": [1, 2]}}
    design["covariance"] = {"kind": "equicorrelated", "rho": 0.5}
    one = replicate(data={"A": design}, metrics=["model_error", "relative_risk"], test_size=10**6)
    scores = one.score(Fit(np.array([3.0, 1.0])))
    # The error is (2, -1), so 4 + 1 - 2 = 3. The signal is 1 + 4 + 2 = 7, and the noise variance is 7/4.
    assert [scores["model_error"], scores["relative_risk"]] == pytest.approx([3, 3 / 7])
    assert scores["spe"] == pytest.approx(1 + 3 / 1.75, rel=0.005)


@slow
@pytest.mark.usefixtures("no_figures")
def test_a_measure_gets_what_it_names_and_may_be_undefined(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def empty(X, y):\n    return 0 * X[0]\n"
        "def precision(b, truth, selected):\n    return int((truth[selected] != 0).sum()) / int(selected.sum())\n"
        "def risk(b, truth, covariance):\n    return (b - truth) @ covariance @ (b - truth)\n"
    )
    measures = [{"function": "mine.precision"}, {"function": "mine.risk"}, "model_error", "brier"]
    config = write_config(tmp_path, baselines=[{"kind": "function", "function": "mine.empty"}], metrics=measures)
    assert "brier is undefined for every fit" in run(config, tmp_path / "out").stderr
    summary = rows(tmp_path / "out", "summary.csv")
    assert summary["precision_undefined"].tolist() == [0, 4] and not summary["failures"].any()
    assert summary["risk_mean"].tolist() == pytest.approx(summary["model_error_mean"].tolist())


@pytest.mark.parametrize("number", range(1, 4))
def test_the_counts_of_errors_f1_and_mcc_are_scikit_learns(number):
    from sklearn import metrics

    names = ["false_positives", "false_negatives", "f1", "mcc"]
    one = replicate(number, data={"A": TINY | {"snr": 0.6}}, baselines=["lasso", "ols"], metrics=names)
    for fit in map(one.fit, one.task.methods):
        pair = one.source.truth != 0, fit.selected
        counts = metrics.confusion_matrix(*pair)
        expected = [counts[0, 1], counts[1, 0], metrics.f1_score(*pair), metrics.matthews_corrcoef(*pair)]
        assert [one.score(fit)[name] for name in names] == pytest.approx(expected)
