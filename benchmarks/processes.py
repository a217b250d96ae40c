"""Whole commands: Table 3, start-up, compilation, and growth with replicates, columns and rows."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
import yaml

from bayesnc.tables.design import read_design
from bayesnc.tables.rows import Reading
from benchmarks.common import CONFIGS, TABLE3, section, timed
from benchmarks.simulation import simulated

BAYESNC = (sys.executable, "-m", "bayesnc")


class Usage(NamedTuple):
    """Wall seconds, and the peak resident megabytes of the process and of its largest child."""

    seconds: float
    own_mb: float
    worker_mb: float


def measure(*command: object, **environment: str) -> Usage:
    """Run a command, and look at its memory ten times a second."""
    began, peaks = time.perf_counter(), {}
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=output, env=os.environ | environment)
        while True:
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.1)
                break
            with suppress(psutil.Error):
                for one in (process, *process.children(recursive=True)):
                    peaks[one.pid] = max(peaks.get(one.pid, 0), one.memory_info().rss / 2**20)
        seconds = time.perf_counter() - began
        if status:
            output.seek(0)
            raise RuntimeError(output.read().decode())
    return Usage(seconds, peaks.pop(process.pid, 0), max(peaks.values(), default=0))


def _run(config: Path, folder: Path, *options: object, **environment: str) -> tuple[Usage, dict]:
    shutil.rmtree(folder / "run", ignore_errors=True)
    usage = measure(*BAYESNC, "run", config, "--out", folder / "run", *options, **environment)
    return usage, json.loads((folder / "run" / "manifest.json").read_text())["timings"]


def table(folder: Path) -> None:
    """Table 3, report included: the first run, which compiles, and then the best of two turns."""
    run = partial(_run, TABLE3, folder, "--jobs", NUMBA_CACHE_DIR=str(folder / "compiled"))
    first = run(2)[0]
    two, one = (min(usages) for usages in zip(*([run(jobs)[0] for jobs in (2, 1)] for _ in range(2)), strict=True))
    rows = [
        {"run": label, "seconds": f"{usage.seconds:.1f}", "ratio": f"{usage.seconds / two.seconds:.2f}"}
        | {"largest process, MB": f"{max(usage.own_mb, usage.worker_mb):.0f}"}
        for label, usage in {"--jobs 2": two, "--jobs 1": one, "--jobs 2, the first time": first}.items()
    ]
    section("The whole of Table 3", rows)


def formulas(folder: Path) -> None:
    """Table 3's four penalties as typed formulas, beside the built-in ones: the best of two turns."""
    kinds = "[log, exp, lfr, cel]", "[log(1 + x), 1 - exp(-x), x / (1 + x), log(2 - exp(-x))]"
    rows = []
    for jobs in (2, 1):
        turns = [
            [_run(TABLE3, folder, "--jobs", jobs, "--set", f"penalties={own}")[0] for own in kinds] for _ in range(2)
        ]
        built_in, typed = (min(usages).seconds for usages in zip(*turns, strict=True))
        rows.append(
            {"jobs": jobs, "built in": f"{built_in:.1f}", "typed": f"{typed:.1f}", "ratio": f"{typed / built_in:.2f}"}
        )
    section("Typed penalties, in seconds", rows)


def startup(folder: Path) -> None:
    """Commands that do no work, and what a second run compiles."""

    def best(*command: object) -> float:
        def once() -> float:
            began = time.perf_counter()
            subprocess.run(list(map(str, command)), check=True, capture_output=True)
            return time.perf_counter() - began

        return min(once() for _ in range(9))

    imports = best(sys.executable, "-c", "import numpy, pandas, numba")
    rows = [{"command": "import numpy, pandas, numba", "first run": "", "later runs": f"{imports:.2f} s"}]
    for label, arguments in (("--help", ["--help"]), ("validate table3.yaml", ["validate", TABLE3])):
        rows.append({"command": label, "first run": "", "later runs": f"{best(*BAYESNC, *arguments):.2f} s"})
    fit = ("fit", write_csv(folder, 100, 10, "%.6g"), "--target", "y")
    commands = {
        "run quick.yaml": ("run", CONFIGS / "quick.yaml", "--fresh", "--out", folder / "run"),
        "fit, 100 × 10": fit,
        "fit --method posterior --out": (*fit, "--method", "posterior", "--out", folder / "model"),
        "predict --interval": ("predict", folder / "model", fit[1], "--interval", 0.9),
    }
    for index, (label, command) in enumerate(commands.items()):
        cache = folder / f"compiled-{index}"
        first, later = (measure(*BAYESNC, *command, NUMBA_CACHE_DIR=str(cache)).seconds for _ in range(2))
        compiled = len(list(cache.rglob("*.nbc")))
        rows.append(
            {"command": label, "first run": f"{first:.1f} s, {compiled} functions", "later runs": f"{later:.1f} s"}
        )
    section("Start-up", rows)


