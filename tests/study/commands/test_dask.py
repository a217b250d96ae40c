"""dask.distributed, on this machine's loopback address."""

import json
import os
import signal
import subprocess
import sys

import psutil

from tests.helpers import finish, needs_signals, run, slow, wait_for, write_config


def start_cluster(gated):
    """A scheduler and two workers, each a process in a folder of its own. Return the scheduler's address."""

    def start(name, program, *options):
        (gated.folder / name).mkdir()
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", gated.folder / "scheduler.json", *options]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        place = {"cwd": gated.folder / name, "env": gated.environment}
        gated.adopt(subprocess.Popen(command, start_new_session=True, **quiet, **place))

    start("scheduler", "scheduler", "--port", "0")
    file = gated.folder / "scheduler.json"
    wait_for(lambda: file.exists() and file.read_text(encoding="utf-8").rstrip().endswith("}"))
    for name in ("first", "second"):
        start(name, "worker", "--nthreads", "1", "--no-nanny")
    return json.loads(file.read_text(encoding="utf-8"))["address"]


@slow
def test_a_schedulers_cluster_through_ctrl_c_and_the_loss_of_a_worker_and_then_of_all(gated):
    """One cluster serves three runs, each of which leaves it with less."""
    options = ("--backend", "dask", "--scheduler", start_cluster(gated))
    if sys.platform != "win32":
        process = gated.start(*options)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in finish(process, status=130)[1]
        wait_for(lambda: not any(psutil.Process(worker).children() for worker in gated.waiting()), seconds=20)

    process = gated.start(*options)
    psutil.Process(gated.waiting()[0]).kill()
    gated.open()
    finish(process)
    gated.assert_as_if_unbroken()
    assert not any((gated.folder / "first").iterdir()) and not any((gated.folder / "second").iterdir())

    process = gated.start(*options, workers=1)
    psutil.Process(*gated.waiting()).kill()
    assert any("has no workers" in line for line in process.stderr)
    gated.started[0].kill()
    lines = [line for line in finish(process, status=1)[1].splitlines() if "replicates" not in line]
    assert len([line for line in lines if "has no workers" not in line]) == 1 and "the Dask cluster failed" in lines[-1]


@slow
def test_a_local_cluster(gated):
    process = gated.start("--backend", "dask", "--jobs", 2)
    gated.open()
    assert "Traceback" not in finish(process)[1]
    gated.assert_no_process_is_left()
    gated.assert_as_if_unbroken()


@slow
@needs_signals
def test_ctrl_c_on_a_local_cluster(gated):
    process = gated.start("--backend", "dask", "--jobs", 2)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in finish(process, status=130)[1]
    gated.assert_no_process_is_left()
    gated.assert_resumes(stored=4)


@slow
def test_a_local_cluster_does_not_outlive_kill_9(gated):
    gated.start("--backend", "dask", "--jobs", 2).kill()
    gated.assert_no_process_is_left()


def test_without_dask_the_error_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr("bayesnc.study.runner.backends.find_spec", lambda name: None)
    monkeypatch.setattr("sys.prefix", str(tmp_path))
    assert '".[dask]"' in run(write_config(tmp_path), tmp_path / "out", "--backend", "dask", status=2).stderr
    assert not (tmp_path / "out").exists()
