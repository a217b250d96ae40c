"""`verify` and `replay`."""

import re
import shutil

import numpy as np
import pytest
from sklearn.linear_model import Lasso

from tests.helpers import ROOT, cli, finish, rows, run, slow, spawn, write_config

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def folder(tmp_path):
    run(write_config(tmp_path, baselines=["lasso", "oracle"]), tmp_path / "out")
    (tmp_path / "study.yaml").unlink()
    return tmp_path / "out"


def alter(path, column, row, change):
    table = rows(path.parent, path.name)
    table.loc[row, column] = change(table.loc[row, column])
    table.to_csv(path, index=False)


@slow
def test_an_altered_number_fails_the_reference_results(tmp_path):
    folder = shutil.copytree(ROOT / "results/reference/table3", tmp_path / "copy")
    alter(folder / "replicates.csv", "spe", 0, lambda spe: spe * (1 + 1e-5))
    out = cli("verify", folder, "--replicates", 1, "--jobs", 2, status=1).stdout
    differences = [line for line in out.splitlines() if line.startswith("replicates.csv")]
    assert len(differences) == 1 and "L alg1-cel, replicate 1: spe is" in differences[0]
    assert "66 of 6,600 fits recomputed" in out


def test_a_sound_run_verifies_from_its_manifest_alone(folder):
    shutil.rmtree(folder / "checkpoints")
    before = sorted(folder.rglob("*"))
    assert cli("verify", folder, "--jobs", 1).stdout.startswith("verified: 12 of 12 fits")
    assert sorted(folder.rglob("*")) == before


@pytest.mark.parametrize(
    ("column", "change"),
    [("spe", lambda x: x + 1e-4), ("nonzeros", lambda x: x + 1), ("status", lambda _: "saturated"), ("gamma", np.sqrt)],
)
def test_a_forgery_fails_even_with_its_summary_rebuilt(folder, column, change):
    alter(folder / "replicates.csv", column, 2, change)
    cli("report", folder)
    out = cli("verify", folder, "--jobs", 1, status=1).stdout
    assert out.startswith(f"replicates.csv: A alg1-log, replicate 3: {column} is") and "1 difference:" in out


@pytest.mark.parametrize("name", ["summary.csv", "comparisons.csv", "table.md", "table.tex"])
def test_derived_files_are_checked(folder, name):
    path = folder / name
    path.write_text(re.sub(r"\d\.\d\d", "7.77", path.read_text(encoding="utf-8"), count=1))
    assert re.match(rf"{name}, line \d+: .*7\.77", cli("verify", folder, "--jobs", 1, status=1).stdout)
    path.unlink()
    assert f"{name}: no such file" in cli("verify", folder, "--jobs", 1, status=1).stdout


@pytest.mark.parametrize("saved_as", [{"sep": ";", "decimal": ",", "encoding": "utf-8-sig"}, {"sep": "\t"}], ids=str)
def test_results_saved_again_by_a_spreadsheet_still_verify(folder, saved_as):
    rows(folder).rename(columns=str.upper).assign(remark="seen").to_csv(folder / "replicates.csv", **saved_as)
    cli("verify", folder, "--jobs", 1)


def test_a_blanked_score_is_not_left_out_of_the_mean(folder):
    alter(folder / "replicates.csv", "spe", 2, lambda _: np.nan)
    assert "line 4: a fit that did not raise must have a finite spe" in cli("report", folder, status=2).stderr


def test_a_fit_that_now_raises_is_one_difference_with_its_cause(folder, monkeypatch):
    monkeypatch.setattr("bayesnc.methods.least_squares.Oracle.candidates", lambda *_: 1 / 0)
    out = cli("verify", folder, "--jobs", 1, "--replicates", 1, status=1).stdout
    assert "A oracle, replicate 1: recomputing it raised ZeroDivisionError" in out and "1 difference:" in out


def test_a_dropped_row_fails(folder):
    rows(folder).drop(index=1).to_csv(folder / "replicates.csv", index=False)
    cli("report", folder)
    assert "A: rows are missing for replicates 2" in cli("verify", folder, "--jobs", 1, status=1).stdout


@slow
def test_replay_writes_what_another_tool_needs_to_repeat_a_fit(folder, tmp_path):
    out = tmp_path / "replayed"
    finish(spawn("replay", folder, "--data", "A", "--replicate", 3, "--out", out, "--holdouts"))
    train, test, truth = (rows(out, f"{name}.csv") for name in ("train", "test", "truth"))
    coefs, fits = rows(out, "coefficients.csv"), rows(out, "fits.csv").set_index("method")
    assert list(train) == [f"x{j}" for j in range(1, 13)] + ["y"] and len(train) == 30
    assert truth["coefficient"].tolist() == [1, 0, 0, 0] * 3

    X, y = train.to_numpy()[:, :-1], train["y"]
    lasso = Lasso(fits.loc["lasso", "lambda"] / 30, fit_intercept=False, tol=1e-14, max_iter=10**5).fit(X, y)
    assert coefs["lasso"].to_numpy() == pytest.approx(lasso.coef_, abs=1e-8)
    assert coefs["oracle"].to_numpy()[::4] == pytest.approx(np.linalg.lstsq(X[:, ::4], y)[0])
    for stored in rows(folder).query("replicate == 3").itertuples():
        error = np.mean((test["y"] - test.to_numpy()[:, :-1] @ coefs[stored.method]) ** 2)
        assert error / fits["noise_sd"].iloc[0] ** 2 == pytest.approx(stored.spe, rel=1e-8)


def test_replay_names_what_is_not_in_the_study(folder, tmp_path):
    def error(data, number):
        return cli("replay", folder, "--data", data, "--replicate", number, "--out", tmp_path / "x", status=2).stderr

    assert "replicates 1 to 4" in error("A", 0) and "replicates 1 to 4" in error("A", 5)
    assert "no data model 'Z'" in error("Z", 1)
    assert not (tmp_path / "x").exists()
