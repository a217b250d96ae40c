"""A measure's centre, bold type, axis and ratios follow from what it is, and captions state the rule."""

import math
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from bayesnc import InputError
from bayesnc.study.measures import FORMULAS, ONLY_FOR
from bayesnc.study.report.comparisons import leaders, paired
from bayesnc.study.report.findings import finding_tables, findings
from bayesnc.study.report.summary import Estimate, Summary
from bayesnc.study.report.sweeps import bar_lengths
from bayesnc.study.report.tables import bold_note, main_table, paper_table
from bayesnc.study.store.results import Results
from bayesnc.support.report.pages import keep_in_view
from tests.helpers import ROOT, SMALL, TINY, cli, rows, run, write_config

pytestmark = pytest.mark.usefixtures("no_figures")
MEASURES = [name for name in FORMULAS if name not in ("seconds", *ONLY_FOR[1])]
RIVALS = SMALL | {"penalties": [], "algorithms": [], "baselines": ["lasso", "stepwise", "ols", "oracle"]}


def studied(folder, **study):
    run(write_config(folder, **RIVALS | study), folder / "out")
    return folder / "out"


@pytest.fixture(scope="module")
def medians(tmp_path_factory):
    """A study of medians, with every built-in measure."""
    with warnings.catch_warnings(action="error"):  # as pandas's, about a frame of many pieces
        return studied(tmp_path_factory.mktemp("medians"), replicates=21, metrics=MEASURES, report={"center": "median"})


def with_values(folder, measure, **by_method):
    """The summary of that run, had those methods had those values in every replicate."""
    results = Results.load(folder)
    changed = [row | {measure: by_method.get(row["method"], row[measure])} for row in results.rows]
    return Summary(replace(results, rows=changed))


def table(folder, *options):
    return " ".join(cli("table", folder, "--format", "md", "--digits", 6, *options).stdout.split())


@pytest.mark.parametrize(
    ("measure", "options", "center"),
    [
        ("exact_support", (), "mean"),
        ("fdr", (), "mean"),
        ("zeros_pct", (), "mean"),
        ("model_error", (), "median"),
        ("fdr", ("--center", "median"), "median"),
        ("model_error", ("--center", "mean"), "mean"),
    ],
)
def test_a_rate_is_a_mean_unless_a_median_is_asked_for_and_the_caption_says_which(medians, measure, options, center):
    values = rows(medians).query("method == 'stepwise'")[measure]
    assert abs(values.mean() - values.median()) > 1e-4
    text = table(medians, "--measure", measure, *options)
    assert float(re.search(r"Stepwise \| \**([\d.]+)", text)[1]) == pytest.approx(values.agg(center), abs=1e-6)
    assert f"{center.capitalize()}s over 21" in text and f"tests are of the {center} difference" in text


def test_every_value_of_a_measure_is_within_its_bounds(medians):
    fits = rows(medians)
    for name in MEASURES:
        assert fits[name].dropna().between(*FORMULAS[name][1].bounds).all(), name


def test_a_tie_is_a_share_of_the_room_to_improve(medians):
    """Three false selections among a thousand zeros are within 0.5% of 100, and are no tie with none."""
    summary = with_values(medians, "zeros_pct", lasso=99.7, stepwise=100.0)
    assert leaders(summary, "A", "zeros_pct") == ["stepwise"]
    assert paired(summary, "A", "lasso", "stepwise", "zeros_pct").verdict == "worse"
    assert "within 0.5% of its distance from 100" in bold_note(summary, "zeros_pct")
    assert leaders(with_values(medians, "spe", lasso=1.004, stepwise=1.0), "A") == ["stepwise", "lasso"]


def test_the_empty_model_and_the_full_one_win_nothing(medians):
    summary = Summary(Results.load(medians))
    assert summary.estimate("A", "ols", "power").value == 1 and "ols" not in leaders(summary, "A", "power")
    assert "never bold where most of its fits select every column" in bold_note(summary, "power")
    table3 = Summary(Results.load(ROOT / "results/reference/table3"))
    assert table3.estimate("L", "alg3-log", "zeros_pct").value == 100
    best = leaders(table3, "L", "zeros_pct")
    assert best and all(method.startswith("alg1") for method in best)


