"""This checkout beside the last release. They take turns, so that a slow spell of the machine hits both."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.common import CONFIGS, section

RELEASE = "59ade13"
#: Each side runs its own copy.
TABLE3 = "configs/table3.yaml"


def python(code: Path, *arguments: object) -> str:
    """Run Python with the bayesnc that is in that folder, and these benchmarks."""
    paths = os.pathsep.join([str(code), str(CONFIGS.parent)])
    environment = os.environ | {"PYTHONPATH": paths, "PYTHONSAFEPATH": "1"}
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout


def command_seconds(*arguments: object, code: Path) -> float:
    began = time.perf_counter()
    python(code, "bayesnc", *arguments)
    return time.perf_counter() - began


def _fit(*arguments: object, code: Path) -> float:
    return json.loads(python(code, "benchmarks.one_fit", *arguments))["seconds"]


def beside_release(title: str, jobs: dict[str, Callable[..., float]], turns: int = 3) -> None:
    """Each job is given the folder of the code. The best of the turns, which leaves out the one that compiles."""
    with tempfile.TemporaryDirectory() as name:
        old = Path(name)
        archive = ["git", "archive", "--output", old / "release.tar", RELEASE, "bayesnc", "configs"]
        subprocess.run(archive, cwd=CONFIGS.parent, check=True)
        shutil.unpack_archive(old / "release.tar", old)
        rows = []
        for label, job in jobs.items():
            pairs = [[job(code=code) for code in (CONFIGS.parent, old)] for _ in range(turns)]
            now, then = map(min, zip(*pairs, strict=True))
            rows.append({"job": label, "now": f"{now:.3g}", RELEASE: f"{then:.3g}", "ratio": f"{now / then:.2f}"})
    section(title, rows)


def study_seconds(config: Path | str, code: Path) -> float:
    """One whole run. A relative path is from the code's folder."""
    with tempfile.TemporaryDirectory() as out:
        return command_seconds("run", code / config, "--out", out, code=code)


def main() -> None:
    """The main job, single fits, and starting."""
    jobs: dict[str, Callable[..., float]] = {
        "Table 3": partial(study_seconds, TABLE3),
        "the mode, 200 × 20,000": partial(_fit, "mode", 200, 20_000, 1),
        "the mode, 1,000 × 50,000": partial(_fit, "mode", 1000, 50_000, 1),
        "the mode, sparse 5,000 × 20,000": partial(_fit, "mode", 5000, 20_000, 0.01),
        "the posterior, 500 × 1,000": partial(_fit, "posterior", 500, 1000, 1),
        "the posterior, 200 × 20,000": partial(_fit, "posterior", 200, 20_000, 1),
        "--help": partial(command_seconds, "--help"),
        "validate": lambda code: command_seconds("validate", code / TABLE3, code=code),
    }
    beside_release("Beside the last release, in seconds", jobs)
