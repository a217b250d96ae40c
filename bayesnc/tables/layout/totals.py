"""Rows that sum up other rows. One is a total if a label says so and it adds up: Average alone can be a category.

    region   sales   cost
    north    10      4
    south    20      5
    Total    30      9

A row adds up if its numbers match, to the digits shown, a statistic of the rows above it, of those since the last
label, or of all the data. A row that has only the label, or only the arithmetic, gets a note at most.
"""

import re
from collections import Counter
from functools import partial
from itertools import compress

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.tables.columns.amounts import read_amounts
from bayesnc.tables.table import TEXT, Table

_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_LABEL = re.compile(
    r"(.* )?(sub-?)?(total[se]?|sum(me?|a)?|gesamt|average|avg|mean|median|min(imum)?|max(imum)?|std|sd|stdev|count"
    r"|mittelwert|durchschnitt|moyenne|promedio|m[eé]dia|gemiddelde)\b.{0,30}",
    re.IGNORECASE,
)
#: A label is looked for in this many of the first columns, and the last row is added up in as many.
_COLUMNS = 12
#: Examining a row takes a pass over the table, so their number times its length is kept below this.
_WORK = 5_000_000
#: What a row under the table may be, besides sums.
_STATISTICS = (np.mean, np.median, np.min, np.max, np.std, partial(np.std, ddof=1), len)


def drop_totals(table: Table) -> None:
    """Remove the totals with a note, and note the rows that may be some."""
    labels = total_labels(table)
    totals = find_totals(table, labels)
    for row, label in totals.items():
        table.notes.append(f"skipped {table.where(row)} ({label[:40]!r}): it is a total or a summary of other rows")
    last = len(table) - 1
    doubts = {row: "does not add up" for row, label in labels.items() if row not in totals and _TOTAL.fullmatch(label)}
    if last > 4 and last not in labels and not table.sparse_width and _may_close(table.columns[0]):
        values = _numbers(table, min(len(table.names), _COLUMNS))
        if np.isfinite(values[:, -1]).sum() > 1 and _adds_up(values[:, -1], values[:, :-1]):
            doubts[last] = "matches the sums or the means of the rows above, but has no label such as Total"
    for row, cause in list(doubts.items())[-1:]:
        table.notes.append(f"{table.where(row)} is kept: it {cause}; if it is not data, {table.skipping([row])}")
    table.keep_rows(~np.isin(np.arange(len(table)), list(totals)))


def find_totals(table: Table, labels: dict[int, str]) -> dict[int, str]:
    """Return those of the labelled rows that add up."""
    if not labels:
        return {}
    values = _numbers(table, len(table.names))
    data = np.delete(np.arange(len(table)), list(labels))
    totals = {}
    for row in sorted(labels)[-(3 + _WORK // len(table)) :]:
        above, previous = data[data < row], max((other for other in labels if other < row), default=-1)
        closes = above.size == data.size
        spans = (values[:, rows] for rows in (above, above[above > previous], data))
        # Under the table, Total needs only one column that adds up: beside it there may be rates or years.
        one_sum_will_do = closes and bool(_TOTAL.fullmatch(labels[row]))
        if any(_adds_up(values[:, row], span, closes, one_sum_will_do) for span in spans):
            totals[row] = labels[row]
    return totals


def total_labels(table: Table) -> dict[int, str]:
    """The rows that have a word such as Total. One that heads many rows is a category, unless it says subtotal."""
    labels: dict[int, str] = {}
    for j in range(0 if table.sparse_width else min(_COLUMNS, len(table.names))):
        counts = Counter(texts := table.texts(j) if table.columns[j].dtype == TEXT else [])
        words = filter(_LABEL.fullmatch, counts)
        rare = {word for word in words if counts[word] <= (len(texts) / 3 if "total" in word.lower() else 1)}
        labels = {row: text for row, text in enumerate(texts if rare else ()) if text in rare} | labels
    return labels


def _may_close(column: np.ndarray) -> bool:
    """Whether the last value may be the sum or the mean of the others: a quick look at one column."""
    if column.dtype == TEXT or not np.isfinite(column).all():
        return True
    return _near(column[-1], column[:-1].sum(), column.size**0.5) or _near(column[-1], column[:-1].mean())


def _numbers(table: Table, width: int) -> Floats:
    return np.array([read_amounts(table, column, asks=False).values for column in range(width)])


def _adds_up(row: Floats, columns: Floats, closes: bool = False, one_sum_will_do: bool = False) -> bool:
    """Whether each of a row's numbers is the sum or the mean of its column; or if it `closes`, any one statistic."""
    pairs = [(value, own[np.isfinite(own)]) for value, own in zip(row, columns, strict=True) if np.isfinite(value)]
    if not (pairs := [(value, own) for value, own in pairs if own.size > 1]):
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        sums = [_near(value, own.sum(), own.size**0.5 * (value % 1 != 0)) for value, own in pairs]
        means = [_near(value, own.mean()) for value, own in pairs]
        # A mean lies among the data, so one alone proves little. A sum beyond all of its parts is hardly by chance.
        beyond = any(abs(value) > np.abs(own).max() for value, own in compress(pairs, sums))
        if beyond and (one_sum_will_do or all(map(max, sums, means))):
            return True
        if not closes:
            return all(means) and sum(value not in own for value, own in pairs) > 1
        statistics = _STATISTICS if len(pairs) > 1 else ()
        return any(all(_near(value, float(statistic(own))) for value, own in pairs) for statistic in statistics)


def _near(shown: float, exact: float, roundings: float = 1.0) -> bool:
    """Whether a number is the exact one, but for so many roundings to its last digit."""
    last_digit = 10.0 ** -len(f"{shown:.10f}".rstrip("0").partition(".")[2])
    return bool(abs(shown - exact) <= 0.51 * roundings * last_digit + 1e-9 * abs(exact))
