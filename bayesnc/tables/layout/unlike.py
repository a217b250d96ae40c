"""Rows and values that are unlike the rest. Nothing here is certain, so they get a note, and stay."""

import re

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
_COLUMNS = 24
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
    names = list(columns)[:: 1 + (len(columns) - 1) // _COLUMNS] if columns else []
    gaps = np.zeros((len(names), len(table)))
    for own, name in zip(gaps, names, strict=True):
        own[:] = np.maximum(_gaps(columns[name]), _gaps(-columns[name]))
    far = gaps > _FAR
    rows = np.flatnonzero((far.sum(axis=0) >= max(len(names) / 3, 2)) | (gaps[:1] > _FAR_ALONE).any(axis=0))[:_FEW_ROWS]
    if rows.size:
        where = listing(map(table.where, rows))
        within = listing((repr(name) for name, own in zip(names, far, strict=True) if own[rows].any()), 4)
        table.notes.append(
            f"values on {where} are far beyond all the others, in {within}; "
            f"if they are not data, {table.skipping(rows)}"
        )


def _gaps(values: Floats) -> Floats:
    """For the highest few: the widest gap below each, over the range of the values under that gap."""
    gaps = np.zeros(values.size)
    known = np.flatnonzero(~np.isnan(values))
    few = min(_FEW_ROWS, known.size // 5)
    if not few or np.unique(values[known[:500]]).size < _DISTINCT + few:
        return gaps
    top = known[np.argpartition(values[known], -few - 1)[-few - 1 :]]
    top = top[np.argsort(values[top])]
    gaps[top[1:]] = np.maximum.accumulate(np.diff(values[top]) / (values[top[:-1]] - values[known].min()))
    return gaps


def note_codes_for_missing(table: Table, names: list[str], values: Floats) -> None:
    """Such as -9 among positive numbers, or 999 far above the rest. `values` has a row for each name."""
    found: dict[str, list[str]] = {}
    for ends in (np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)):
        codes = [
            end for end in np.unique(ends[ends == np.round(ends)]).tolist() if re.fullmatch(r"-?9+8?|-1", f"{end:.0f}")
        ]
        for j in np.flatnonzero(np.isin(ends, codes))[:1000].tolist():
            rest = values[j][(values[j] != ends[j]) & ~np.isnan(values[j])]
            distinct = np.unique(rest[:500]).size
            is_only_negative = ends[j] < 0 <= rest.min(initial=0) and (ends[j] != -1 or distinct > _DISTINCT)
            if distinct > 1 and (is_only_negative or (ends[j] != -1 and np.abs(rest - ends[j]).min() >= np.ptp(rest))):
                found.setdefault(f"{ends[j]:.0f}", []).append(names[j])
    for code, columns in found.items():
        note_code(table, code, columns)


def note_code(table: Table, code: str, columns: list[str]) -> None:
    """Say that a value may be a code for missing."""
    way = option("--na", code)
    table.notes.append(
        f"{code!r} in {listing(map(repr, columns))} is taken as a value; if it means missing, pass {way}"
    )
