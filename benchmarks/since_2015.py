"""The rivals since the paper: their times on Table 3's M, and best subset's beside Algorithm 1's on the benchmark."""

import numpy as np

from bayesnc.study.loading import load_study
from bayesnc.study.runner.replicate import perform
from bayesnc.study.runner.task import Task
from benchmarks.common import CONFIGS, milliseconds, section

#: Every so many of the benchmark's designs are timed. That takes in each size, pattern, ρ and variance ratio.
STRIDE = 7


def _times(config: str, data: list[str], methods: list[str], replicates: int, stride: int = 1) -> list[dict[str, str]]:
    """By the study's own clock, beside the first method's."""
    study = load_study(CONFIGS / config, data=data, methods=methods)
    tasks = [Task.of(study, one, k) for one in study.data[::stride] for k in range(1, replicates + 1)]
    records = list(map(perform, tasks))
    seconds = {method: np.array([one[method]["seconds"] for one in records]) for method in methods}
    return [
        {"method": method, "mean, ms": milliseconds(own.mean()), "median, ms": milliseconds(np.median(own))}
        | {f"over {methods[0]}": f"{own.sum() / seconds[methods[0]].sum():.2f}"}
        for method, own in seconds.items()
    ]


def main() -> None:
    """One tuned fit each."""
    section("On M", _times("since_2015.yaml", ["M"], ["alg1-log", "spike_slab_lasso", "horseshoe"], 30))
    section("On the benchmark", _times("benchmark.yaml", [], ["alg1-log", "best_subset", "mcp"], 2, STRIDE))
