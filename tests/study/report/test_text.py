"""Users' names stay text in every format."""

import csv
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt

from bayesnc.support.report.latex import latex_text
from tests.helpers import cli, needs, run, slow, write_config


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), set()
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.add(text)


@slow
def test_html(awkward, names):
    page = Parsed((awkward / "report.html").read_text(encoding="utf-8"))
    assert set(names) <= page.texts and not {"script", "i"} & page.tags


@slow
def test_markdown(awkward, names):
    page = Parsed(MarkdownIt("commonmark").enable("table").render((awkward / "table.md").read_text(encoding="utf-8")))
    assert set(names[:4]) | {f"{name}: zeros %" for name in names[1:]} <= page.texts
    assert page.tags == {"table", "thead", "tbody", "tr", "th", "td", "p", "strong"}


@slow
def test_no_csv_cell_is_a_formula_and_names_come_back(awkward):
    for path in awkward.glob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text(encoding="utf-8").splitlines()) for cell in row}
        assert "'=1+1" in cells and not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
    cli("verify", awkward, "--jobs", 1, "--allow-code")


def test_latex_escapes():
    assert latex_text("a_b & <i>50%</i> | x") == (
        r"a\_b \& \textless{}i\textgreater{}50\%\textless{}/i\textgreater{} \textbar{} x"
    )


@needs("pdflatex")
def test_latex_compiles_alone_and_inside_a_paper(awkward, tmp_path):
    shutil.copy(awkward / "table.tex", tmp_path)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\input{table}\typeout{END}\end{document}"
    )
    for name in ("table", "paper"):
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-no-shell-escape", name]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        assert (tmp_path / f"{name}.pdf").stat().st_size > 10_000
    assert "\nEND" in (tmp_path / "paper.log").read_text(errors="replace")


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("name", ["../x", "/", "..", "=1+1", "CON", "a|b"])
def test_a_studys_name_cannot_leave_the_results_folder(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    cli("run", write_config(tmp_path, name=name, replicates=1), "--jobs", 1)
    (manifest,) = tmp_path.rglob("manifest.json")
    assert manifest.parents[1] == tmp_path / "results" and manifest.parent.name != name


def test_one_replicate_of_one_method_with_nothing_published(tmp_path):
    out = run(write_config(tmp_path, replicates=1, baselines=[]), tmp_path / "out").stdout
    texts = Parsed((tmp_path / "out/report.html").read_text(encoding="utf-8")).texts
    assert "With one replicate there is no measure of uncertainty." in " ".join(texts)
    assert not {"Beside the published figures", "Zhang and Li's claims"} & {text.rstrip(".") for text in texts}
    assert "nan" not in " ".join([out, *texts]).lower().split()
