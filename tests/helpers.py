"""Small studies, and the command line in this process or in a real one."""

import ctypes
import json
import os
import subprocess
import sys
import time
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from bayesnc.cli import app
from bayesnc.methods.folds import shuffled_folds
from bayesnc.solver.data import Data
from bayesnc.study.config import Config
from bayesnc.study.external.function import RFunction
from bayesnc.study.plan import Study
from bayesnc.study.runner.replicate import Replicate
from bayesnc.study.runner.task import Task

ROOT = Path(__file__).parents[1]
IS_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")
TINY = {
    "n": 30,
    "p": 12,
    "snr": 3,
    "covariance": {"kind": "autoregressive", "rho": 0.5},
    "coefficients": {"kind": "spaced", "every": 4},
}
STUDY = {
    "name": "tiny",
    "seed": 1,
    "replicates": 4,
    "data": {"A": TINY},
    "penalties": ["log"],
    "algorithms": [1],
    "baselines": ["lasso"],
}

SMALL = {"tuning": {"size": 200}, "test_size": 200, "replicates": 2}
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs a signal, a limit or a terminal of POSIX")
slow = pytest.mark.slow


def slowly(*cases):
    """Those of a test's cases that are slow."""
    return [pytest.param(case, marks=slow) for case in cases]


def needs(*programs, r_packages=()):
    """Mark a test as slow, and skip it where one of those is not installed. R is asked only when it is about to run."""
    return slow(programs=programs, r_packages=r_packages)


def needs_r(*packages):
    return needs("Rscript", r_packages=packages)


@cache
def r_has(package):
    probe = ["Rscript", "-e", f"stopifnot(nzchar(system.file(package = '{package}')))"]
    return subprocess.run(probe, capture_output=True).returncode == 0


def write_config(folder, file="study.yaml", **changes):
    path = Path(folder) / file
    path.write_text(json.dumps(STUDY | changes, ensure_ascii=False, indent=1), encoding="utf-8")
    return path


def replicate(number=1, folder=ROOT, checked=True, **changes):
    """A replicate of the first data set of a small study. Code that is not `checked` keeps the processes it has."""
    study = Study.select(Config.model_validate(STUDY | changes), folder)
    study.read_files()
    if checked:
        study.load_code()
    return Replicate(Task.of(study, study.data[0], number))


def in_r(script, X, y, **params):
    """What `fit` in that file gives."""
    with closing(RFunction(kind="r", file=script.name).new_session(script.parent)) as session:
        return session.call(seed=0, arguments=(X, y), keywords=params).value


def cli(*arguments, status=0):
    """Run a command in this process. An exception that would show as a traceback fails the test."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run(config, out, *options, status=0):
    return cli("run", config, "--out", out, "--jobs", 1, *options, status=status)


def environment(PYTHONPATH=ROOT, **changes):
    changes["PYTHONPATH"] = os.pathsep.join(map(str, [PYTHONPATH, *[ROOT / "tests/wine"] * IS_WINE]))
    return os.environ | {key: str(value) for key, value in changes.items()}


def spawn(*arguments, env=None, **options):
    """Start a command as a real process, in a process group of its own, as a shell would."""
    return subprocess.Popen(
        [sys.executable, "-m", "bayesnc", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        env=env or environment(),
        start_new_session=True,
        **options,
    )


def limited(**limits):
    """The options of a process that has those limits, where the system has any."""

    def limit():
        import resource

        for name, value in limits.items():
            with suppress(ValueError):  # macOS has no limit on address space
                resource.setrlimit(getattr(resource, name), (value, value))

    return {} if sys.platform == "win32" else {"preexec_fn": limit}


def finish(process, status=0):
    """Wait for a real process. Return what it wrote to standard output and standard error."""
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    assert process.returncode == status, err
    return out, err


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def checkpoints(folder):
    return sorted(Path(folder).glob("checkpoints/*/*.json"))


def results(folder):
    """The files that must have the same bytes however the study was computed."""
    names = ("replicates.csv", "summary.csv", "table.md", "table.tex", "comparisons.csv", "examples.json")
    return {name: (Path(folder) / name).read_bytes() for name in names}


def rows(folder, name="replicates.csv"):
    return pd.read_csv(Path(folder) / name)


def argument_types(monkeypatch, module, name):
    """Collect the types that a compiled function is called with. A `hot_entry_point` must only ever see one set."""
    seen, function = set(), getattr(module, name)

    def spy(*arguments):
        seen.add(numba.typeof(arguments))
        return function(*arguments)

    monkeypatch.setattr(module, name, spy)
    return seen


def arrays(data):
    return data.X, data.y


def random_folds(rows, count, rng):
    return shuffled_folds(Data(None, np.zeros(rows)), count, rng)(np.arange(rows))
