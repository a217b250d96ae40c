"""A study of many designs: its ranking, its medians, its page, and `bayesnc table`."""

import subprocess
from itertools import product

import numpy as np
import pytest
from scipy import stats

from bayesnc.study.report.summary import bootstrap_se_of_median
from tests.helpers import SMALL, TINY, cli, needs, rows, run, write_config


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    folder = tmp_path_factory.mktemp("many")
    (folder / "theirs.csv").write_text("snr,rho,method,spe_median,spe_median_se\n1,0,lasso,9,0.1\n1,0,bart,2,0.1\n")
    sweeps = {"snr": [1, 2, 3, 4, 5], "covariance": {"kind": "autoregressive", "rho": [0, 0.3, 0.6]}}
    study = {"data": {"A": TINY | sweeps}, "penalties": [], "algorithms": [], "baselines": ["lasso", "ridge", "oracle"]}
    report = {"title": "Noise & correlation", "center": "median", "published": {"file": "theirs.csv"}}
    run(write_config(folder, **study, **SMALL | {"replicates": 5}, report=report), folder / "out")
    return folder / "out"


@pytest.mark.parametrize("n", range(1, 7))
def test_the_bootstrap_error_of_a_median_is_that_over_every_resample(n):
    values = np.random.default_rng(n).exponential(size=n).round(1)
    assert bootstrap_se_of_median(values) == pytest.approx(np.median(list(product(values, repeat=n)), axis=1).std())


@pytest.mark.parametrize("n", [50, 401])
def test_it_is_scipys_for_larger_samples(n):
    values = np.random.default_rng(n).exponential(size=n)
    resampled = stats.bootstrap([values], np.median, method="basic", random_state=0).standard_error
    assert bootstrap_se_of_median(values) == pytest.approx(resampled, rel=0.04)


def test_overall_and_medians(many):
    fits = rows(many).groupby(["method", "data"])["spe"]
    means, overall = fits.mean().unstack(), rows(many, "overall.csv").set_index("method")
    lowest = means.drop("oracle").min()
    for method, own in means.iterrows():
        assert overall["spe_geomean"][method] == pytest.approx(stats.gmean(own))
        assert overall["spe_worst_ratio"][method] == pytest.approx((own / lowest).max())
    summary = rows(many, "summary.csv").set_index(["method", "data"]).sort_index()
    assert summary["spe_median"].to_numpy() == pytest.approx(fits.median().to_numpy())


def test_published_figures_are_matched_by_the_designs_columns(many):
    ((_, beside),) = rows(many, "beside_published.csv").iterrows()
    design = rows(many, "designs.csv").set_index("data").loc[beside["data"]]
    assert (beside["center"], beside["published"], beside["verdict"]) == ("median", 9, "better")
    assert design[["n", "p", "s", "snr", "rho", "noise_sd"]].tolist() == pytest.approx([30, 12, 3, 1, 0, 3**0.5])


def test_the_page_has_its_own_title_and_no_word_of_a_paper_that_was_not_run(many):
    page = (many / "report.html").read_text(encoding="utf-8")
    assert "<h1>Noise &amp; correlation</h1>" in page and "bart" in page.lower() and "Zhang" not in page
    assert page.index("<img") < page.index("<table") and not list(many.glob("figures/penalties.*"))


def test_a_table_has_the_chosen_rows_and_digits_and_the_best_in_bold(many):
    medians = rows(many).groupby(["data", "method"])["spe"].median()
    data = medians.index[-1][0]
    chosen = ("--data", data, "--method", "ridge", "--method", "lasso", "--digits", 2)
    text = cli("table", many, *chosen, "--format", "md", "--caption", "Mine").stdout
    best, other = sorted(medians[data].drop("oracle"))
    assert f"**{best:.2f}**" in text and f"{other:.2f}" in text and text.startswith("Table: Mine")
    assert text.index("Ridge") < text.index("Lasso") and "Oracle" not in text
    assert "no measure 'spee'" in cli("table", many, "--measure", "spee", status=2).stderr


@needs("pdflatex")
def test_a_table_compiles_in_a_paper(many, awkward, tmp_path):
    tables = [
        cli("table", many, "--rows", "data", "--label", "tab:mine", "--caption", "With σ² & 5% of α_t").stdout,
        cli("table", awkward, "--measure", "zeros_pct").stdout,
    ]
    assert r"$\sigma" in tables[0] and "resizebox" not in "".join(tables)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}" + "".join(tables) + r"\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-no-shell-escape", "paper"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert r"\newlabel{tab:mine}" in (tmp_path / "paper.aux").read_text(encoding="utf-8")
