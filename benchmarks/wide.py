"""Wide and sparse data: one cross-validated fit at each tool's defaults, on one thread."""

import json
import os
import subprocess
import sys
from functools import partial
from operator import itemgetter

import numpy as np

from bayesnc.support.machine import each
from benchmarks.common import CONFIGS, peer_python, r_has, section, timed

SHAPES = ((500, 1000, 1.0), (200, 20_000, 1.0), (1000, 50_000, 1.0), (5000, 20_000, 0.01), (10_000, 1_000_000, 0.001))
#: A tool is stopped after this many seconds.
PATIENCE = 400


def _fit(tool: str, shape: tuple[int, int, float]) -> dict[str, float] | str:
    """Its measurements, or why there are none."""
    if tool in ("cv_glmnet", "susie") and not r_has("glmnet" if tool == "cv_glmnet" else "susieR"):
        return "not installed"
    command = [
        peer_python(tool) if tool == "adelie" else sys.executable,
        "-m",
        "benchmarks.one_fit",
        tool,
        *map(str, shape),
    ]
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    done = subprocess.run(["timeout", str(PATIENCE), *command], cwd=CONFIGS.parent, env=env, capture_output=True)
    if done.returncode:
        return f"over {PATIENCE} s" if done.returncode == 124 else "failed"
    return json.loads(done.stdout.splitlines()[-1])


def _cell(result: dict[str, float] | str) -> str:
    return result if isinstance(result, str) else f"{result['seconds']:.3g} s ({result['spe']:.3f})"


def _row(shape: tuple[int, int, float], tool: str, peers: dict[str, str]) -> dict[str, str]:
    ours, theirs = _fit(tool, shape), {label: _fit(peer, shape) for label, peer in peers.items()}
    row = {"rows × columns": f"{shape[0]:,} × {shape[1]:,}" + f", {100 * shape[2]:g}% non-zero" * (shape[2] < 1)}
    row |= {label: _cell(result) for label, result in ({"bayesnc": ours} | theirs).items()}
    if isinstance(ours, str):
        return row
    times = [result["seconds"] for result in theirs.values() if not isinstance(result, str)]
    row["faster peer / ours"] = f"{min(times) / ours['seconds']:.1f}" if times else ""
    row["passes over X"] = f"{ours['seconds'] / ours['pass']:,.0f}"
    return row | {"peak MB (X's own)": f"{ours['mb']:,.0f} ({ours['x_mb']:,.0f})"}


def main() -> None:
    """In brackets, each fit's test error over the noise variance."""
    peers = {"cv.glmnet": "cv_glmnet", "adelie": "adelie"}
    section("The mode", [_row(shape, "mode", peers) for shape in SHAPES])
    section("The posterior", [_row(SHAPES[1], "posterior", {"susieR": "susie"})])
    two_threads()


def two_threads() -> None:
    """The best of five turns, beside what the machine itself gains from a second thread on bare matrix products."""
    turns = [[_fit(tool, SHAPES[2]) for tool in ("mode", "two jobs")] for _ in range(5)]
    one, two = (min(results, key=itemgetter("seconds")) for results in zip(*turns, strict=True))
    vectors, block = np.ones((100, 1000)), np.ones((1000, 4096))
    bare = [timed(partial(each, lambda _: vectors @ block, range(48), threads), 3.0)[0] for threads in (1, 2)]
    gains = {"gain": f"{one['seconds'] / two['seconds']:.2f}", "bare products' gain": f"{bare[0] / bare[1]:.2f}"}
    section("Two threads", [{"one job": _cell(one), "n_jobs=2": _cell(two)} | gains])
