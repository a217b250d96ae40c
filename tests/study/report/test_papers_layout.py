"""Table 3 as the paper lays it out: SPE ± sd and the correct zeros, side by side under each design."""

import re
import subprocess

import pytest

from tests.helpers import ROOT, cli, needs, rows

TABLE3 = ROOT / "results/reference/table3"
LAYOUT = ("table", TABLE3, "--measure", "spe", "--measure", "zeros_pct", "--spread", "sd")


@pytest.mark.parametrize("by", ["methods", "data"])
def test_its_numbers_are_the_replicates(by):
    text = cli(*LAYOUT, "--format", "md", "--method", "lasso", "--rows", by).stdout
    fits = rows(TABLE3).query("method == 'lasso'").groupby("data")
    expected = [(own["spe"].mean(), own["spe"].std(), own["zeros_pct"].mean()) for own in map(fits.get_group, "SML")]
    assert re.findall(r"([\d.]+) ± ([\d.]+) \| +([\d.]+)", text) == [
        (f"{mean:.3f}", f"{sd:.3f}", f"{zeros:.1f}") for mean, sd, zeros in expected
    ]
    assert "SPE ± sd" in text and "± standard deviations" in text and "standard error" not in text


@needs("pdflatex")
@pytest.mark.parametrize("points", [10, 11, 12])
def test_it_is_one_table_on_one_page(tmp_path, points):
    table = cli(*LAYOUT).stdout
    opening = rf"\documentclass[{points}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "t.tex").write_text(opening + table + r"\end{document}", encoding="utf-8")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, stdin=subprocess.DEVNULL)
    assert table.count(r"\begin{tabular}") == 1 and b"(1 page" in log.replace(b"\n", b"")
    assert b"Overfull" not in log and b"too large" not in log
