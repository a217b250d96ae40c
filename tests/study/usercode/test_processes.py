"""A user's Python runs in a process of its own: it disturbs nothing, and nothing that it does can stop a limit."""

import os
import signal
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from bayesnc.study.usercode.entry import MOST_PROCESSES
from tests.helpers import (
    SMALL,
    checkpoints,
    cli,
    environment,
    finish,
    needs_r,
    needs_signals,
    run,
    slow,
    spawn,
    wait_for,
    write_config,
)

pytestmark = slow

MINE = {"kind": "function", "function": "mine.fit"}


def fit_is(*lines, top=""):
    return {"mine.py": f"import numpy as np, os, sys, time\n{top}\ndef fit(X, y):\n    " + "\n    ".join(lines) + "\n"}


def column(results, name):
    return [row.get(name) for row in results.rows]


def test_a_limit_that_is_swallowed_still_fails_the_fit_and_the_next_has_a_new_process(study):
    files = fit_is("try: os.mkdir('once'); time.sleep(60)", "except BaseException: pass", "return X[0]")
    results = study(MINE, files=files, time_limit=0.5)
    assert column(results, "status") == ["error", "ok"]
    assert results.rows[0]["message"] == "fit (mine.fit) was stopped at the time_limit of 0.5 s"


def test_the_limit_is_on_all_the_calls_of_a_tuned_fit_and_on_what_was_stored(study):
    files = fit_is("time.sleep(0.15)", "return X[:2]")
    options = {"tuning": {"method": "kfold", "folds": 3}, "replicates": 1}
    assert column(study(MINE, files=files, **options), "status") == ["ok"]
    assert column(study(MINE, time_limit=0.4, **options), "status") == ["error"]


def test_loading_counts_neither_in_the_time_nor_against_the_limit(study):
    """The clock in its process is one that only the code below moves, so nothing here depends on the machine."""
    top = "now = [0.0]\ntime.perf_counter = lambda: now[0]\ntime.sleep(0.7)"
    files = fit_is("import slow", "now[0] += 0.25", "return X[0]", top=top)
    module = "import mine, time\nmine.now[0] += 1000\ntime.sleep(0.7)"
    results = study(MINE, files=files | {"slow.py": module}, time_limit=0.6)
    assert column(results, "status") == ["ok", "ok"] and all(0.25 <= one < 500 for one in results.seconds.values())


def test_a_crash_is_one_failed_fit(study):
    results = study(MINE, files=fit_is("if not os.path.exists('once'): os.mkdir('once'); os._exit(7)", "return X[0]"))
    assert (
        column(results, "status") == ["error", "ok"]
        and "Python stopped, with status 7" in column(results, "message")[0]
    )


def test_one_methods_settings_reach_no_other(study, tmp_path):
    top = "np.seterr(all='raise'); os.chdir('sub'); sys.stdout.close(); sys.modules['scipy'] = None"
    files = {"strict.py": fit_is("return X[0] * np.loadtxt('k')", top=top)["mine.py"], "sub/k": "1"}
    files |= fit_is("assert not sys.stdin.read()", "return X[0] * (1 + np.exp(-1000.0))")
    results = study(MINE | {"function": "strict.fit", "id": "strict"}, MINE, files=files)
    assert set(column(results, "status")) == {"ok"} and Path.cwd() == tmp_path


def test_it_imports_only_what_it_needs_and_its_printing_is_shown(study, capsys):
    study(
        MINE,
        files=fit_is("print(set(sys.modules) & {'numba', 'pandas', 'sklearn', 'scipy', 'bayesnc'})", "return X[0]"),
    )
    assert capsys.readouterr() == ("", "set()\nset()\n")


def test_the_same_seed_gives_the_same_inside_numba_and_from_any_folder(study, tmp_path, monkeypatch, capsys):
    draws = "@numba.njit\n    def draw(): return np.random.normal() + random.random()"
    lines = ("import numba, random", draws, "k = draw() + np.random.normal() + hash('a') % 7")
    files = fit_is(*lines, "return k * X[0] * np.loadtxt('k')") | {"k": "1", "elsewhere/other": ""}
    first = study(MINE, files=files)
    monkeypatch.chdir("elsewhere")
    assert study(MINE, out="again").rows == first.rows and set(column(first, "status")) == {"ok"}
    assert capsys.readouterr().err.count("so it is run again") == 1


def test_many_methods_are_each_loaded_once_and_few_are_alive_at_a_time(study):
    alive = "print(len(psutil.Process().parent().children()), file=open('alive', 'a'))"
    files = fit_is(alive, "return X[0]", top="import psutil; open('loads', 'a').write('x')")
    before = len(psutil.Process().children())
    study(*(MINE | {"id": f"m{k}"} for k in range(MOST_PROCESSES + 2)), files=files)
    assert len(Path("loads").read_text(encoding="utf-8")) == 1 + MOST_PROCESSES + 2
    if sys.platform != "win32":  # there each has a watchdog among the children, and maybe a launcher
        assert max(map(int, Path("alive").read_text(encoding="utf-8").split())) == before + MOST_PROCESSES


