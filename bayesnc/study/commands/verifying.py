"""Check a run's folder: recompute its replicates, and rebuild its summary and tables from them."""

import csv
import io
import logging
import math
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

from bayesnc.study.report.findings import ranges
from bayesnc.study.report.page import Analysis
from bayesnc.study.report.summary import Summary
from bayesnc.study.report.writer import derived_texts
from bayesnc.study.runner.execution import Resources, execute
from bayesnc.study.runner.identity import code_key, restore_study
from bayesnc.study.runner.task import Task
from bayesnc.study.store.results import FORMAT_VERSION, REPLICATES, Manifest, Results, Row, identity
from bayesnc.support.clock import Progress
from bayesnc.support.errors import InputError
from bayesnc.support.files import read_text

#: Another processor or BLAS rounds differently, which moves a result by about 1e-10 of its size.
TOLERANCE = 1e-6
#: For numbers that are rounding error themselves, such as the difference between two methods that tie.
_NEAR_ZERO = 1e-12

log = logging.getLogger(__name__)


def verify(
    folder: Path, replicates: int | None, allow_code: bool, resources: Resources, progress: Progress | None = None
) -> tuple[int, int, list[str]]:
    """Recompute the first `replicates` of each data set, or all, from the manifest. No checkpoint is read.

    Return how many fits were recomputed, how many are stored, and each difference that was found.
    """
    resources.check()
    if replicates is not None and replicates < 1:
        raise InputError(f"--replicates must be at least 1, not {replicates}")
    manifest = Manifest.load(folder)
    study = restore_study(manifest, allow_code)
    try:
        results = Results.load(folder)
    except InputError as damage:
        return 0, 0, [str(damage)]
    missing = results.missing(manifest.numbers())
    differences = [f"{REPLICATES}: {data}: rows are missing for replicates {ranges(missing[data])}" for data in missing]
    differences += _derived_differences(folder, results)

    stored = {identity(row): row for row in results.rows}
    checked, found = 0, []
    # The search of an earlier release tried other candidates on its way, which is no difference in a result.
    # Nor did it count Algorithm 2's empty model as an edge.
    changed = tuple(name for name, since in (("candidates", 4), ("edge", 5)) if manifest.format_version < since)
    columns = [column for column in manifest.config.columns[3:-1] if not column.endswith(changed)]
    tasks = [
        Task.of(study, data, number, methods)
        for number in manifest.numbers()[:replicates]
        for data in study.data
        if (methods := [method for method in study.methods if (data.name, method.id, number) in stored])
    ]
    for task, records in execute(study, tasks, resources, progress):
        for method, record in records.items():
            key = (task.data.name, method, task.number)
            checked += 1
            found += [(key, what) for what in _row_differences(stored[key], record["row"], columns)]
    differences += ["{}: {} {}, replicate {}: {}".format(REPLICATES, *key, what) for key, what in sorted(found)]
    if found and manifest.code != code_key():
        log.info("this run was made with other versions of the code: %s", manifest.versions)
    return checked, len(stored), differences


def _row_differences(old: Row, new: Row, columns: list[str]) -> Iterator[str]:
    if new["status"] == "error" != old["status"]:
        yield f"recomputing it raised {new['message']}"
        return
    for column in columns:
        if not _same(old[column], new.get(column)):
            yield f"{column} is {_shown(old[column])}, but recomputes as {_shown(new.get(column))}"


def _same(old: object, new: object, near_zero: float = 0.0) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=near_zero)
    return old == new


def _shown(value: object) -> str:
    return "empty" if value in (None, "") else f"{value:.10g}" if isinstance(value, float) else str(value)


def _derived_differences(folder: Path, results: Results) -> Iterator[str]:
    """An earlier release laid its tables out otherwise, so of its folders only the CSV files' columns are checked."""
    is_current = results.manifest.format_version == FORMAT_VERSION
    for name, expected in derived_texts(Analysis(Summary(results))).items():
        if not is_current and not (name.endswith(".csv") and (folder / name).exists()):
            continue
        try:
            actual = read_text(folder / name, limit_mb=256)
        except InputError as absent:
            yield str(absent)
            continue
        if not is_current:
            # Up to format 4, a tie in a measure such as power was a share of its size, and not of its room to improve.
            left_out = {"verdict"} if name == "comparisons.csv" else set()
            header = next(csv.reader(io.StringIO(actual, newline=None)), [])
            actual, expected = (_with_columns(text, header, left_out) for text in (actual, expected))
        compare = _csv_differences if name.endswith(".csv") else _line_differences
        yield from (f"{name}, line {line}: {what}" for line, what in compare(actual, expected))


def _with_columns(table: str, header: list[str], left_out: set[str]) -> str:
    with io.StringIO() as text:
        writer = csv.DictWriter(text, [name for name in header if name not in left_out], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(csv.DictReader(io.StringIO(table, newline=None)))
        return text.getvalue()


def _line_differences(actual: str, expected: str) -> Iterator[tuple[int, str]]:
    for line, (old, new) in enumerate(zip_longest(actual.splitlines(), expected.splitlines(), fillvalue=""), 1):
        if old.split() != new.split():
            yield line, f"{' '.join(old.split())!r}, but {REPLICATES} gives {' '.join(new.split())!r}"


def _csv_differences(actual: str, expected: str) -> Iterator[tuple[int, str]]:
    olds, news = (list(csv.reader(io.StringIO(text, newline=None))) for text in (actual, expected))
    for line, (old, new) in enumerate(zip_longest(olds, news, fillvalue=list[str]()), 1):
        if len(old) != len(new):
            yield line, f"{','.join(old)!r}, but {REPLICATES} gives {','.join(new)!r}"
            continue
        for column, before, after in zip(news[0], old, new, strict=False):
            if before != after and not _same(_number(before), _number(after), _NEAR_ZERO):
                yield line, f"{new[0]} {new[1]}: {column} is {_shown(before)}, but {REPLICATES} gives {_shown(after)}"


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
