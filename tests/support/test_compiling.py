"""The cache of compiled code: never stale, never filled twice, and never in the way."""

import ctypes
import errno
import shutil
import subprocess
import sys
import time
from types import ModuleType

import numba
import numpy as np
import pytest
from filelock import FileLock

from bayesnc.support.clock import timed
from bayesnc.support.jit import cache
from bayesnc.support.jit.cache import interruptible
from bayesnc.support.jit.decorators import address_of
from bayesnc.support.jit.key import cache_key
from tests.helpers import ROOT, environment, finish, limited, needs_signals, slow

FAR = """
from bayesnc.support.jit.decorators import kernel
SHIFT = 0.5

@kernel
def shifted(x, by=1.0, times=2.0):
    return (x + SHIFT + by) * times
"""
NEAR = '''
import enum, math, typing
import numpy as np
import far
from bayesnc.support.jit.decorators import entry_point, inlined
from far import shifted

class Move(enum.IntEnum):
    FIRST = 1

class Pair(typing.NamedTuple):
    low: float
    high: float

class Ends(typing.NamedTuple):
    left: float
    right: float

TABLE, LIMITS = np.array([3.0, 4.0]), (5.0, 6.0)

def check(x):
    raise ValueError("x is wrong")

def product(x, rho):
    return x * rho

@inlined
def width(ends):
    return ends.right - ends.left

@entry_point
def total(pairs):
    """The sum."""
    pair = pairs[0]
    plain = math.exp(pair.low) + TABLE[1] + LIMITS[0] + Move.FIRST.value + far.OFFSET + 7.0
    return plain + shifted(pair.high, by=3.0) + width(Ends(1.0, 9.0))
'''
SUM = pytest.approx(44 + np.e)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    return tmp_path


@pytest.fixture
def program(monkeypatch):
    """Import those two modules afresh, after an edit. Return the entry point and its argument."""

    def load(old="", new=""):
        assert old in FAR + NEAR + "OFFSET = 8.0"
        for name, text in (("far", FAR + "OFFSET = 8.0"), ("near", NEAR)):
            monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
            exec(text.replace(old, new), vars(module))
        return module.total, (module.Pair(1.0, 2.0),)

    return load


def run_afresh(program, *edit):
    """Return the entry point's value, and whether anything was compiled."""
    total, argument = program(*edit)
    with numba.core.event.install_recorder("numba:compile") as recorder:
        return total(argument), bool(recorder.buffer)


@pytest.mark.parametrize(
    "edit",
    [
        ("7.0", "7.5"),
        ("+ 7.0", "- 7.0"),
        ("math.exp", "math.log"),
        ("SHIFT = 0.5", "SHIFT = 0.6"),
        ("OFFSET = 8.0", "OFFSET = 8.5"),
        ("x + SHIFT", "x - SHIFT"),
        ("times=2.0", "times=2.5"),
        ("by=3.0", "times=3.0"),
        ("x, by=1.0, times=2.0", "x, times=1.0, by=2.0"),
        ("FIRST = 1", "FIRST = 2"),
        ("4.0]", "4.5]"),
        ("(5.0,", "(5.5,"),
        ("low: float\n    high: float", "high: float\n    low: float"),
        ("left: float\n    right: float", "right: float\n    left: float"),
    ],
    ids=lambda edit: edit[1],
)
def test_an_edit_to_anything_that_is_compiled_takes_effect(program, folder, edit, monkeypatch):
    """The oracle is the same code, run as plain Python."""
    assert run_afresh(program) == (SUM, True)
    compiled, _ = run_afresh(program, *edit)
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    plain, was_compiled = run_afresh(program, *edit)
    assert compiled != SUM and compiled == pytest.approx(plain) and not was_compiled


@pytest.mark.parametrize(
    "edit",
    [("x is wrong", "x is not right"), ("The sum.", "Add them up."), ("@entry_point", "# A comment.\n\n@entry_point")],
    ids=lambda edit: edit[1],
)
def test_other_edits_compile_nothing(program, folder, edit):
    assert [run_afresh(program), run_afresh(program, *edit)] == [(SUM, True), (SUM, False)]


