"""Compute what a study's checkpoints lack, and gather its results."""

import logging
import time
from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Literal, NamedTuple

import joblib

from bayesnc.study.measures import MeasureFunction
from bayesnc.study.plan import Study
from bayesnc.study.runner.backends import check_installed, run_locally, run_on_dask
from bayesnc.study.runner.identity import Keys, Reuse, code_key, design_key
from bayesnc.study.runner.task import Record, Task
from bayesnc.study.store import results as manifests
from bayesnc.study.store.folder import Checkpoints
from bayesnc.study.store.results import Example, FileFacts, Identity, Manifest, Results, Shard, Timings
from bayesnc.study.usercode.entry import close_sessions
from bayesnc.support.clock import Progress
from bayesnc.support.errors import InputError, counted
from bayesnc.support.machine import machine_bytes

_MOST_EXAMPLES = 12
Performed = Generator[tuple[Task, dict[str, Record]], None, None]

log = logging.getLogger(__name__)


class Resources(NamedTuple):
    """Where to compute. No `jobs` means every core."""

    jobs: int | None = None
    backend: Literal["local", "dask"] = "local"
    scheduler: str | None = None

    def check(self) -> None:
        """Refuse what cannot work."""
        if self.jobs is not None and (not isinstance(self.jobs, int) or (self.jobs < 1 and self.jobs != -1)):
            raise InputError(f"--jobs must be at least 1, or -1 for every core, not {self.jobs!r}")
        if self.backend not in ("local", "dask"):
            raise InputError(f"--backend must be local or dask, not {self.backend!r}")
        if self.scheduler and self.backend != "dask":
            raise InputError("--scheduler needs --backend dask")
        if self.backend == "dask":
            check_installed()

    def workers(self, study: Study, tasks: int) -> int:
        """Decide the number of workers: no more than there are tasks, and by default no more than fit in memory."""
        fitting = int(machine_bytes() // max(map(study.worker_bytes, study.data)))
        return max(1, min(tasks, min(joblib.cpu_count(), fitting) if self.jobs in (None, -1) else self.jobs or 1))


def execute(study: Study, tasks: list[Task], resources: Resources, progress: Progress | None) -> Performed:
    """Perform the tasks, and yield each with its records as it finishes. It leaves no process behind."""
    if not tasks:
        return
    # Every replicate of one batch comes before the next batch, so that each user's method is loaded once.
    tasks = [task for batch in zip_longest(*(task.in_batches() for task in tasks)) for task in batch if task]
    jobs = resources.workers(study, len(tasks))
    backend = partial(run_on_dask, scheduler=resources.scheduler) if resources.backend == "dask" else run_locally
    report = progress or (lambda done, total: None)
    report(0, len(tasks))
    with ExitStack() as cleanup:
        cleanup.callback(close_sessions)
        for done, (index, records) in enumerate(cleanup.enter_context(closing(backend(tasks, jobs))), 1):
            yield tasks[index], records
            report(done, len(tasks))


def run_study(study: Study, folder: Path, shard: Shard, resources: Resources, progress: Progress | None) -> Results:
    """Reuse what the folder holds, compute the rest, and store each replicate as it finishes."""
    began = time.perf_counter()
    keys = Keys.of(study)
    checkpoints = Checkpoints(folder)
    records: dict[Identity, Record] = {}
    tasks = []
    reuse = Reuse(study)
    # Data sets alternate, so that the time left is easy to foresee; the largest go first, so that the end is short.
    largest_first = sorted(study.data, key=study.worker_bytes, reverse=True)
    for number in manifests.shard_numbers(study.config.replicates, shard):
        for data in largest_first:
            stored = checkpoints.load(keys.data[data.name], number)
            whole = Task.of(study, data, number)
            wanted = []
            for method in whole.methods:
                record = stored.get(keys.methods[method.id])
                if record is None or not reuse.allows(record, whole, method):
                    wanted.append(method)
                else:
                    records[data.name, method.id, number] = record
            if wanted:
                tasks.append(replace(whole, methods=wanted))

    reused = len(records)
    computed = sum(len(task.methods) for task in tasks)
    log.info("reused %s; %s to compute", counted(reused, "stored fit"), f"{computed:,}")
    if study.code and any(checkpoints.files()):
        log.info("%s", reuse.describe())
    with closing(execute(study, tasks, resources, progress)) as finished:
        for task, new in finished:
            checkpoints.add(keys.data[task.data.name], task.number, {keys.methods[name]: new[name] for name in new})
            records |= {(task.data.name, method, task.number): record for method, record in new.items()}

    seconds = {data.name: {method.id: 0.0 for method in study.methods_for(data)} for data in study.data}
    shared = dict.fromkeys(seconds, 0.0)
    for (name, method_id, _), record in records.items():
        seconds[name][method_id] += record["seconds"] or 0.0
        shared[name] += record["shared_seconds"]
    counts = {"workers": resources.workers(study, len(tasks)), "computed": computed, "reused": reused}
    timings = Timings(wall=time.perf_counter() - began, methods=seconds, shared=shared, stand_alone=True, **counts)
    rows = [{"data": d, "method": m, "replicate": k, **record["row"]} for (d, m, k), record in records.items()]
    manifest = _manifest(study, keys, shard, timings, _r_versions(records.values()))
    return Results(manifest, rows, _examples(study, records), {key: fit["seconds"] for key, fit in records.items()})


def _manifest(study: Study, keys: Keys, shard: Shard, timings: Timings, r_versions: dict[str, str]) -> Manifest:
    measures = [measure for measure in study.config.metrics if isinstance(measure, MeasureFunction)]
    tables = study.tables.items()
    return Manifest(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        config=study.config,
        home=study.folder,
        data=keys.data,
        methods=keys.methods,
        shard=shard,
        files={name: FileFacts(key=design_key(own), rows=len(own.y), columns=own.X.shape[1]) for name, own in tables},
        designs=list(map(study.design, study.data)),
        published=study.published,
        meanings={measure.id: study.code[measure.code].facts["summary"] for measure in measures},
        code=code_key(),
        versions=manifests.versions() | r_versions,
        machine=manifests.machine(),
        timings=timings,
    )


def _r_versions(records: Iterable[Record]) -> dict[str, str]:
    """Find the versions of R, and of the packages that it loaded.

    Those that come with R have its version, and are left out.
    """
    all_marks = (marks for record in records for marks in record.get("loaded", []))
    versions = {name: mark.split()[0] for marks in all_marks for name, mark in marks.items() if name.startswith("R:")}
    own = versions.get("R:base")
    return {"R": own} | {name: mark for name, mark in sorted(versions.items()) if mark != own} if own else {}


def _examples(study: Study, records: dict[Identity, Record]) -> list[Example]:
    """Gather what the figures show of replicate 1 of the first data sets.

    That is every Algorithm 1 fit, and the search of the first method that has one.
    """
    examples = []
    for data in study.data[:_MOST_EXAMPLES]:
        searched = False
        for method in study.methods:
            found = dict(records.get((data.name, method.id, 1), {}).get("example") or {})
            if searched:
                found.pop("search", None)
            searched |= "search" in found
            if found:
                examples.append(Example(data=data.name, method=method.id, **found))
    return examples
