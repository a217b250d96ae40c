"""Real runs, stopped part of the way through."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from tests.helpers import checkpoints, environment, finish, needs_signals, run, slow, write_config

pytestmark = slow


@needs_signals
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c(gated, jobs):
    process = gated.start("--jobs", jobs, workers=jobs)
    os.killpg(process.pid, signal.SIGINT)
    _, err = finish(process, status=130)
    assert "interrupted" in err and "Traceback" not in err and "Warning" not in err
    if jobs > 1:
        gated.assert_no_process_is_left()
    gated.assert_resumes(stored=2 * jobs)


def test_kill_9(gated):
    gated.start("--jobs", 2).kill()
    gated.assert_no_process_is_left()
    gated.assert_resumes(stored=4)


def test_a_dead_worker(gated):
    process = gated.start("--jobs", 2)
    psutil.Process(gated.waiting()[0]).kill()
    _, err = finish(process, status=1)
    assert "a worker died" in err and "Traceback" not in err
    gated.assert_no_process_is_left()
    gated.assert_resumes(stored=4)


@pytest.mark.skipif(sys.platform != "linux", reason="limits a running process's file size")
def test_a_full_disk(gated):
    process = gated.start("--jobs", 2)
    # From here on, a write fails after its first 100 bytes.
    psutil.Process(process.pid).rlimit(psutil.RLIMIT_FSIZE, (100, 100))
    gated.open()
    _, err = finish(process, status=1)
    assert f"error: {gated.out}/checkpoints" in err and "Traceback" not in err
    assert len(checkpoints(gated.out)) == 4 and not list(gated.out.rglob("*.tmp"))
    gated.assert_no_process_is_left()
    gated.assert_resumes(stored=4)


def test_a_second_run_is_refused_while_the_first_is_alive(gated):
    process = gated.start("--jobs", 2)
    assert "another bayesnc run is using this folder" in run(gated.config, gated.out, "--fresh", status=2).stderr
    assert len(checkpoints(gated.out)) == 4
    gated.open()
    finish(process)
    gated.assert_no_process_is_left()
    gated.assert_as_if_unbroken()


@needs_signals
def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "bayesnc", "run", write_config(tmp_path), "--out", tmp_path / "out", "--jobs", "1"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment(TERM="xterm"))
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    out, _ = finish(process)
    assert "━" in shown.decode() and "4/4" in shown.decode() and "left" in shown.decode()
    assert b"Alg 1 + LOG" in out and b"\x1b" not in out
