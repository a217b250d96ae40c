"""The report's comparisons, against scipy; and its verdicts, on results made to have a known answer."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

from bayesnc.study.report.comparisons import paper_claims
from bayesnc.study.report.summary import Summary
from bayesnc.study.store.results import Results
from tests.helpers import ROOT, rows

TABLE3 = ROOT / "results/reference/table3"


@pytest.fixture(scope="module")
def spe():
    return rows(TABLE3).pivot(index="replicate", columns=["data", "method"], values="spe")


def test_paired_intervals(spe):
    comparisons = rows(TABLE3, "comparisons.csv").query("se > 1e-6")
    assert len(comparisons) > 100
    for one in comparisons.itertuples():
        test = stats.ttest_rel(spe[one.data, one.method], spe[one.data, one.other])
        assert (one.low, one.high) == pytest.approx(test.confidence_interval(), abs=1e-8)
        if one.verdict != "tie":
            assert one.verdict == ("unclear" if test.pvalue > 0.05 else "better" if test.statistic < 0 else "worse")


def test_beside_the_published_figures(spe):
    published = rows(ROOT / "configs", "paper_table3.csv").set_index(["data", "method"])
    cells = rows(TABLE3, "beside_published.csv")
    assert len(cells) == len(published) == 48
    for one in cells.itertuples():
        ours, theirs = spe[one.data, one.method], published.loc[one.data, one.method]
        test = stats.ttest_ind_from_stats(ours.mean(), ours.std(), 100, theirs.spe_mean, theirs.spe_sd, 100, False)
        assert one.difference / one.se == pytest.approx(test.statistic, rel=1e-6)
        assert one.verdict == ("agrees" if test.pvalue > 0.05 else "better" if test.statistic < 0 else "worse")
        assert one.published_zeros_pct == theirs.zeros_pct


@pytest.mark.parametrize(
    ("shifts", "noise", "verdict"),
    [
        ({"log": 0.2, "half": 0.2}, 0.01, "holds"),
        ({"log": 0.2, "half": -0.2}, 0.01, "mixed"),
        ({"log": -0.2, "half": -0.2}, 0.01, "fails"),
        ({"log": 0.0, "half": 0.0}, 0.0, "fails"),
        ({"log": 0.0, "half": 0.0}, 0.5, "unclear"),
    ],
)
def test_a_verdict_follows_the_results(shifts, noise, verdict):
    results = Results.load(TABLE3)

    def made(row):
        algorithm, _, penalty = row["method"].partition("-")
        shift = shifts.get(penalty, shifts["log"]) + noise * (-1) ** row["replicate"]
        return row | {"spe": 2 + np.sin(row["replicate"]) / 2 + (shift if algorithm == "alg2" else 0)}

    claims = paper_claims(Summary(dataclasses.replace(results, rows=list(map(made, results.rows)))))
    assert next(claim for claim in claims if claim.text == "Algorithm 1 beats Algorithm 2").verdict("M") == verdict
