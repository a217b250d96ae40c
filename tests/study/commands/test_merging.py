"""Shards, and `report`."""

import shutil

import pytest

from tests.helpers import TINY, cli, finish, results, rows, run, slow, spawn, write_config

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def shards(tmp_path):
    config = write_config(tmp_path, replicates=7)
    for index in (1, 2, 3):
        run(config, tmp_path / str(index), "--shard", f"{index}/3")
    return [tmp_path / str(index) for index in (1, 2, 3)]


@slow
def test_an_array_of_processes_gives_the_bytes_of_one_run(tmp_path):
    config = write_config(tmp_path, replicates=5, data={"A": TINY, "B": TINY})
    for process in [spawn("run", config, "--shard", f"{index}/2", "--jobs", 1, cwd=tmp_path) for index in (1, 2)]:
        assert "Incomplete (shard" in finish(process)[0]
    merged = tmp_path / "results/tiny"
    cli("report", merged / "shard-2-of-2", merged / "shard-1-of-2", "--out", merged)
    run(config, tmp_path / "whole")
    assert results(merged) == results(tmp_path / "whole")
    cli("verify", merged, "--jobs", 1)
    assert "reused 20 stored fits; 4 to compute" in run(config, merged, "--replicates", 6).stderr


def test_missing_replicates_are_named(tmp_path, shards):
    out = tmp_path / "merged"
    assert "A: replicates 2, 5" in cli("report", shards[0], shards[2], "--out", out, status=2).stderr
    assert not out.exists()
    result = cli("report", shards[0], shards[2], "--out", out, "--partial")
    assert "replicates 2, 5 are missing" in result.stderr and "Incomplete" in result.stdout
    assert sorted(set(rows(out)["replicate"])) == [1, 3, 4, 6, 7]
    cli("report", *shards, shards[0], "--out", out)
    assert len(rows(out)) == 14


@pytest.mark.parametrize("change", [{"seed": 2}, {"prior": {"alpha_t": 5}}, {"data": {"A": TINY | {"n": 31}}}], ids=str)
def test_shards_of_different_studies_are_refused(tmp_path, shards, change):
    run(write_config(tmp_path, replicates=7, **change), shards[1], "--shard", "2/3")
    error = cli("report", *shards, "--out", tmp_path / "merged", status=2).stderr
    assert f"are different studies: they differ in {next(iter(change))}" in error


def test_merging_needs_a_folder_and_spares_results_that_it_could_not_restore(tmp_path, shards):
    assert "needs --out" in cli("report", *shards, status=2).stderr
    other = tmp_path / "other"
    run(tmp_path / "study.yaml", other, "--seed", 5)
    shutil.rmtree(other / "checkpoints")
    before = results(other)
    assert "holds other results" in cli("report", *shards, "--out", other, status=2).stderr
    assert results(other) == before


def test_report_rebuilds_every_derived_file_without_fitting(tmp_path, monkeypatch):
    out = tmp_path / "out"
    run(write_config(tmp_path), out)
    before, page = results(out), (out / "report.html").read_bytes()
    shutil.rmtree(out / "checkpoints")
    for name in ("summary.csv", "table.md", "table.tex", "comparisons.csv", "report.html"):
        (out / name).unlink()
    monkeypatch.delattr("bayesnc.study.runner.replicate.Replicate")
    cli("report", out)
    assert (results(out), (out / "report.html").read_bytes()) == (before, page)


def test_a_folder_that_is_no_run(tmp_path):
    assert "no such folder" in cli("report", tmp_path / "absent", status=2).stderr
    assert "it has no manifest.json" in cli("verify", tmp_path, status=2).stderr
