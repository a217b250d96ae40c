"""A run from end to end, what it reuses, and what it leaves alone."""

import json
import shutil

import pandas as pd
import pytest

import bayesnc
from tests.helpers import (
    ROOT,
    STUDY,
    TINY,
    checkpoints,
    cli,
    environment,
    finish,
    results,
    rows,
    run,
    slow,
    spawn,
    write_config,
)

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.painted
def test_one_job_and_two_give_the_same_bytes(tmp_path):
    """The main job from end to end, so it is a quick test although it starts processes."""
    table3 = ("run", ROOT / "configs/table3.yaml", "--replicates", 2)
    cli(*table3, "--jobs", 1, "--out", tmp_path / "1")
    out, err = finish(spawn(*table3, "--jobs", 2, "--out", tmp_path / "2"))
    assert results(tmp_path / "1") == results(tmp_path / "2")
    figures = [{path.name: path.read_bytes() for path in (tmp_path / jobs / "figures").iterdir()} for jobs in "12"]
    assert len(figures[0]) == 10 and figures[0] == figures[1]  # a worker draws some of the second's
    assert "Alg 3 scaled + LOG **" in out and "Algorithm 3 as published" in out
    assert "6/6 replicates" in err and "\x1b" not in err

    fits, summary = rows(tmp_path / "2"), rows(tmp_path / "2", "summary.csv")
    assert ",".join(fits.columns[:8]) == "data,method,replicate,spe,zeros_pct,false_zeros_pct,nonzeros,status"
    assert ",".join(summary.columns[:10]) == (
        "data,method,replicates,failures,spe_mean,spe_sd,spe_se,zeros_pct,false_zeros_pct,edge_pct"
    )
    assert len(fits) == 3 * 22 * 2
    assert fits.equals(fits.sort_values(["data", "method", "replicate"]))
    expected = fits.groupby(["data", "method"])["spe"].agg(["mean", "std", "sem"])
    found = summary.set_index(["data", "method"]).sort_index()[["spe_mean", "spe_sd", "spe_se"]]
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-8)
    figures = {path.name for path in (tmp_path / "2/figures").iterdir()}
    names = ("published", "distributions", "penalties", "shrinkage", "tuning")
    assert figures == {f"{name}.{kind}" for name in names for kind in ("png", "pdf")}


def test_the_python_function_returns_the_summary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    summary = bayesnc.run(write_config(tmp_path), replicates=3, methods="LASSO", jobs=1)
    pd.testing.assert_frame_equal(summary, rows("results/tiny", "summary.csv"), check_dtype=False)
    assert summary[["data", "method", "replicates"]].values.tolist() == [["A", "lasso", 3]]


@slow
def test_only_what_is_new_is_computed(tmp_path):
    out = tmp_path / "out"
    run(write_config(tmp_path), out)
    before = set((out / "replicates.csv").read_text(encoding="utf-8").splitlines())
    larger = {"replicates": 6, "data": {"B": TINY, "A": TINY}, "penalties": ["exp", "log"]}
    err = cli("run", write_config(tmp_path, **larger), "--out", out, "--jobs", 2).stderr
    assert "reused 8 stored fits; 28 to compute" in err
    assert before < set((out / "replicates.csv").read_text(encoding="utf-8").splitlines())
    run(tmp_path / "study.yaml", tmp_path / "unbroken")
    assert results(out) == results(tmp_path / "unbroken")

    reordered = larger | {"data": {"A": dict(reversed(TINY.items())), "B": TINY}, "penalties": ["LOG", "exp"]}
    assert "reused 36 stored fits; 0 to compute" in run(write_config(tmp_path, **reordered), out).stderr
    assert results(out)["replicates.csv"] == results(tmp_path / "unbroken")["replicates.csv"]


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        ({"seed": 2}, 0),
        ({"test_size": 500}, 0),
        ({"tuning": {"size": 500}}, 0),
        ({"tuning": {"method": "kfold", "folds": 3}}, 0),
        ({"tuning": {"search": "exhaustive"}}, 0),
        ({"tuning": {"lambda": [1, 5]}}, 0),
        ({"data": {"A": TINY | {"snr": 2}}}, 0),
        ({"data": {"A": TINY | {"covariance": {"kind": "autoregressive", "rho": 0.4}}}}, 0),
        ({"data": {"A": TINY | {"coefficients": {"kind": "spaced", "every": 3}}}}, 0),
        ({"prior": {"alpha_t": 5}}, 4),
        ({"solver": {"tol": 1e-3}}, 4),
        ({"tuning": {"gamma": [1, 2]}}, 4),
        ({"name": "other", "report": {"baseline": "alg1-log"}}, 8),
    ],
    ids=str,
)
def test_a_stale_result_is_never_reused(tmp_path, change, reused):
    run(write_config(tmp_path), tmp_path / "out")
    changed = write_config(tmp_path, **change)
    assert f"reused {reused} stored" in run(changed, tmp_path / "out").stderr
    run(changed, tmp_path / "unbroken")
    assert results(tmp_path / "out") == results(tmp_path / "unbroken")


