"""What it costs to run a user's Python in processes of its own."""

import json
import shutil
import statistics
import tempfile
import time
from functools import partial
from pathlib import Path
from subprocess import DEVNULL

import psutil
import yaml

from bayesnc.study.external.function import Function
from bayesnc.study.usercode.entry import close_sessions
from benchmarks.common import CONFIGS, TABLE3, arrays, milliseconds, replicates, section
from benchmarks.processes import BAYESNC
from benchmarks.release import beside_release, study_seconds


def _calls(folder: Path) -> None:
    """The median time of a call that does nothing."""
    session = Function(kind="function", function="idle.fit").session(folder)
    rows = []
    for name in "SML":
        arguments = arrays(replicates(name, 1)[0].source.train)
        times = []
        for _ in range(200):
            began = time.perf_counter()
            session.call(seed=1, arguments=arguments, keywords={})
            times.append(time.perf_counter() - began)
        rows.append({"data": name, "a call adds, ms": milliseconds(statistics.median(times))})
    close_sessions()
    section("One call of a user's function", rows)


def _config(folder: Path, name: str, /, **study: object) -> Path:
    (folder / f"{name}.yaml").write_text(json.dumps(study))
    return folder / f"{name}.yaml"


def _memory(folder: Path, data: dict) -> None:
    """The peak of all the processes together."""
    rows = []
    for count in (1, 8, 50):
        methods = [{"kind": "function", "id": f"m{k}", "function": "idle.fit"} for k in range(count)]
        config = _config(folder, f"many{count}", data=data, baselines=methods, replicates=10)
        run = psutil.Popen([*BAYESNC, "run", config, "--out", folder / config.stem], stdout=DEVNULL, stderr=DEVNULL)
        peak = 0
        while run.poll() is None:
            try:
                peak = max(peak, sum(one.memory_info().rss for one in (run, *run.children(recursive=True))))
            except psutil.Error:
                continue
            time.sleep(0.1)
        rows.append({"users' methods": count, "peak MB": f"{peak / 2**20:.0f}"})
    section("Memory", rows)


def main() -> None:
    """Calls, whole studies beside the last release, which ran such code in its workers, and memory."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(CONFIGS / "my_study.py", folder)
        (folder / "idle.py").write_text("def fit(X, y):\n    return X[0]\n")
        _calls(folder)
        bundled = yaml.safe_load((CONFIGS / "my_study.yaml").read_text(encoding="utf-8"))
        table3 = yaml.safe_load(TABLE3.read_text(encoding="utf-8"))["data"]
        pursuit = bundled["baselines"][:1]
        estimators = [
            {"kind": "sklearn", "estimator": f"sklearn.linear_model.{kind}", "grid": {"alpha": [0.03, 0.1, 0.3, 1]}}
            for kind in ("Lasso", "Ridge", "ElasticNet")
        ]
        studies = {
            "my_study.yaml, without its R": _config(folder, "mine", **bundled | {"baselines": pursuit}),
            "a function on S, M and L": _config(folder, "function", data=table3, baselines=pursuit),
            "three estimators on M": _config(folder, "estimators", data={"M": table3["M"]}, baselines=estimators),
        }
        beside_release(
            "Studies of users' Python", {label: partial(study_seconds, one) for label, one in studies.items()}
        )
        _memory(folder, {"M": table3["M"]})
