"""The file of published figures."""

import logging

import pytest

from bayesnc import InputError
from bayesnc.study.loading import load_study
from bayesnc.study.published import read_published
from tests.helpers import ROOT

HEADER = "data,method,spe_mean,spe_sd,zeros_pct\n"
DESIGNS = [{"data": "S"}, {"data": "M"}]


@pytest.mark.parametrize(
    "text",
    [HEADER + "S,lasso,1.5,0.25,98.5%\n", "Data;Method;SPE mean;SPE sd;zeros pct\r\nS;Lasso;1,5;0,25;98,5 %\r\n"],
)
def test_figures_as_people_type_them(tmp_path, text):
    (tmp_path / "figures.csv").write_text(text)
    (cell,) = read_published(tmp_path / "figures.csv", DESIGNS, ["spe", "zeros_pct"])
    assert list(cell.model_dump().values()) == ["S", "lasso", 1.5, 0.25, 98.5]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("M,,1,1,1", "column 'method': must not be empty"),
        ("M,lasso,high,1,1", "column 'spe_mean'"),
        ("M,lasso,1,-1,1", "column 'spe_sd': must be a number, at least 0"),
        ("M,lasso,1,1,101", "must be a percentage"),
        ("S,LASSO,1,1,", "is listed twice"),
    ],
)
def test_a_fault_is_placed(tmp_path, row, message):
    (tmp_path / "figures.csv").write_text(f"{HEADER}S,lasso,1,1,1\n{row}\n")
    with pytest.raises(InputError, match=f"line 3.*{message}"):
        read_published(tmp_path / "figures.csv", DESIGNS, ["spe", "zeros_pct"])


@pytest.mark.parametrize(
    ("old", "new", "key", "kept"),
    [
        ("snr: 3.0", "snr: 1.0", "snr", ""),
        ("rho: 0.4", "rho: 0.5", "rho", "ML"),
        ("n: 100", "n: 120", "n", "SL"),
        ("block: 200", "block: 500", "covariance.block", "SM"),
        ("0.03, 0.07", "0.3, 0.07", "noise_sd", "ML"),
        ("p: 30", "p: 30\n    noise: laplace", "noise", "ML"),
        ("p: 30", "p: 30\n    rows: binary", "rows", "ML"),
    ],
)
def test_a_figure_belongs_to_its_design(tmp_path, caplog, old, new, key, kept):
    """The README says to copy table3.yaml. A design that is changed keeps its name, and must lose its figures."""
    text = (ROOT / "configs/table3.yaml").read_text(encoding="utf-8")
    assert old in text
    caplog.set_level(logging.INFO, "bayesnc")
    (tmp_path / "mine.yaml").write_text(text.replace(old, new), encoding="utf-8")
    assert {cell.data for cell in load_study(tmp_path / "mine.yaml").published} == set(kept)
    assert key in caplog.text.partition(" differs in ")[2]


def test_a_sweep_has_the_figures_at_its_published_point(tmp_path):
    text = (ROOT / "configs/table3.yaml").read_text(encoding="utf-8")
    (tmp_path / "mine.yaml").write_text(text.replace("snr: 3.0", "snr: [1, 3]"), encoding="utf-8")
    assert {cell.data for cell in load_study(tmp_path / "mine.yaml").published} == {"S[snr=3]", "M[snr=3]", "L[snr=3]"}


@pytest.mark.parametrize(("name", "figures"), [("table3", 48), ("zou_hastie", 16), ("benchmark", 2880)])
def test_every_bundled_figure_finds_its_design(name, figures):
    assert len(load_study(ROOT / f"configs/{name}.yaml").published) == figures
