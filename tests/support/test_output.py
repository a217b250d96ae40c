"""No command replaces a file that it did not write, or its own input."""

import errno
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import ROOT, cli, run, write_config

FIT = ("fit", "data.csv", "--target", "y", "--folds", 2, "--method", "lasso")
REPLAY = ("replay", "run", "--data", "A", "--replicate", 1, "--holdouts")
RUN = ("run", "study.yaml", "--jobs", 1)
COMMANDS = {"fit": FIT, "replay": REPLAY, "run": RUN, "report": ("report", "run"), "penalties": ("penalties",)}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X = np.random.default_rng(0).normal(size=(30, 3))
    pd.DataFrame(X, columns=list("abc")).assign(y=X @ [3, 0, 1] + X[::-1, 1]).to_csv("data.csv", index=False)
    write_config(".", replicates=2, penalties=[], algorithms=[], baselines=["ols"], test_size=20)
    run("study.yaml", "run")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("fit", name) for name in ("model.json", "coefficients.csv", "report.html", "cv.pdf")),
        *(("replay", name) for name in ("train.csv", "test.csv", "fits.csv", "coefficients.csv")),
        *(("run", name) for name in ("replicates.csv", "table.tex", "figures/distributions.png", "figures")),
        ("report", "table.md"),
        ("penalties", "penalties.pdf"),
    ],
)
def test_a_users_file_is_refused_before_anything_is_written(command, name):
    (mine := Path("out", name)).parent.mkdir(parents=True)
    mine.write_bytes(b"mine")
    assert str(mine) in cli(*COMMANDS[command], "--out", "out", status=2).stderr
    assert contents("out") == {mine: b"mine"}


@pytest.mark.painted
@pytest.mark.parametrize("command", ["fit", "replay", "run", "penalties"])
def test_a_command_runs_again_into_its_folder_with_or_without_a_ledger(command):
    cli(*COMMANDS[command], "--out", "out")
    names = set(contents("out"))
    cli(*COMMANDS[command], "--out", "out")
    next(Path("out").glob(".*.sha256")).unlink()  # as an earlier release left it
    for _ in range(2):
        cli(*COMMANDS[command], "--out", "out")
    assert set(contents("out")) == names


@pytest.mark.parametrize("release", sorted(path.name for path in (ROOT / "tests/fixtures").glob("folder-*")))
def test_a_run_replaces_the_results_of_any_release(release):
    shutil.copytree(ROOT / "tests/fixtures" / release, "out")
    run("study.yaml", "out")
    assert set(pd.read_csv("out/replicates.csv")["method"]) == {"ols"}


def test_a_fit_keeps_an_edited_file_and_the_files_of_other_commands():
    cli(*FIT, "--out", "fit")
    with Path("fit/coefficients.csv").open("a") as file:
        file.write("my own row,1\n")
    before = contents(".")
    for command, out in ((FIT, "fit"), (REPLAY, "fit"), (FIT, "run"), (RUN, "fit")):
        cli(*command, "--out", out, status=2)
    assert contents(".") == before


def test_an_input_is_kept_even_if_the_command_wrote_it():
    cli(*REPLAY, "--out", ".")
    write_config(".", replicates=2, data={"A": {"file": "train.csv", "target": "y"}}, algorithms=[], penalties=[])
    run("study.yaml", "run")
    assert "train.csv: this file is an input" in cli(*REPLAY, "--out", "run/..", status=2).stderr


def test_a_figure_that_was_removed_leaves_its_name_free():
    write_config(".", replicates=2, test_size=20)
    run("study.yaml", "run")
    figure = Path("run/figures/penalties.png")
    assert figure.exists()
    write_config(".", replicates=2, test_size=20, penalties=[], algorithms=[])
    run("study.yaml", "run")
    assert not figure.exists()
    figure.write_bytes(b"mine")
    run("study.yaml", "run", "--fresh", status=2)
    assert figure.read_bytes() == b"mine"


def test_a_read_only_disk_is_not_said_to_hold_finished_replicates(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "mkdir", refuse)
    said = run("study.yaml", "new", status=2).stderr
    assert "Read-only file system" in said and "stored" not in said
