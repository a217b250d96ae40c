"""What the default search loses against the exhaustive one, on paired replicates of Table 3 with another seed."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from bayesnc.study.loading import load_study
from bayesnc.study.runner.execution import Resources, execute
from bayesnc.study.runner.task import Task
from benchmarks.common import TABLE3, section


def losses(config: Path, replicates: int | None = None, seed: int | None = None) -> pd.DataFrame:
    """For each data set and method: the mean SPE lost, and each search's candidates and seconds."""
    study = load_study(config, replicates, seed)
    thorough = study.config.tuning.model_copy(update={"search": "exhaustive"})
    numbers = range(1, study.config.replicates + 1)
    tasks = [Task.of(study, data, k) for k in numbers for data in study.data]
    tasks += [replace(task, tuning=thorough) for task in tasks]
    rows = [
        {"search": task.tuning.search, "data": task.data.name, "method": method, "seconds": record["seconds"]}
        | record["row"]
        for task, records in execute(study, tasks, Resources(), None)
        for method, record in records.items()
    ]
    means = pd.DataFrame(rows).groupby(["search", "data", "method"])[["spe", "candidates", "seconds"]].mean()
    fast, exhaustive = means.loc["fast"], means.loc["exhaustive"]
    return fast.join(exhaustive, rsuffix="_exhaustive").assign(loss=fast["spe"] - exhaustive["spe"])


def main() -> None:
    """The worst method on each data set."""
    rows = []
    for data, methods in losses(TABLE3, replicates=30, seed=7).groupby("data", sort=False):
        worst, totals = methods["loss"].idxmax(), methods.sum()
        rows.append(
            {
                "data": data,
                "largest loss of mean SPE": f"{methods['loss'].max():.4f} ({worst[1]})",
                "candidates, fast / exhaustive": "{candidates:,.0f} / {candidates_exhaustive:,.0f}".format(**totals),
                "exhaustive takes": f"{totals['seconds_exhaustive'] / totals['seconds']:.1f} times as long",
            }
        )
    section("The default search against the exhaustive one", rows)
