"""Covariances and residuals are read as data are."""

import subprocess

import numpy as np
import pandas as pd
import pytest

from bayesnc import InputError
from bayesnc.tables.matrix import read_matrix, read_residuals
from tests.helpers import TINY, cli, needs_r, replicate, write_config

SIGMA = pd.DataFrame([[1, 0.5, 0.25], [0.5, 2, 0.125], [0.25, 0.125, 3]], list("abc"), list("abc"))
NUMBERED = pd.DataFrame(SIGMA.to_numpy())
RESIDUALS = pd.DataFrame({"fitted": [5, 6, 7, 9], "resid": [0.5, -1.25, 2.5, -1.75]})


@pytest.mark.parametrize(
    "text",
    [
        SIGMA.to_csv(),
        SIGMA.to_csv(index=False),
        SIGMA.to_csv(header=False),
        SIGMA.to_csv(header=False, index=False, sep=" "),
        SIGMA.to_csv(index_label=False, sep=" "),
        SIGMA.to_csv(sep=";", decimal=","),
        SIGMA[list("cab")].to_csv(),
        "Correlations\n\n" + SIGMA.to_csv(header=False, index=False),
        SIGMA.to_csv(lineterminator=",\n"),
        NUMBERED.to_csv(),
        NUMBERED.to_csv(index=False),
        NUMBERED.to_csv(index_label=False, sep=" "),
        NUMBERED.rename_axis("nm").to_csv(),
    ],
)
def test_a_matrix_as_people_save_it(tmp_path, text):
    (tmp_path / "m").write_text(text, newline="")
    np.testing.assert_array_equal(read_matrix(tmp_path / "m").X, SIGMA)


@needs_r("Matrix")
@pytest.mark.parametrize("made", ["S", "Matrix(S)", "Matrix(S, sparse = TRUE)"])
def test_a_matrix_from_r(tmp_path, made):
    script = f"library(Matrix); S <- as.matrix(read.csv('m', row.names = 1)); saveRDS({made}, 'm.rds')"
    SIGMA.to_csv(tmp_path / "m")
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    np.testing.assert_array_equal(read_matrix(tmp_path / "m.rds").X, SIGMA)


@pytest.mark.parametrize(
    "text",
    [
        RESIDUALS.to_csv(),
        RESIDUALS["resid"].to_csv(header=False, index=False) + "NA\n",
        RESIDUALS["resid"].rename(None).to_csv(),
        RESIDUALS["resid"].rename("x").to_csv(index_label=False, sep=" "),
        RESIDUALS["resid"].to_csv(index=False, sep=";", decimal=","),
    ],
)
def test_residuals_as_people_save_them(tmp_path, text):
    (tmp_path / "r").write_text(text, newline="")
    assert read_residuals(tmp_path / "r", []) == pytest.approx(RESIDUALS["resid"] / RESIDUALS["resid"].std(ddof=0))


def test_an_error_names_no_option_that_such_a_file_lacks(tmp_path):
    (tmp_path / "r").write_text("e\n1\n2\nthree\n4\n")
    with pytest.raises(InputError, match=r"line 4.*'three' is not a number") as caught:
        read_residuals(tmp_path / "r", [])
    assert " --" not in str(caught.value)


@pytest.mark.parametrize("digits", ["%.3f", "%.6g", "%.17g"])
def test_a_singular_covariance_gives_rows_that_have_it(tmp_path, digits):
    sigma = np.corrcoef(np.random.default_rng(0).normal(size=(12, 5)))
    np.savetxt(tmp_path / "s", sigma, digits)
    data = {"A": TINY | {"n": 20_000, "covariance": {"kind": "matrix", "file": "s"}}}
    assert "singular to within its rounding" in cli("validate", write_config(tmp_path, data=data)).stderr
    source = replicate(folder=tmp_path, data=data).source
    assert np.cov(source.train.X.T) == pytest.approx(sigma, abs=0.04)
    assert (source.train.X @ source.truth).std() / source.noise_sd == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize(
    ("values", "message"),
    [([[1, 1.1], [1.1, 1]], "least eigenvalue is -0.1, which rounding"), ([[1, -1], [-1, 1]], "there is no signal")],
)
def test_a_covariance_that_cannot_be_used(tmp_path, values, message):
    design = {"p": 2, "covariance": {"kind": "matrix", "values": values}, "coefficients": {"kind": "ones", "s": 2}}
    assert message in cli("validate", write_config(tmp_path, data={"A": TINY | design}), status=2).stderr
