"""Rows that are unlike the rest: totals, which are left out, and far rows or codes for missing, which get a note."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import listing, option
from bayesnc.tables.columns import dates
from bayesnc.tables.columns.amounts import read_amounts
from bayesnc.tables.numbers import is_missing, is_number
from bayesnc.tables.table import TEXT, Table

# Rows that sum up other rows, known by their arithmetic. A label alone is not enough: Average can be a category.
#
#     region   sales   cost
#     north    10      4
#     south    20      5
#     Total    30      9      <- each number is the sum of those above
#
# The rows examined are the last few, and any whose label is a word such as Total or Mean. One is a total if its numbers
# match, to the digits shown, a statistic of the rows that it could sum up: those above it, those since the last
# subtotal, or all the data. `_sums_up` says how good a match must be. If it closes the table as Total, one such number
# is enough.

_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_LETTERS = re.compile(r"[^\W\deE]")
_LABEL = re.compile(
    r"(.* )?(sub-?)?(total[se]?|sum(me?|a)?|gesamt|average|avg|mean|median|min(imum)?|max(imum)?|std|sd|stdev|count"
    r"|mittelwert|durchschnitt|moyenne|promedio|m[eé]dia|gemiddelde)\b.{0,30}",
    re.IGNORECASE,
)
#: How many of the last rows are examined though they have no label, and in how many columns.
_LAST_ROWS = 3
_COLUMNS = 12
#: Examining a row takes a pass over the table, so their number times its length is kept below this.
_WORK = 5_000_000
#: Among no more rows than this, one can match the others' sum or mean by chance.
_FEWEST_ROWS = 4
_STATISTICS: tuple[Callable[[Floats], float], ...] = (
    np.mean,
    np.median,
    np.min,
    np.max,
    np.std,
    lambda x: x.std(ddof=1),
    len,
)


class Totals(NamedTuple):
    """Which rows are totals, and the label of each row."""

    found: np.ndarray
    doubtful: list[int]  #: the rows that would be totals, if anything marked them out
    labels: list[str]


def drop_totals(table: Table) -> None:
    """Remove them, with a note."""
    totals, doubtful, labels = find_totals(table)
    for row in np.flatnonzero(totals).tolist():
        label = f" ({labels[row][:40]!r})" if labels[row] else ""
        table.notes.append(f"skipped {table.where(row)}{label}: it is a total or a summary of other rows")
    if labels and not totals[-1] and _TOTAL.fullmatch(labels[-1]) and labels.count(labels[-1]) == 1:
        kept = f"{table.where(-1)} ({labels[-1]!r}) is kept, as it does not add up"
        table.notes.append(f"{kept}; if it is not data, {table.skipping([-1])}")
    for row in doubtful:
        kept = f"{table.where(row)} is kept, though it matches the sums or the means of the rows above"
        table.notes.append(f"{kept}; if it is not data, {table.skipping([row])}")
    table.keep_rows(~totals)


def find_totals(table: Table) -> Totals:
    """Find which rows are totals."""
    totals = np.zeros(len(table), bool)
    width = min(len(table.names), _COLUMNS)
    if table.sparse_width or not (
        any(table.columns[j].dtype == TEXT for j in range(width)) or _may_close(table.columns[0])
    ):
        return Totals(totals, [], [])
    labels = _labels(table)
    counts = Counter(labels)
    # A word that heads many rows is a category, unless it can only mean a subtotal.
    telling = {
        word
        for word, count in counts.items()
        if _LABEL.fullmatch(word) and (count == 1 or _is_subtotal(word, count, len(labels)))
    }
    labelled = np.array([label in telling for label in labels])
    suspects = labelled | (np.arange(len(table)) >= len(table) - _LAST_ROWS)
    values = np.column_stack([read_amounts(table, column, asks=False).values for column in range(width)])
    doubtful = []
    for row in np.flatnonzero(suspects)[-(_LAST_ROWS + _WORK // len(table)) :].tolist():
        data = ~labelled & ~totals
        data[row] = False
        run = np.flatnonzero(~data[:row]).max(initial=-1) + 1
        spans = [values[:row][data[:row]], *([values[run:row], values[data]] if labelled[row] else [])]
        closing = not data[row:].any() and counts[labels[row]] == 1
        marked = bool(labelled[row] or totals[row - 1] or (labels[0] and not labels[row]))
        totals[row] = any(_sums_up(values[row], span, closing and labelled[row], marked) for span in spans)
        if closing and _TOTAL.fullmatch(labels[row]):
            totals[row] |= any(_sums_up(values[row, [j]], spans[0][:, [j]], False, True) for j in range(width))
        is_telling = len(spans[0]) > _FEWEST_ROWS and np.isfinite(values[row]).sum() > 1
        if is_telling and not totals[row] and not marked and _sums_up(values[row], spans[0], False, True):
            doubtful.append(row)
    return Totals(totals, doubtful, labels)


def _is_subtotal(word: str, count: int, rows: int) -> bool:
    """Whether a label that heads so many rows can be a subtotal's. Each subtotal has at least two rows of its own."""
    return "total" in word.lower() and 3 * count <= rows


