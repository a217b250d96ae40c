"""Rows and values that are unlike the rest. Nothing here is certain, so they get a note, and stay."""

import re
from collections import Counter

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import listing, option
from bayesnc.tables.columns import dates
from bayesnc.tables.numbers import is_missing
from bayesnc.tables.table import TEXT, Table

#: Values are far if the gap between them and the others is this many times the others' range...
_FAR = 2.0
#: ...and a row is, if it has such values in a third of the columns, or this many times farther still in one.
_FAR_ALONE = 25.0
#: At most this many rows can be far together, and at most this many columns are examined.
_FEW_ROWS = 10
_MOST_COLUMNS = 24
#: So many distinct values make a range that means something.
_DISTINCT = 5


def note_words_among_dates(table: Table, column: int) -> None:
    """A column of dates that is left out is never read, so a title in it would pass for a row."""
    if table.columns[column].dtype != TEXT:
        return
    cells = table.columns[column]
    suspects = set(cells[~np.strings.isdigit(np.strings.lstrip(cells).astype("U1"))].tolist())
    words = [text for text in suspects if not is_missing(text) and not dates.has_shape(text)]
    if words and (rows := np.flatnonzero(np.isin(cells, np.array(words, TEXT)))).size:
        found = f"{table.where(rows[0])} has {cells[rows[0]][:40]!r} among the dates of {table.names[column]!r}"
        table.notes.append(f"{found}; if such a row is not data, {table.skipping(rows[:_FEW_ROWS])}")


def note_far_rows(table: Table, columns: dict[str, Floats]) -> None:
    """Such as totals by region, or a second table in other units. `columns` are the numbers, with the target first."""
    names = list(columns)[:: 1 + (len(columns) - 1) // _MOST_COLUMNS] if columns else []
    gaps = {name: _gaps(columns[name], 1) | _gaps(columns[name], -1) for name in names}
    counts = Counter(row for own in gaps.values() for row in own)
    alone = {row for name in names[:1] for row, gap in gaps[name].items() if gap > _FAR_ALONE}
    if rows := sorted(alone | {row for row in counts if counts[row] >= max(len(names) / 3, 2)})[:_FEW_ROWS]:
        within = listing((repr(name) for name in names if gaps[name].keys() & rows), 4)
        found = f"values on {listing(map(table.where, rows))} are far beyond all the others, in {within}"
        table.notes.append(f"{found}; if they are not data, {table.skipping(rows)}")


def _gaps(values: Floats, sign: int) -> dict[int, float]:
    """Find which of the highest (or lowest) few values are far, each with its gap over the range of the others."""
    known = values[~np.isnan(values)] if np.isnan(values).any() else values
    first, few = np.unique(sign * known[:500]), min(_FEW_ROWS, known.size // 5)
    if not few or first.size < _DISTINCT + few:
        return {}
    top = np.flatnonzero(values >= first[-few - 1] if sign > 0 else values <= -first[-few - 1])
    top = top[np.argsort(sign * values[top])[-few - 1 :]]
    other_end = known.min() if sign > 0 else known.max()
    gaps = np.maximum.accumulate(np.diff(values[top]) / (values[top[:-1]] - other_end))
    return dict(zip(top[1:][gaps > _FAR].tolist(), gaps[gaps > _FAR], strict=True))


def note_codes_for_missing(table: Table, names: list[str], parts: list[Floats]) -> None:
    """Add to the table's `codes` such as -9 among positive numbers, or 999 far above the rest. Write a note for each.

    Between them, the `parts` have a row for each name.
    """
    values = [row for part in parts for row in part]
    for ends in (np.concatenate([end.reduce(part, axis=1) for part in parts]) for end in (np.fmin, np.fmax)):
        whole = np.unique(ends[ends == np.round(ends)]).tolist()
        codes = [end for end in whole if re.fullmatch(r"-?9+8?|-1", f"{end:.0f}")]
        for j in np.flatnonzero(np.isin(ends, codes))[:1000].tolist():
            rest = values[j][(values[j] != ends[j]) & ~np.isnan(values[j])]
            distinct = np.unique(rest[:500]).size
            is_only_negative = ends[j] < 0 <= rest.min(initial=0) and (ends[j] != -1 or distinct > _DISTINCT)
            if distinct > 1 and (is_only_negative or (ends[j] != -1 and np.abs(rest - ends[j]).min() >= np.ptp(rest))):
                table.codes.setdefault(f"{ends[j]:.0f}", []).append(names[j])
    for code, columns in table.codes.items():
        found = f"{code!r} in {listing(map(repr, columns))} is taken as a value"
        table.notes.append(f"{found}; if it means missing, pass {option('--na', code)}")
