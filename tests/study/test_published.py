"""The file of published figures."""

import pytest

from bayesnc import InputError
from bayesnc.study.published import read_published

HEADER = "data,method,spe_mean,spe_sd,zeros_pct\n"


@pytest.mark.parametrize(
    "text",
    [HEADER + "S,lasso,1.5,0.25,98.5%\n", "Data;Method;SPE mean;SPE sd;zeros pct\r\nS;Lasso;1,5;0,25;98,5 %\r\n"],
)
def test_figures_as_people_type_them(tmp_path, text):
    (tmp_path / "figures.csv").write_text(text)
    (cell,) = read_published(tmp_path / "figures.csv", [], ["spe", "zeros_pct"])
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
        read_published(tmp_path / "figures.csv", [], ["spe", "zeros_pct"])
