"""Whole commands: Table 3, start-up, compilation, and growth with replicates, columns and rows."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import yaml

from benchmarks.common import CONFIGS, TABLE3, section, verdict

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
    usage = measure(*BAYESNC, "run", config, "--fresh", "--out", folder / "run", *options, **environment)
    return usage, json.loads((folder / "run" / "manifest.json").read_text())["timings"]


def table(folder: Path) -> None:
    """Table 3, report included: with nothing compiled, then the best of three turns on two cores and on one."""
    cache = {"NUMBA_CACHE_DIR": str(folder / "compiled")}
    (cold, _), *turns = (_run(TABLE3, folder, "--jobs", jobs, **cache) for jobs in (2, *(2, 1) * 3))
    (two, inner_two), (one, inner_one) = (min(turns[first::2], key=lambda turn: turn[0]) for first in (0, 1))
    ratio, inner = one.seconds / two.seconds, inner_one["wall"] / inner_two["wall"]
    rows = [
        ("--jobs 2", f"{two.seconds:.1f} s", f"60 s, {verdict(two.seconds <= 60)}"),
        ("--jobs 2, first run, which compiles", f"{cold.seconds:.1f} s", ""),
        ("--jobs 1", f"{one.seconds:.1f} s", ""),
        ("--jobs 1 / --jobs 2", f"{ratio:.2f}", f"1.8, {verdict(ratio >= 1.8)}"),
        ("the same, without start-up and the report", f"{inner:.2f}", ""),
        ("a worker's peak memory", f"{cold.worker_mb:.0f} MB", f"1 GB, {verdict(cold.worker_mb <= 1024)}"),
    ]
    section("The whole of Table 3", [dict(zip(("run", "measured", "target"), row, strict=True)) for row in rows])


def startup(folder: Path) -> None:
    """Commands that do no work, and what a second run compiles."""

    def best(*command: object) -> float:
        def once() -> float:
            began = time.perf_counter()
            subprocess.run(list(map(str, command)), check=True, capture_output=True)
            return time.perf_counter() - began

        return min(once() for _ in range(9))

    imports = best(sys.executable, "-c", "import numpy, pandas, numba")
    rows = [("import numpy, pandas, numba", f"{imports:.2f} s", "")]
    for label, arguments in (("--help", ["--help"]), ("validate configs/table3.yaml", ["validate", TABLE3])):
        seconds = best(*BAYESNC, *arguments)
        rows.append((f"bayesnc {label}", f"{seconds:.2f} s", f"faster, {verdict(seconds < imports)}"))
    cache, written = folder / "compiled", {}
    for label in ("first", "second"):
        usage, _ = _run(CONFIGS / "quick.yaml", folder, NUMBA_CACHE_DIR=str(cache))
        before, written = written, {path: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")}
        compiled = len(written.items() - before.items())
        target = f"none, {verdict(not compiled)}" if before else ""
        rows.append(
            (f"quick.yaml --fresh, {label} run", f"{usage.seconds:.1f} s, {compiled} functions compiled", target)
        )
    section("Start-up", [dict(zip(("command", "measured", "target"), row, strict=True)) for row in rows])


def growth(folder: Path) -> None:
    """Ten times the replicates of S; and ten times L's columns or rows, with its 50 non-zeros."""
    config = yaml.safe_load(TABLE3.read_text(encoding="utf-8"))
    wide = {"p": 10_000, "coefficients": {"kind": "spaced", "every": 200}}
    cases = [("S", 100, {}), ("S", 1000, {}), ("L", 4, {}), ("L", 4, wide), ("L", 4, {"n": 5000})]
    rows, bases = [], {}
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


def fitting(folder: Path) -> None:
    """`bayesnc fit` on a wide file and a tall one: reading, nested cross-validation and the final fit."""
    rows = []
    for n, p in ((20, 3), (200, 20_000), (100_000, 50)):
        rng = np.random.default_rng(0)
        X = rng.standard_normal((n, p))
        data = np.column_stack([X, X[:, :5].sum(axis=1) + rng.standard_normal(n)])
        header = ",".join([*(f"x{j}" for j in range(p)), "y"])
        np.savetxt(folder / "data.csv", data, delimiter=",", header=header, comments="")
        usage = measure(*BAYESNC, "fit", folder / "data.csv", "--target", "y")
        size = f"{n:,} × {p:,}, {(folder / 'data.csv').stat().st_size / 2**20:.0f} MB"
        rows.append({"CSV": size, "seconds": f"{usage.seconds:.1f}", "peak MB": f"{usage.own_mb:.0f}"})
    section("bayesnc fit", rows[1:])  # the first only compiles