@slow
def test_a_change_to_the_numerical_code_recomputes(tmp_path):
    config, out = write_config(tmp_path, penalties=[], algorithms=[], baselines=["oracle"]), tmp_path / "out"
    run(config, out)
    before = rows(out)["spe"]
    shutil.copytree(ROOT / "bayesnc", tmp_path / "copy/bayesnc")
    metrics = tmp_path / "copy/bayesnc/study/measures.py"
    metrics.write_bytes(metrics.read_bytes().replace(b"return error / noise_sd", b"return 2 * error / noise_sd"))
    elsewhere = environment(PYTHONPATH=tmp_path / "copy")
    _, err = finish(spawn("run", config, "--out", out, "--jobs", 1, env=elsewhere, cwd=tmp_path))
    assert "reused 0 stored" in err
    assert rows(out)["spe"].tolist() == pytest.approx((2 * before).tolist())


def test_a_smaller_run_keeps_the_larger_ones_work(tmp_path):
    config, out = write_config(tmp_path), tmp_path / "out"
    run(config, out)
    whole = results(out)
    run(config, out, "--replicates", 1, "--method", "lasso")
    assert len(rows(out)) == 1
    run(config, out, "--seed", 9)
    assert "reused 8 stored fits; 0 to compute" in run(config, out).stderr
    assert results(out) == whole


@pytest.mark.parametrize(
    "damage",
    [lambda text: "", lambda text: text[:40], lambda text: "[]", lambda text: text.replace('"spe": ', '"spe": 1')],
    ids=["empty", "cut short", "other JSON", "a digit added"],
)
def test_a_damaged_checkpoint_is_recomputed(tmp_path, damage):
    config, out = write_config(tmp_path), tmp_path / "out"
    run(config, out)
    whole, path = results(out), checkpoints(out)[1]
    path.write_text(damage(path.read_text(encoding="utf-8")))
    err = run(config, out).stderr
    assert f"warning: {path} is damaged" in err and "reused 6 stored fits; 2 to compute" in err
    assert results(out) == whole


def test_fresh_removes_only_what_bayesnc_wrote(tmp_path):
    config, out = write_config(tmp_path), tmp_path / "out"
    run(config, out, "--seed", 9)
    stale = checkpoints(out)
    (out / "figures").mkdir()
    mine = [out / "notes.csv", out / "figures/mine.png", stale[0].with_name("notes.json"), out / ".draft.tmp"]
    for path in mine:
        path.write_text("mine")
    run(config, out)
    assert "reused 0 stored" in run(config, out, "--fresh").stderr
    assert [path.read_text(encoding="utf-8") for path in mine] == ["mine"] * 4
    assert not any(path.exists() for path in stale)