@pytest.mark.usefixtures("no_figures")
def test_a_traceback_has_the_users_lines_and_a_warning_with_a_number_is_said_once(tmp_path):
    source = fit_is("warnings.warn(f'gap {X[0, 0]:.3e}')", "return X[0]", top="import warnings")["mine.py"]
    (tmp_path / "mine.py").write_text(
        source + "def fails(X, y):\n    return inner(X)\ndef inner(X):\n    return X[99]\n"
    )
    config = write_config(tmp_path, baselines=[MINE, MINE | {"function": "mine.fails"}], **SMALL)
    err = run(config, tmp_path / "out", status=1).stderr
    assert err.count("gap") == 1 and "warned in 2 of 2 fits, with other numbers in some: gap" in err
    options = ("--data", "A", "--replicate", 1, "--out", tmp_path / "replayed", "--allow-code")
    err = cli("replay", tmp_path / "out", *options, status=1).stderr
    assert "return inner(X)" in err and "return X[99]" in err


@pytest.mark.usefixtures("no_figures")
def test_a_measure_is_captioned_by_its_docstring_under_its_own_letters(tmp_path):
    (tmp_path / "mine.py").write_text('def rmse(b, truth):\n    """The root of a mean square."""\n    return 1\n')
    out = run(write_config(tmp_path, metrics=[{"function": "mine.rmse"}], **SMALL), tmp_path / "out").stdout
    assert "rmse: the root of a mean square. The value of the function mine.rmse." in out


@needs_signals
@pytest.mark.parametrize(("ending", "jobs"), [("SIGINT", 1), ("SIGKILL", 2)])
def test_nothing_outlives_a_run_and_a_fit_that_catches_ctrl_c_is_not_stored(tmp_path, ending, jobs):
    lines = ("os.system('sleep 300 & echo $! > stray')", "try: time.sleep(300)", "except BaseException: return X[0]")
    (tmp_path / "mine.py").write_text(fit_is(*lines)["mine.py"])
    config = write_config(tmp_path, baselines=[MINE], penalties=[], algorithms=[], **SMALL)
    with tempfile.TemporaryDirectory() as scratch:
        process = spawn("run", config, "--out", "out", "--jobs", jobs, env=environment(TMPDIR=scratch), cwd=tmp_path)
        wait_for(lambda: (tmp_path / "stray").exists() and (tmp_path / "stray").read_text(encoding="utf-8"))
        family = [
            *psutil.Process(process.pid).children(recursive=True),
            psutil.Process(int((tmp_path / "stray").read_text(encoding="utf-8"))),
        ]
        os.killpg(process.pid, getattr(signal, ending))
        finish(process, 130 if ending == "SIGINT" else -9)
        wait_for(lambda: not any(Path(scratch).iterdir()), seconds=10)
    alive = psutil.wait_procs(family, timeout=1)[1]
    assert all(one.status() == psutil.STATUS_ZOMBIE for one in alive) and not checkpoints(tmp_path / "out")


@pytest.mark.skipif(sys.platform == "win32", reason="a working folder cannot be removed")
def test_a_function_may_leave_its_working_folder_removed(study):
    files = fit_is("with tempfile.TemporaryDirectory() as at: os.chdir(at)", "return X[0]", top="import tempfile")
    assert column(study(MINE, files=files), "status") == ["ok", "ok"]


def test_a_message_may_hold_bytes_that_are_no_text(study, tmp_path):
    study(MINE, files=fit_is("raise ValueError('caf\\udce9')"))
    run("study.yaml", "out", status=1)
    assert "caf\\udce9" in (tmp_path / "out/replicates.csv").read_text(encoding="utf-8")


@needs_signals
@needs_r()
def test_a_program_that_r_starts_has_no_input(study):
    files = {"mine.R": 'fit <- function(x, y) { system("cat"); x[1, ] }\n'}
    assert column(study({"kind": "r", "file": "mine.R"}, files=files, time_limit=20), "status") == ["ok", "ok"]


@needs_signals
def test_a_workers_folder_leaves_room_for_the_name_of_a_socket(study):
    study(MINE, files=fit_is("with multiprocessing.Manager(): return X[0]", top="import multiprocessing"))
    with tempfile.TemporaryDirectory(prefix="x" * 35, dir="/tmp") as folder:  # as long as a Mac's
        finish(spawn("run", "study.yaml", "--out", "two", "--jobs", 2, env=environment(TMPDIR=folder)))


def test_the_page_has_no_folder_of_what_the_code_depends_on(study, tmp_path):
    study(MINE | {"depends": str(tmp_path / "client/k")}, files=fit_is("return X[0]") | {"client/k": ""})
    run("study.yaml", "out")
    assert "client" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")