def write_csv(folder: Path, n: int, p: int, form: str) -> Path:
    X, y, *_ = simulated(n, p)
    header = ",".join([*(f"x{j}" for j in range(p)), "y"])
    np.savetxt(folder / "data.csv", np.column_stack([X, y]), form, delimiter=",", header=header, comments="")
    return folder / "data.csv"


def growth(folder: Path) -> None:
    """Ten times the replicates of S; and ten times L's columns or rows, with its 50 non-zeros."""
    config = yaml.safe_load(TABLE3.read_text(encoding="utf-8"))
    wide = {"p": 10_000, "coefficients": {"kind": "spaced", "every": 200}}
    cases = [("S", 30, {}), ("S", 300, {}), ("L", 6, {}), ("L", 6, wide), ("L", 6, {"n": 5000})]
    rows, bases = [], {}
    _run(TABLE3, folder, "--replicates", 2)  # compile
    for name, count, change in cases:
        model = config["data"][name] | change
        (folder / "study.yaml").write_text(
            json.dumps(config | {"data": {name: model}, "replicates": count, "report": {}})
        )
        usage, timings = _run(folder / "study.yaml", folder, "--jobs", 2)
        seconds = timings["shared"][name] + sum(timings["methods"][name].values())
        rows.append(
            {
                "all 22 methods on": f"n = {model['n']:,}, p = {model['p']:,}, {count:,} replicates",
                "fitting, core seconds": f"{seconds:.1f}",
                "ratio": f"{seconds / bases.setdefault(name, seconds):.1f}",
                "wall seconds": f"{usage.seconds:.1f}",
                "worker MB": f"{usage.worker_mb:.0f}",
            }
        )
    section("Growth", rows)


def workbook(folder: Path) -> None:
    """100,000 rows of 50 columns, read from a workbook and from a CSV; and openpyxl's bare pass over its cells."""
    import openpyxl

    path = write_csv(folder, 100_000, 50, "%.7g")
    table = pd.read_csv(path)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (list(table), *table.to_numpy().tolist()):
        sheet.append(row)
    book.save(folder / "data.xlsx")
    read = "import sys, pathlib, bayesnc.tables.design as d; d.read_design(pathlib.Path(sys.argv[1]), d.Reading('y'))"
    bare = "import sys, openpyxl; list(openpyxl.load_workbook(sys.argv[1], read_only=True).active.values)"
    jobs = {"CSV": (read, path), "workbook": (read, folder / "data.xlsx"), "openpyxl": (bare, folder / "data.xlsx")}
    seconds = {label: measure(sys.executable, "-c", *job).seconds for label, job in jobs.items()}
    rows = [
        {"read": key, "seconds": f"{one:.1f}", "ratio": f"{one / seconds['CSV']:.1f}"} for key, one in seconds.items()
    ]
    section("A workbook", rows)


def fitting(folder: Path) -> None:
    """Reading a file beside pandas; and all of `bayesnc fit`: reading, nested cross-validation and the final fit."""
    rows = []
    for n, p, form in (
        (20, 3, "%.6g"),
        (200_000, 50, "%.7g"),
        (100_000, 50, "%.17g"),
        (500, 20_000, "%.7g"),
        (1000, 50_000, "%.3f"),
    ):
        path = write_csv(folder, n, p, form)
        ours, theirs = (
            timed(read, 3.0)[0] for read in (partial(read_design, path, Reading("y")), partial(pd.read_csv, path))
        )
        one, two = (measure(*BAYESNC, "fit", path, "--target", "y", "--jobs", jobs) for jobs in (1, 2))
        rows.append(
            {
                "CSV": f"{n:,} × {p:,}, {path.stat().st_size / 1e6:.0f} MB",
                "reading, s": f"{ours:.1f}",
                "over pandas.read_csv": f"{ours / theirs:.2f}",
                "fit, s": f"{one.seconds:.1f}",
                "over --jobs 2": f"{one.seconds / two.seconds:.2f}",
                "peak MB": f"{one.own_mb:.0f}",
            }
        )
    section("bayesnc fit", rows[1:])  # the first only compiles