@pytest.mark.parametrize("name", ["summary.csv", "manifest.json", "report.html"])
def test_somebody_elses_file_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert "bayesnc did not write this file" in run(write_config(tmp_path), tmp_path, "--fresh", status=2).stderr
    assert (tmp_path / name).read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--data", "AA"], "no data model 'AA'; did you mean 'A'?"),
        (["--method", "laso"], "did you mean 'lasso'?"),
        (["--replicates", 0], "--replicates 0"),
        (["--seed", -1], "--seed -1"),
        (["--jobs", 0], "--jobs must be at least 1"),
        (["--shard", "0/2"], "--shard must be I/N"),
        (["--shard", "5/9"], "would be empty"),
        (["--scheduler", "tcp://127.0.0.1:1"], "needs --backend dask"),
    ],
    ids=str,
)
def test_bad_input_changes_no_earlier_result(tmp_path, options, message):
    config, out = write_config(tmp_path), tmp_path / "out"
    run(config, out)
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    assert message in run(config, out, "--fresh", *options, status=2).stderr
    assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before


@slow
def test_failures_are_results(tmp_path):
    baselines = ["lasso", *({"kind": "sklearn", "estimator": f"tests.regressors.{x}"} for x in ("Moody", "Unsettled"))]
    config = write_config(tmp_path, replicates=8, baselines=baselines, solver={"max_iter": 1}, test_size=200)
    out, err = finish(spawn("run", config, "--out", tmp_path / "out", "--jobs", 2), status=1)
    fits = rows(tmp_path / "out").groupby("method")
    summary = rows(tmp_path / "out", "summary.csv").set_index("method")
    raised = int((fits.get_group("moody")["status"] == "error").sum())
    assert 0 < raised < 8
    assert summary["failures"].to_dict() == {"alg1-log": 8, "lasso": 0, "moody": raised, "unsettled": 8}
    assert set(summary["replicates"]) == {8}
    assert fits["spe"].count().to_dict() == {"alg1-log": 8, "lasso": 8, "moody": 8 - raised, "unsettled": 8}
    assert f"†{raised}" in out and "†8" in out and "FloatingPointError: no luck" in err
    assert "Traceback" not in err


def test_a_saturated_fit_is_marked_and_is_no_error(tmp_path):
    wide = {"A": TINY | {"n": 10, "p": 40}}
    result = run(write_config(tmp_path, data=wide, tuning={"beta_t": 1e9, "lambda": 1e-9}), tmp_path / "out")
    assert set(rows(tmp_path / "out")["status"]) == {"saturated"}
    assert "†4" in result.stdout and "8 saturated" in " ".join(result.stdout.split())


def test_the_manifest_describes_the_run_and_not_the_user(tmp_path):
    run(write_config(tmp_path), tmp_path / "out", "--seed", 7)
    text = (tmp_path / "out/manifest.json").read_text(encoding="utf-8")
    manifest = json.loads(text)
    assert (manifest["format_version"], manifest["config"]["seed"]) == (5, 7)
    assert manifest["config"]["prior"] == {"alpha_t": 10, "alpha_sigma": 0, "beta_sigma": 0}
    assert manifest["versions"]["bayesnc"] == bayesnc.__version__ and manifest["timings"]["computed"] == 8
    assert str(tmp_path) not in text and str(ROOT) not in text


def test_init_validate_and_version(tmp_path):
    cli("init", tmp_path)
    for path in (ROOT / "configs").iterdir():
        assert (tmp_path / "configs" / path.name).read_bytes() == path.read_bytes()
    assert "6,600 tuned fits" in cli("validate", tmp_path / "configs/table3.yaml").stdout
    edited = tmp_path / "configs/quick.yaml"
    edited.write_text(json.dumps(STUDY))
    assert "kept" in cli("init", tmp_path).stderr and json.loads(edited.read_text(encoding="utf-8")) == STUDY
    cli("init", tmp_path, "--force")
    assert edited.read_bytes() == (ROOT / "configs/quick.yaml").read_bytes()
    assert cli("--version").stdout == f"bayesnc {bayesnc.__version__}\n"
