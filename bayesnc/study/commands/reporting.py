"""From stored results, with no fitting: `report` rebuilds a report or merges shards, and `table` prints one table."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from bayesnc.study.commands.running import report_on
from bayesnc.study.config import Config
from bayesnc.study.report.findings import ranges
from bayesnc.study.report.summary import Summary
from bayesnc.study.report.tables import paper_table
from bayesnc.study.store.folder import Checkpoints, claim
from bayesnc.study.store.results import MANIFEST, TIMINGS, Identity, Manifest, Results, Row, Timings, identity
from bayesnc.support.errors import InputError, listing, suggestion
from bayesnc.support.report.tables import ReportTable

# Rebuild a run's report, or merge shards into one run.


def rebuild(folders: Sequence[Path], out: Path | None, partial: bool = False) -> Summary:
    """Report on one folder, or on several as the shards of one study. Nothing is fitted or imported."""
    folders = list({folder.resolve(): folder for folder in folders}.values())
    if out is None and len(folders) > 1:
        raise InputError("merging shards needs --out, the folder for the whole study")
    parts = [Results.load(folder) for folder in folders]
    results = parts[0] if len(parts) == 1 else _merge(folders, parts, partial)
    out = out or folders[0]
    others = [folder for folder in folders if folder.resolve() != out.resolve()]
    if others and (out / MANIFEST).exists():
        _check_nothing_lost(out, results)
    with claim(out, results.manifest.study()) as output:
        for folder in others:
            Checkpoints(out).absorb(Checkpoints(folder))
        if others:
            results.save(output)
        return report_on(output)


def _check_nothing_lost(out: Path, results: Results) -> None:
    earlier = Results.load(out)
    covered = set(map(identity, earlier.rows)) <= set(map(identity, results.rows))
    if (_differences(earlier.manifest, results.manifest) or not covered) and not any(Checkpoints(out).files()):
        cause = "it holds other results, with no checkpoints to restore them from"
        raise InputError(f"{out}: {cause}; choose another --out")


def _merge(folders: Sequence[Path], parts: list[Results], partial: bool) -> Results:
    first = parts[0].manifest
    rows: dict[Identity, Row] = {}
    for folder, part in zip(folders, parts, strict=True):
        if differences := _differences(first, part.manifest):
            raise InputError(f"{folders[0]} and {folder} are different studies: they differ in {listing(differences)}")
        for row in part.rows:
            if rows.setdefault(identity(row), row) != row:
                which = "{} {}, replicate {}".format(*identity(row))
                raise InputError(f"{folder}: another folder has a different result for {which}")
    timings = _total_timings([part.manifest.timings for part in parts], len(rows) / sum(len(p.rows) for p in parts))
    manifest = first.model_copy(update={"shard": None, "timings": timings})
    examples = next((part.examples for part in parts if part.examples), [])
    seconds = {key: time for part in parts for key, time in part.seconds.items()}
    merged = Results(manifest, list(rows.values()), examples, seconds)
    if (missing := merged.missing(manifest.numbers())) and not partial:
        lines = [f"  {data}: replicates {ranges(numbers)}" for data, numbers in missing.items()]
        raise InputError("\n".join(["these are missing; run their shards, or pass --partial:", *lines]))
    return merged


def _differences(first: Manifest, other: Manifest) -> list[str]:
    """Name what tells two studies apart. Their order and their names for themselves do not."""
    if (first.data, first.methods, first.config.replicates) == (other.data, other.methods, other.config.replicates):
        return []
    keys = (key for key in Config.model_fields if key not in ("name", "time_limit", "report"))
    settings = [key for key in keys if getattr(first.config, key) != getattr(other.config, key)]
    if first.code != other.code:
        settings.append("the version of bayesnc or its libraries")
    return settings or ["the data, methods or outside code that were run"]


def _total_timings(parts: list[Timings], distinct: float) -> Timings:
    """Add up the shards' timings.

    `distinct` is the share of the rows that are not repeats, which keeps the time for each replicate right.
    """
    methods: dict[str, Counter] = {}
    shared: Counter = Counter()
    for part in parts:
        shared.update({data: seconds * distinct for data, seconds in part.shared.items()})
        for data, times in part.methods.items():
            methods.setdefault(data, Counter()).update({method: time * distinct for method, time in times.items()})
    totals = {key: sum(getattr(part, key) for part in parts) for key in ("wall", "workers", "computed", "reused")}
    return Timings.model_validate({**totals, "methods": methods, "shared": shared, "stand_alone": parts[0].stand_alone})


# `bayesnc table`: one table from a run's folder.


def table_of(
    folder: Path,
    measures: Sequence[str],
    data: Sequence[str],
    methods: Sequence[str],
    relative_to: str | None,
    by_data: bool,
    digits: int | None,
    center: str | None,
    spread: str,
) -> tuple[ReportTable, str, str]:
    """Make a table, with its caption and label. Data sets and methods come in the order that was asked for."""
    if digits is not None and not 0 <= digits <= 12:
        raise InputError(f"--digits must be from 0 to 12, not {digits}")
    results = Results.load(folder)
    whole = results.manifest.study()
    study = whole.ordered(data, methods)
    other = None if relative_to is None else whole.ordered((), [relative_to]).methods[0].id
    known = {name.lower(): name for name in ("seconds", *study.config.measures)}
    for measure in (measure for measure in measures if measure.lower() not in known):
        raise InputError(f"{folder}: the study has no measure {measure!r}; {suggestion(measure, known.values())}")
    measures = list(dict.fromkeys(known[measure.lower()] for measure in measures))
    if "seconds" in measures and not results.seconds and "seconds" not in study.config.measures:
        raise InputError(f"{folder}: it has no {TIMINGS}, as before version 0.4; run the study again to time each fit")
    summary = Summary(results, study, other, center)
    for measure in measures if other else ():
        summary.check_ratio(measure)
    table, caption, label = paper_table(summary, [*measures] or [None], by_data, digits, spread)
    if not any(line.cells for line in table.lines):
        what = " and ".join(measures) or "the error"
        raise InputError(f"{folder}: {what} is undefined for all of these data sets and methods")
    return table, caption, label