def _may_close(column: Floats) -> bool:
    """Whether one of a column's last values is a sum or a mean of those above: a quick look at bare numbers."""
    tops = (column[:end] for end in range(max(len(column) - _LAST_ROWS, 2), len(column)))
    summaries = [(top.sum(), top.size**0.5) for top in tops]
    summaries += [(total / root**2, 1.0) for total, root in summaries]
    last = column[-_LAST_ROWS:]
    return not np.isfinite(column).all() or any(_near(value, *summary) for value in last for summary in summaries)


def _labels(table: Table) -> list[str]:
    """Find each row's label: a word such as Total if it has one, and else its first word."""
    labels = [""] * len(table)
    telling = set[str]()
    for column in reversed([j for j in range(min(_COLUMNS, len(table.names))) if table.columns[j].dtype == TEXT]):
        texts = table.texts(column)
        words = {text for text in filter(_LETTERS.search, set(texts)) if not is_number(text)}
        labels = [
            text if text in words and label not in telling else label for text, label in zip(texts, labels, strict=True)
        ]
        telling |= set(filter(_LABEL.fullmatch, words))
    return labels


def _sums_up(row: Floats, others: Floats, every_statistic: bool, marked: bool) -> bool:
    """Whether each of the row's numbers is the sum or the mean of its column.

    `marked` says that it looks unlike the data.
    """
    pairs = [
        (value, column[np.isfinite(column)]) for value, column in zip(row, others.T, strict=True) if np.isfinite(value)
    ]
    if not pairs or min(column.size for _, column in pairs) < 2:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        sums = [_near(value, column.sum(), column.size**0.5 * (value % 1 != 0)) for value, column in pairs]
        means = [_near(value, column.mean(), 1.0) for value, column in pairs]
        beyond = sum(
            is_sum and abs(value) > np.abs(column).max() for is_sum, (value, column) in zip(sums, pairs, strict=True)
        )
        enough_rows = len(others) > _FEWEST_ROWS
        # A sum that is beyond every value of its column is hardly a coincidence.
        if all(map(max, sums, means)) and beyond and (marked or (sum(sums) > 1 and enough_rows)):
            return True
        # A mean lies among the data, so an ordinary row can match it. It must look unlike them too.
        new_values = sum(value not in column for value, column in pairs)
        if all(means) and marked and new_values > 1 and enough_rows:
            return True
        # A labelled row under the table may be any usual statistic, such as the median.
        if not every_statistic or len(pairs) < 2:
            return False
        return any(all(_near(value, statistic(column), 1.0) for value, column in pairs) for statistic in _STATISTICS)


def _last_digit(shown: float) -> float:
    return 10.0 ** -len(f"{shown:.10f}".rstrip("0").partition(".")[2])


def _near(shown: float, exact: float, roundings: float) -> bool:
    return bool(abs(shown - exact) <= 0.51 * roundings * _last_digit(shown) + 1e-9 * abs(exact))


# Rows and values that are unlike the rest. Nothing here is certain, so they get a note, and stay.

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
    """Return, for the highest few values, the widest gap below each over the range of the values under that gap."""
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
