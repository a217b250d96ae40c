"""A machine that misbehaves."""

import errno
import json
import shutil
from pathlib import Path

import joblib
import pandas as pd
import pytest

import bayesnc
from bayesnc.support.machine import machine_bytes
from tests.helpers import TINY, cli, environment, finish, limited, needs_signals, run, slow, spawn, write_config

pytestmark = pytest.mark.usefixtures("no_figures")


@slow
def test_redirected_output_is_utf_8_in_any_locale():
    legacy = environment(LC_ALL="C", PYTHONUTF8=0, PYTHONCOERCECLOCALE=0, PYTHONIOENCODING="")
    assert "Ψ(s)" in finish(spawn("penalties", env=legacy))[0]


def test_a_file_that_a_spreadsheet_holds_open_stops_a_run_only_if_it_must_change(tmp_path, monkeypatch):
    config, replace = write_config(tmp_path), Path.replace

    def locked(self, target):
        if target.name == "summary.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(self, target)

    run(config, tmp_path / "out")
    monkeypatch.setattr(Path, "replace", locked)
    run(config, tmp_path / "out")
    assert "summary.csv: it cannot be replaced; close it" in run(config, tmp_path / "out", "--seed", 5, status=1).stderr


@needs_signals
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    for _ in range(2):
        assert "without locks" in run(write_config(tmp_path, replicates=1), tmp_path / "out").stderr


@pytest.mark.parametrize(
    ("line", "files"),
    [
        (
            "0::/slurm/job/step",
            {"slurm/job/step/memory.max": "max", "slurm/job/memory.max": 10**8, "memory.max": 10**9},
        ),
        ("4:memory:/slurm/job", {"memory/slurm/job/memory.limit_in_bytes": 10**8}),
        ("4:memory:/docker/hidden", {"memory/memory.limit_in_bytes": 10**8}),
    ],
)
def test_a_control_groups_limit_is_seen(tmp_path, line, files):
    for name, text in {"../../../proc/self/cgroup": line, **files}.items():
        (path := (tmp_path / "sys/fs/cgroup" / name).resolve()).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
    assert machine_bytes(tmp_path) == 10**8


@slow
def test_the_callers_pool_goes_on_working(tmp_path):
    with joblib.Parallel(2) as parallel:
        assert parallel(joblib.delayed(abs)(k) for k in (-1, -2)) == [1, 2]
        assert len(bayesnc.run(write_config(tmp_path), out=tmp_path / "out", jobs=2)) == 2
        assert parallel(joblib.delayed(abs)(k) for k in (-3, -4)) == [3, 4]


def test_a_moved_study_of_a_file(tmp_path):
    (first := tmp_path / "first").mkdir()
    pd.DataFrame({"x": [k * k % 17 for k in range(30)], "y": range(30)}).to_csv(first / "a.csv", index=False)
    run(write_config(first, data={"A": {"file": "a.csv", "target": "y"}}), first / "results/out")
    moved = shutil.move(first, tmp_path / "second") / "results/out"
    cli("verify", moved, "--jobs", 1)
    assert all(
        str(tmp_path) not in (moved / name).read_text(encoding="utf-8") for name in ("manifest.json", "report.html")
    )


def too_much():
    numbers, model = json.dumps(list(range(2, 1002))), json.dumps(TINY)
    data, aliases = f"data:\n  A: {model}\n", "".join(f"  B{k}: *a\n" for k in range(4000))
    algorithms = [{"kind": 1, "alpha_t": k} for k in range(2, 1002)]
    penalties = f"[{{kind: psi, rho: {numbers}}}, {{kind: phi, rho: {numbers}}}]"
    cube = TINY | {key: list(range(20, 30)) for key in ("n", "p", "snr")}
    yield (
        f"{data}penalties: {penalties}\nalgorithms: {json.dumps(algorithms)}",
        "2,000,000 methods",
    )
    yield f"baselines: [lasso]\ndata:\n  A: &a {json.dumps(cube)}\n{aliases}", "over 10,000 data sets"
    yield (
        f"a: &a {json.dumps(dict.fromkeys(map(str, range(10_000)), 1))}\nb: {{<<: [{'*a, ' * 20_000}]}}",
        "limit is 200,000",
    )


@slow
@pytest.mark.parametrize(("text", "message"), list(too_much()), ids=lambda text: text[:20])
def test_a_config_is_refused_under_a_cap_on_memory_and_time(tmp_path, text, message):
    cap = limited(RLIMIT_AS=2**30, RLIMIT_CPU=20)
    (tmp_path / "c.yaml").write_text(text)
    process = spawn("validate", tmp_path / "c.yaml", env=environment(OPENBLAS_NUM_THREADS=1), **cap)
    assert message in finish(process, status=2)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name: "\\U99999999"', "line 1: this is not valid YAML"),
        ("baselines: [lasso]\ndata: {A: {file: ~data/a.csv, target: y}}", f"{Path('data/a.csv')}: no such file"),
        ('baselines: [lasso]\ndata: {A: {file: "a\\0.csv", target: y}}', "data.A.file: must be the path of a file"),
    ],
    ids=["no such character", "no such user", "no such path"],
)
def test_text_that_the_system_refuses_is_an_error_of_the_config(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    assert message in cli("validate", tmp_path / "c.yaml", status=2).stderr