@slow
def test_a_copy_of_the_package_with_its_messages_reworded_compiles_nothing(tmp_path):
    fit = "import bayesnc; bayesnc.ecme([[1.0], [2], [3]], [2.0, 4.1, 5.9])"
    exec(fit)
    copy = shutil.copytree(ROOT / "bayesnc", tmp_path / "bayesnc", ignore=shutil.ignore_patterns("__pycache__"))
    for path in copy.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        if 'Error(f"' in text:
            path.write_text("\n" + text.replace('Error(f"', 'Error(f"Sorry: '), encoding="utf-8")
    env = environment(PYTHONPATH=tmp_path, NUMBA_CACHE_DIR=cache.cache_folder().parent)
    program = f"import logging; logging.basicConfig(level=20); {fit}; print(bayesnc.__file__)"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.stdout.startswith(str(copy)) and done.stderr == ""


@slow
def test_of_two_processes_that_need_a_function_at_once_one_compiles_it(tmp_path):
    (tmp_path / "far.py").write_text(FAR + "OFFSET = 8.0")
    (tmp_path / "near.py").write_text(NEAR)
    racer = (
        "import sys, near; from numba.core import event\n"
        "print(flush=True); input()\n"
        "with event.install_recorder('numba:compile') as recorder:\n"
        "    print(near.total((near.Pair(0.0, 2.0),)), bool(recorder.buffer))"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    env = environment(NUMBA_CACHE_DIR=tmp_path)
    racers = [subprocess.Popen([sys.executable, "-c", racer], cwd=tmp_path, env=env, text=True, **pipes) for _ in "ab"]
    for process in racers:
        process.stdout.readline()
    for process in racers:
        print(file=process.stdin, flush=True)
    assert sorted(finish(process)[0] for process in racers) == ["45.0 False\n", "45.0 True\n"]


def test_a_suspended_compiler_is_not_waited_for_long_and_the_wait_is_on_no_fits_clock(program, folder, monkeypatch):
    monkeypatch.setattr(cache, "_PATIENCE_SECONDS", 0.3)
    total, argument = program()
    began = time.perf_counter()
    with (
        FileLock(folder / f"{cache_key(total.__wrapped__, (argument,))}.lock"),
        numba.core.event.install_timer("numba:compiler_lock", (excused := []).append),
        timed() as clock,
    ):
        assert total(argument) == SUM
    assert excused[0] > 0.3 and clock.seconds < time.perf_counter() - began - 0.3
    assert len(list(folder.glob("*.nbc"))) == 1


@needs_signals
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_cache_on_a_file_system_without_locks(program, folder, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    assert run_afresh(program) == (SUM, True)
    assert sorted(path.suffix for path in folder.iterdir()) == [".nbc", ".nbi"]


@pytest.mark.parametrize(("suffix", "length"), [("nbc", 0), ("nbi", 40)])
def test_a_damaged_file_is_compiled_again_once(program, folder, suffix, length):
    def use_both_kinds():
        found = run_afresh(program)
        callback = ctypes.CFUNCTYPE(*[ctypes.c_double] * 3)(address_of(sys.modules["near"].product))
        return *found, callback(2, 3)

    assert use_both_kinds() == (SUM, True, 6)
    for path in (paths := list(folder.glob(f"*.{suffix}"))):
        path.write_bytes(path.read_bytes()[:length])
    assert [use_both_kinds(), use_both_kinds()] == [(SUM, True, 6), (SUM, False, 6)]
    assert [path.stat().st_size > length for path in paths] == [True, True]


@slow
def test_a_full_disk_only_costs_time_and_a_process_says_when_it_compiles(tmp_path):
    program = "import bayesnc, logging; logging.basicConfig(level=20); print(bayesnc.penalty('lfr').value(2.0))"

    def compiles(**options):
        env = environment(NUMBA_CACHE_DIR=tmp_path)
        done = subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, text=True, **options)
        assert float(done.stdout) == pytest.approx(2 / 3), done.stderr
        return done.stderr.count("compiling once")

    assert compiles(**limited(RLIMIT_FSIZE=100)) == 1 and compiles() == (sys.platform != "win32")
    assert compiles() == 0


@slow
def test_without_the_compiler():
    program = "import bayesnc; print(*bayesnc.ecme([[1.0], [2], [3]], [2.0, 4.1, 5.9], beta_t=1e6).coef)"
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment(NUMBA_DISABLE_JIT=1))
    assert float(printed) == pytest.approx(27.9 / 14, abs=1e-4)


def test_ctrl_c_inside_a_callback_from_c_is_not_lost():
    def callback():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), interruptible():
        ctypes.CFUNCTYPE(None)(callback)()
