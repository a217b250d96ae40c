from pathlib import Path

import numpy as np
import pytest

from bayesnc.designs.source import Source
from bayesnc.methods.outcome import Outcome
from bayesnc.metrics.base import Scored
from bayesnc.metrics.standard import Standard
from tests.helpers import TINY, cli, rows, run, write_config

TRUTH = np.array([2.0, -1, 1, 0, 0, 0])
ENDS = np.array([[1, 3], [-0.5, 0], [0, 1], [5, 6], [0, 0], [0, 0]])


def measured(fit, *names):
    scored = Scored(fit, Source(None, None, None, truth=TRUTH), 1.0, Path(), 0)
    return [Standard(kind=name).of(scored) for name in names]


def test_each_on_a_case_worked_by_hand():
    names = "fdr", "power", "exact_support", "estimation_error", "nonzeros", "coverage", "width"
    assert measured(Outcome(np.array([1.0, 0, 1, 3, 0, 0.5])), *names) == [2 / 4, 2 / 3, 0, 11.25, 4, None, None]
    assert measured(Outcome(np.zeros(6)), *names) == [0, 0, 0, 6, 0, None, None]
    assert measured(Outcome(None), *names) == [None] * 7
    posterior = Outcome(TRUTH + 0.5, support=TRUTH != 0, intervals=lambda level: ENDS * (level == 0.95))
    assert measured(posterior, *names, "zeros_pct") == pytest.approx([0, 1, 1, 1.5, 3, 2 / 3, 3.5 / 3, 100])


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
    assert all("Largest" in (out / name).read_text() for name in ("table.md", "table.tex", "report.html"))
    assert (out / "figures/sweep-p-Largest.png").exists()
    assert "my_measures.Largest" in cli("verify", out, status=2).stderr
    cli("verify", out, "--allow-code", "--jobs", 1, "--replicates", 1)
