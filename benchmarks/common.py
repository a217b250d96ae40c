"""What the benchmarks share: Table 3's data, timing and printing."""

import gc
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from tabulate import tabulate

from bayesnc import penalty
from bayesnc.methods.ecme import ECME
from bayesnc.methods.search import Fit
from bayesnc.methods.trial import Trial
from bayesnc.methods.tune import tune
from bayesnc.solver.algorithms import ALGORITHMS
from bayesnc.solver.data import Data
from bayesnc.solver.model import Model
from bayesnc.study.external.function import RFunction
from bayesnc.study.loading import load_study
from bayesnc.study.runner.replicate import Replicate
from bayesnc.study.runner.task import Task
from bayesnc.support.arrays import Floats

CONFIGS = Path(__file__).parents[1] / "configs"
TABLE3 = CONFIGS / "table3.yaml"

Result = TypeVar("Result")


def replicates(name: str, count: int) -> list[Replicate]:
    """The first replicates of one of Table 3's data models."""
    study = load_study(TABLE3, data=[name])
    return [Replicate(Task.of(study, study.data[0], number)) for number in range(1, count + 1)]


@contextmanager
def no_collection() -> Iterator[None]:
    """As in timeit. With the peers loaded, one collection takes longer than many fits, and falls on any of them."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def timed(work: Callable[[], Result], budget: float = 0.3) -> tuple[float, Result]:
    """The best time of as many runs as fit in the budget, and of one at least; and the result."""
    times: list[float] = []
    while sum(times) < budget:
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def spe(replicate: Replicate, coef: Floats) -> float:
    """A fit's test error over the noise variance."""
    return replicate.source.test.errors(coef[None], np.zeros(1))[0] / replicate.source.noise_sd**2


def r_call(name: str, X: Floats, y: Floats, seed: int = 0, **params: Any) -> Floats:
    """A function of peers.R."""
    session = RFunction(kind="r", file="peers.R", function=name).session(Path(__file__).parent)
    return session.call(seed=seed, arguments=(X, y), keywords=params).value


@cache
def r_has(package: str) -> bool:
    """Is R installed, with that package?"""
    probe = ["Rscript", "-e", f"library({package})"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0


@cache
def peer_python(package: str) -> Path:
    """The interpreter of an environment that holds one peer, whose needs clash with ours. It is made on first use."""
    folder = Path(sys.prefix) / "peers" / package
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/python", "-m", "pip", "install", "--quiet", package], check=True)
        (folder / "ready").touch()
    return folder / "bin/python"


def section(title: str, rows: list[dict[str, Any]]) -> None:
    """Print a Markdown table under a heading."""
    print(f"\n### {title}\n\n{tabulate(rows, 'keys', 'github', disable_numparse=True)}", flush=True)


def milliseconds(seconds: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{float(f'{1000 * seconds:.3g}'):,g}"


def arrays(data: Data) -> tuple[Floats, Floats]:
    """X and y."""
    return data.X, data.y


def fresh_trial(replicate: Replicate) -> Trial:
    """A trial that computes its Gram matrix and its lasso afresh. The validation set is the replicate's."""
    return Trial(replicate.source.train, validation=replicate.source.validation)


def tuned_algorithm_1(replicate: Replicate) -> Fit:
    """All of our work for one tuned fit with LOG."""
    return tune(ECME.of(Model(ALGORITHMS[1], penalty("log"))), fresh_trial(replicate))