def test_the_main_table_of_medians_says_that_its_zeros_are_means(medians):
    assert "It is a mean, since it is a rate." in main_table(Summary(Results.load(medians))).notes[0]


@pytest.mark.parametrize(("measure", "cause"), [("r2", "negative"), ("mcc", "negative"), ("fdr", "is 0 in some")])
def test_a_ratio_that_means_nothing_is_refused(medians, measure, cause):
    result = cli("table", medians, "--measure", measure, "--relative-to", "stepwise", status=2)
    assert f"a ratio of {measure} means nothing" in result.stderr and cause in result.stderr


def test_a_ratio_of_errors_is_kept(medians):
    errors = rows(medians).pivot(index="replicate", columns="method", values="model_error")
    text = table(medians, "--measure", "model_error", "--relative-to", "ols")
    shown = float(re.search(r"Lasso \| \**([\d.]+)", text)[1])
    assert shown == pytest.approx((errors["lasso"] / errors["ols"]).median(), abs=1e-6)


def test_a_table_names_the_designs_and_the_methods_that_it_lacks(tmp_path):
    nothing = {"n": 30, "p": 4, "noise_sd": 1, "coefficients": {"kind": "leading", "values": [0]}}
    out = studied(tmp_path, data={"signal": TINY, "nothing": nothing})
    assert "undefined for every fit on nothing" in table(out, "--measure", "nonzeros", "--relative-to", "oracle")
    results = Results.load(out)
    failed = [row | {"spe": None} if row["method"] == "ols" else row for row in results.rows]
    assert "every fit of Least squares" in paper_table(Summary(replace(results, rows=failed)), ["spe"])[1]


def test_the_findings_of_many_designs_are_tables(tmp_path):
    out = studied(tmp_path, data={"A": TINY | {"snr": [1, 2, 3, 4, 5]}}, replicates=6, metrics=["fdr", "power"])
    summary = Summary(Results.load(out))
    by_fdr, by_error, tally = finding_tables(summary)
    for made, measure in ((by_fdr, "fdr"), (by_error, None)):
        best = [summary.labels[leaders(summary, data, measure)[0]] for data in summary.names]
        assert [line.cells[0][0].text for line in made.lines] == best
    counts = {line.label: int(line.cells[0][0].text) for line in tally.lines}
    assert counts["Stepwise"] == sum("stepwise" in leaders(summary, data) for data in summary.names) > 0
    assert "Oracle" not in counts and "told from" not in " ".join(findings(summary, [], []).values())
    assert "Cannot be told from it" in (out / "report.html").read_text(encoding="utf-8")


def test_an_interval_stays_within_the_bounds_and_does_not_flatten_its_panel():
    estimates = [Estimate(0.9, 0.1, 2), Estimate(0.5, 0.001, 2)]  # with one degree of freedom, t is 12.706
    assert bar_lengths(estimates, (0, 1)) == pytest.approx(np.array([[0.9, 0.012706], [0.1, 0.012706]]), rel=1e-4)
    axes = Figure().subplots()
    axes.errorbar([0, 1], [1.2, 2.0], bar_lengths([Estimate(1.2, 0.001, 2), Estimate(2.0, 5, 2)], (0, math.inf)))
    keep_in_view(axes, "y")
    low, high = axes.get_ylim()
    assert 0 < low < 1.2 and 2 < high < 3


def test_a_measure_that_is_only_ever_0_or_1_is_a_rate_and_has_no_ratio_to_zero(medians):
    results = Results.load(medians)
    config = results.manifest.config
    config = type(config).model_validate(config.model_dump(by_alias=True) | {"metrics": [{"function": "mine.hit"}]})
    hits = [row | {"hit": row["exact_support"]} for row in results.rows]
    results = replace(results, manifest=results.manifest.model_copy(update={"config": config}), rows=hits)
    assert Summary(results).center_for("hit") == "mean"
    with pytest.raises(InputError, match="it is a rate"):
        Summary(results, relative_to="ols").check_ratio("hit")
