"""The docs' numbers are the reference results', their links lead somewhere, and their examples run."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.image import imread

from docs.refresh import BLOCKS, PAGES, refreshed
from tests.helpers import ROOT, cli, environment, needs_r, slow, write_config


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def examples(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_tables_are_those_of_the_reference_results(page):
    assert refreshed(text_of(page)) == text_of(page), "run `make docs`"


def test_every_table_is_shown_once_and_an_edit_to_it_is_noticed():
    marks = re.findall(r"<!-- (?!end)(\w+) -->", "".join(map(text_of, PAGES)))
    assert sorted(marks) == sorted(BLOCKS)
    edited = re.sub(r"\| 1\.\d{3} ", "| 1.000 ", text_of("README.md"), count=1)
    assert refreshed(edited) == text_of("README.md") != edited


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def worked_through(name, *more):
    """Run a page's examples in order, in the current folder. Return its variables, and what each command printed."""
    made, printed = {}, []
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", text_of(name), re.DOTALL):
        if language == "python":
            exec(code, made)
        for line in code.splitlines() if language == "sh" else ():
            command, _, target = line.partition(" > ")
            printed.append(cli(*shlex.split(command)[1:], *more * command.startswith("bayesnc run")).stdout)
            Path(target or "printed").write_text(printed[-1], encoding="utf-8")
    return made, printed


def test_the_worked_analysis_says_what_its_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    made, (first, sceptic, _) = worked_through("docs/own-data.md")
    default, few = made["sure"].to_dict().values()
    assert {name for name in default if default[name] > 0.9} == {"bmi", "ltg", "bp", "sex"}
    assert min(few["bmi"], few["ltg"], few["bp"]) > 0.99 and few["sex"] == pytest.approx(0.9, abs=0.04)
    assert "between them: hdl, tch" in first and "between them" not in sceptic and "sweeps converged" in first
    for table in made["tables"].values():
        assert table.loc["bmi"][:3].tolist() == pytest.approx([5.7, 4.2, 7.3], abs=0.25)
    checked = json.loads(Path("model/model.json").read_bytes())["cross_validation"]
    assert 0.45 < 1 - checked["posterior"]["mse"] / checked["mean"]["mse"] < 0.5
    assert -2 * checked["beside_lasso"]["se"] < checked["beside_lasso"]["difference"] < 0
    predicted, truth = pd.read_csv("predictions.csv"), made["patients"]["progression"][400:].to_numpy()
    assert np.mean((predicted["lower"] < truth) & (truth < predicted["upper"])) > 0.8
    assert checked["coverage"] == pytest.approx(0.9, abs=0.02) and Path("signs.png").stat().st_size > 5000


@pytest.mark.painted
def test_the_worked_study(tmp_path, monkeypatch):
    """Its first replicates are the reference's, whose table the page shows."""
    monkeypatch.chdir(tmp_path)
    worked_through("docs/study.md", "--replicates", 4, "--jobs", 1)
    assert yaml.safe_load(*examples("docs/study.md", "yaml")) == yaml.safe_load(text_of("configs/fan_li.yaml"))
    ours, whole = (pd.read_csv(Path(top, "fan_li/replicates.csv")) for top in ("results", ROOT / "results/reference"))
    assert ours["model_error"].tolist() == pytest.approx(
        whole.query("replicate <= 4")["model_error"].tolist(), rel=1e-6
    )
    assert all(word in Path("table.tex").read_text(encoding="utf-8") for word in ("SCAD", "divided by", "bottomrule"))
    pixels = imread("results/fan_li/figures/sweep-noise_sd-model_error.png")
    assert min(pixels.shape[:2]) > 300 and np.ptp(pixels[..., :3], axis=2).max() > 0.3  # some of it is in colour


@pytest.mark.usefixtures("no_figures")
def test_the_worked_penalty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    made, (checked, *_) = worked_through("docs/penalty.md", "--replicates", 2, "--jobs", 1)
    bundled = yaml.safe_load(text_of("configs/my_penalty.yaml"))
    for page in ("docs/penalty.md", "README.md"):
        assert yaml.safe_load(*examples(page, "yaml")).items() <= bundled.items()
    assert "is a Bernstein function" in checked and "Alg 2 + root" in Path("table.tex").read_text(encoding="utf-8")
    at_choice = made["lines"].loc[made["tried"].query("chosen == 1")["beta_t"].item()]
    assert made["colours"].count("C0") == 10 and np.count_nonzero(at_choice) < np.count_nonzero(made["lines"].iloc[-1])
    means = pd.read_csv(ROOT / "results/reference/my_penalty/summary.csv").query("method == 'alg2-root'")["spe_mean"]
    assert len(means) == 3 and means.max() < 1.35


@needs_r("glmnet")
@pytest.mark.usefixtures("no_figures")
def test_the_guide_from_a_function_to_a_latex_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, language in (("pursuit.py", "python"), ("heavy.yaml", "yaml")):
        (tmp_path / name).write_text(*examples("docs/workbench.md", language))
    for line in examples("docs/workbench.md", "sh")[0].splitlines():
        cli(*shlex.split(line)[1:], *("--replicates", 20, "--jobs", 1) * line.startswith("bayesnc run"))
    assert all(
        word in (tmp_path / "results/heavy/table.tex").read_text(encoding="utf-8")
        for word in ("Alg 1", "pursuit", "glmnet")
    )
    fits = pd.read_csv("results/heavy/replicates.csv").query("method in ('pursuit', 'glmnet')")
    assert set(fits["status"]) == {"ok"} and fits[["spe", "fdr"]].notna().all(axis=None)
    if shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-halt-on-error", "results/heavy/table.tex"], check=True, stdin=subprocess.DEVNULL)
    assert "largest error" in cli("run", "configs/my_study.yaml", "--replicates", 1, "--jobs", 1).stdout.lower()


def test_the_python_examples():
    made = {}
    exec("\n".join(examples("docs/python.md", "python")), made)
    assert np.flatnonzero(made["model"].coef_).tolist() == [0, 5] and made["fit"].converged
    assert np.flatnonzero(made["posterior"].support_).tolist() == [0, 5]


@pytest.mark.usefixtures("no_figures")
def test_the_config_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(examples("docs/own-data.md", "python")[0], {})
    for example in examples("docs/config.md", "yaml"):
        config = write_config(tmp_path, **yaml.safe_load(example))
        assert "Lasso" in cli("run", config, "--replicates", 1, "--jobs", 1).stdout


@slow
def test_the_worked_example_of_a_new_penalty(tmp_path):
    package = shutil.copytree(ROOT / "bayesnc", tmp_path / "bayesnc", ignore=shutil.ignore_patterns("__pycache__"))
    with (package / "penalties/catalogue.py").open("a", encoding="utf-8") as catalogue:
        catalogue.writelines(examples("docs/development.md", "python"))
    program = (
        "import bayesnc; P = bayesnc.penalty('root'); print(P.value(1.5), P.derivative(1.5), *P.sample(2, 9999, 0))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment(PYTHONPATH=tmp_path)
    )
    value, derivative, *draws = map(float, printed.split())
    assert (value, derivative) == pytest.approx((1, 0.5))
    assert np.mean(np.exp(-1.5 * np.array(draws))) == pytest.approx(np.exp(-2 * value), rel=0.04)
