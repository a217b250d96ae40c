"""Every sentence and number on a study's page is one that its results support."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesnc.study.report.comparisons import leaders
from bayesnc.study.report.findings import findings
from bayesnc.study.report.page import Analysis
from bayesnc.study.report.ranking import ranking_table
from bayesnc.study.report.summary import Summary
from bayesnc.study.report.tables import designs_table
from bayesnc.study.store.results import Results
from bayesnc.support.report.latex import latex_float
from bayesnc.support.report.tables import Cell, Digits, ReportTable, TableRow
from tests.helpers import ROOT, SMALL, TINY, cli, needs, rows, run, write_config

pytestmark = pytest.mark.usefixtures("no_figures")
needs_latex = needs("pdflatex")
TABLE3 = ROOT / "results/reference/table3"


def found(summary):
    analysis = Analysis(summary)
    return findings(summary, analysis.published, analysis.claims)


def summary_of(folder, **study):
    run(write_config(folder, **SMALL | study), folder / "out")
    return Summary(Results.load(folder / "out"))


@pytest.mark.parametrize("name", ["table3", "snr_sweep", "robustness", "bayesian_rivals"])
def test_the_order_of_the_methods_changes_no_finding(name):
    results = Results.load(ROOT / "results/reference" / name)
    study = results.manifest.study()
    assert found(Summary(results)) == found(Summary(results, replace(study, methods=study.methods[::-1])))


def test_table_3s_findings_name_the_near_ties_and_carry_their_caveats():
    text = found(Summary(Results.load(TABLE3)))
    on_s = text["Lowest error"].split("On M")[0]
    assert all(f"Alg 1 + {name}" in on_s for name in ("LOG", "EXP", "LFR", "CEL")) and "Lasso" not in on_s
    assert "10,000 rows" in text["On what terms"] and "starts for Alg 1, and not for Alg 2" in text["On what terms"]
    assert "is the empty model in" in text["Zhang and Li's claims"]


def test_among_equals_any_one_is_seldom_left_out_and_a_worse_one_is():
    results = Results.load(TABLE3)
    study = results.manifest.study()
    study = replace(study, data=study.data[:1], methods=study.methods[:8])
    kept = [row for row in results.rows if row["data"] == "S" and row["replicate"] <= 20]
    worse, equal = (method.id for method in study.methods[:2])
    rng = np.random.default_rng(0)
    groups = []
    for _ in range(60):
        drawn = [row | {"spe": 2 + 0.1 * rng.normal() + 0.3 * (row["method"] == worse)} for row in kept]
        groups.append(leaders(Summary(replace(results, rows=drawn), study), "S"))
    assert sum(equal in group for group in groups) >= 57 and not any(worse in group for group in groups)


def test_a_tie_has_no_winner_and_the_listed_measure_leads(tmp_path):
    study = {"penalties": [], "algorithms": [], "baselines": ["lasso", "stepwise"], "metrics": ["power"]}
    heading, text = next(iter(found(summary_of(tmp_path, **study)).items()))
    assert (heading, text) == ("Best power", "On A: no method can be told from the best (mean power 1.000).")


def test_one_replicate_gives_no_verdict(tmp_path):
    summary = summary_of(tmp_path, replicates=1, metrics=["fdr"])
    assert set(found(summary)) == {"On what terms", "How sure"}
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert (
        'class="verdict' not in page
        and "95%" not in page
        and "**" not in (tmp_path / "out/table.md").read_text(encoding="utf-8")
    )


def test_the_table_of_designs_says_what_was_drawn(tmp_path):
    np.savetxt(tmp_path / "x.csv", np.random.default_rng(0).normal(size=(40, 3)), delimiter=",", header="a,b,c")
    blocks = {"covariance": {"kind": "equicorrelated", "rho": 0.9, "block": 4}, "noise": {"kind": "student", "df": 5}}
    file = {"n": 30, "snr": 3, "rows": {"kind": "file", "file": "x.csv"}, "coefficients": {"kind": "decaying", "s": 1}}
    table = designs_table(summary_of(tmp_path, data={"B": TINY | blocks, "F": file}), by_key=True)
    names = [name for name, _ in table.groups]
    first, second = ({name: cell.text for name, (cell,) in zip(names, line.cells, strict=True)} for line in table.lines)
    assert (first["covariance block"], first["noise df"], second["rows file"]) == ("4", "5", "x.csv")
    assert second["covariance"] == second["ρ"] == "–" and "which has no zeros" in table.notes[0]


def test_a_published_method_can_stand_apart_and_keeps_its_letters(tmp_path):
    lines = [f"{snr},{name},{value},0.1" for snr in range(1, 14) for name, value in (("BOSO", 1.01), ("susieR", 9))]
    (tmp_path / "theirs.csv").write_text("\n".join(["snr,method,spe_mean,spe_sd", *lines]))
    report = {"published": {"file": "theirs.csv", "apart": {"boso": "it sees more rows"}}}
    table = ranking_table(summary_of(tmp_path, data={"A": TINY | {"snr": list(range(1, 14))}}, report=report))
    assert [line.label for line in table.lines[2:]] == ["susieR (published)", "BOSO (published)"]
    assert table.lines[-1].section and table.notes[-1] == "BOSO (published) is not ranked: it sees more rows."
    assert "No published figure" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@given(st.floats(-1e9, 1e9), st.integers(0, 6), st.booleans())
def test_only_zero_is_written_as_zero_and_no_sign_is_lost(value, decimals, signed):
    written = Digits(decimals)(value, signed)
    assert np.sign(float(written)) == np.sign(value) and written.startswith("+") == (signed and value > 0)


def test_times_and_ratios_are_tabulated(tmp_path):
    summary_of(tmp_path, baselines=["lasso", "ols"], replicates=3, report={"center": "median"})
    out = tmp_path / "out"

    def first_figure(*options):
        text = cli("table", out, "--format", "md", "--method", "lasso", "--digits", 9, *options).stdout
        return float(re.search(r"\| +([\d.]+) ±", text)[1])

    times = rows(out, "timings.csv")
    assert list(times) == ["data", "method", "replicate", "seconds"] and len(times) == 9
    assert first_figure("--measure", "seconds") == pytest.approx(times.query("method == 'lasso'")["seconds"].median())
    spe = rows(out).pivot(index="replicate", columns="method", values="spe")
    assert first_figure("--relative-to", "OLS") == pytest.approx((spe["lasso"] / spe["ols"]).median())
    assert "no method 'oracle'" in cli("table", out, "--relative-to", "oracle", status=2).stderr
    assert "timings.csv" in cli("table", ROOT / "tests/fixtures/folder-v3", "--measure", "seconds", status=2).stderr
    assert not any("seconds" in (out / name).read_text("utf-8") for name in ("replicates.csv", "summary.csv"))


def typeset(folder, text, size=10):
    """pdflatex's log."""
    preamble = rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (folder / "paper.tex").write_text(preamble + text + r"\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-no-shell-escape", "paper"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return (folder / "paper.log").read_text(errors="replace")


@needs_latex
@pytest.mark.parametrize("size", [10, 11, 12])
def test_table_3_is_one_table_on_one_page(tmp_path, size):
    text = cli("table", TABLE3).stdout
    log = typeset(tmp_path, text, size)
    assert text.count(r"\begin{tabular}") == 1 and "(1 page" in log
    assert "Overfull" not in log and "too large" not in log


@needs_latex
@settings(max_examples=8)
@given(st.sampled_from([(480, 6), (6, 480), (3, 60), (9, 9)]), st.integers(1, 12), st.integers(1, 9))
def test_a_table_of_any_shape_fits_its_pages(tmp_path_factory, shape, words, digits):
    label = ", ".join(["Wide ρ = 0.35"] * (words // 2) + ["high-10"])
    cell = Cell(f"1.{'8' * digits}", se=f"0.{'1' * digits}", mark="†10", is_best=True)
    lines = [TableRow(f"{label} {k}", [[cell]] * shape[1], str(k // 4)) for k in range(shape[0])]
    table = ReportTable("Method", [(f"{label} {k}", [""]) for k in range(shape[1])], lines, ["A note. " * 60])
    text = latex_float(table, "A caption. " * 25, "tab:any")
    log = typeset(tmp_path_factory.mktemp("tex"), text)
    assert text.count(cell.se) == shape[0] * shape[1] and "Overfull" not in log and "too large" not in log
