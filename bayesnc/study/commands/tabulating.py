"""`bayesnc table`: one table from a run's folder."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bayesnc.study.report.for_papers import paper_table
from bayesnc.study.report.summary import Summary
from bayesnc.study.store.results import TIMINGS, Results
from bayesnc.support.errors import InputError, suggestion


@dataclass(frozen=True)
class TableOptions:
    """The command's options."""

    measure: str | None
    data: Sequence[str]
    methods: Sequence[str]
    by_data: bool
    digits: int | None
    caption: str | None
    label: str | None
    as_latex: bool
    relative_to: str | None = None


def table_text(folder: Path, options: TableOptions) -> str:
    """The table. Its data sets and methods come in the order in which they were asked for."""
    if options.digits is not None and not 0 <= options.digits <= 12:
        raise InputError(f"--digits must be from 0 to 12, not {options.digits}")
    if options.label is not None and not re.fullmatch(r"[A-Za-z0-9:._/+ -]+", options.label):
        raise InputError(f"--label may have letters, digits, spaces and : . _ / + - only, unlike {options.label!r}")
    results = Results.load(folder)
    whole = results.manifest.study()
    study = whole.ordered(options.data, options.methods)
    other = None if options.relative_to is None else whole.ordered((), [options.relative_to]).methods[0].id
    measure = options.measure
    if measure is not None:
        known = {name.lower(): name for name in ("seconds", *study.config.measures)}
        if measure.lower() not in known:
            raise InputError(f"{folder}: the study has no measure {measure!r}; {suggestion(measure, known.values())}")
        measure = known[measure.lower()]
    if measure == "seconds" and not results.seconds and measure not in study.config.measures:
        raise InputError(f"{folder}: it has no {TIMINGS}, as before version 0.4; run the study again to time each fit")
    one = paper_table(Summary(results, study, other), measure, options.by_data, options.digits)
    if not any(line.cells for line in one.table.lines):
        raise InputError(f"{folder}: {measure or 'the error'} is undefined for all of these data sets and methods")
    one = replace(one, caption=options.caption or one.caption, label=options.label or one.label)
    return one.latex() if options.as_latex else one.markdown()
