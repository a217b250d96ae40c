"""Cells that are not numbers in columns of numbers. They are reported all at once, with what would mend them."""

from collections import Counter
from collections.abc import Container

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import counted, listing, option
from bayesnc.tables.columns.amounts import Amounts, read_amounts
from bayesnc.tables.numbers import detection_limit
from bayesnc.tables.table import TEXT, Table, tidy

#: At most this many marks are spelt out, and this many columns for each.
_MARKS = 30
_COLUMNS = 8
#: A spreadsheet fills a cell that it cannot show with 255 of #. A longer text than this is no mark.
_LONGEST = 300


class NonNumbers:
    """Gathers them as the columns are read. `check` then raises one error."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._read = 0
        self._below_limit = 0
        self._faulty: dict[int, Amounts] = {}

    @property
    def any(self) -> bool:
        """Whether there is one so far."""
        return bool(self._faulty)

    def numbers(self, column: int, amounts: Amounts | None = None) -> Floats:
        """A column's values, with NaN where they are missing or faulty."""
        amounts = amounts or read_amounts(self._table, column)
        self._read += 1
        if self._table.columns[column].dtype != TEXT and not np.count_nonzero(np.isinf(amounts.values)):
            return amounts.values
        self._below_limit += int(amounts.limits.sum())
        if not (faulty := amounts.faulty).any():
            return amounts.values
        self._faulty[column] = amounts
        return np.where(faulty, np.nan, amounts.values)

    def check(self, are_predictors: Container[int] = ()) -> None:
        """A predictor may not be numbers after all."""
        table = self._table
        if not self._faulty:
            if table.below_limit and self._below_limit:
                how = "half of it" if table.below_limit == "half" else "the limit itself"
                table.notes.append(f"read {counted(self._below_limit, 'value')} below a limit as {how}")
            return
        places: dict[str, Counter[str]] = {}
        by_row = np.zeros(len(table), np.int64)
        for column, amounts in self._faulty.items():
            texts = table.texts(column)
            by_row += amounts.faulty & ~amounts.limits
            for row in np.flatnonzero(amounts.faulty).tolist():
                places.setdefault(texts[row], Counter())[table.names[column]] += 1
        column, amounts = next(iter(self._faulty.items()))
        row = int(amounts.faulty.argmax())
        lines = [self._cause(row, column, amounts)]
        if sum(where.total() for where in places.values()) > 1:
            lines[0] += ". In all, these cannot be read as numbers:"
            lines += _inventory(places)
        names = [table.names[column] for column in self._faulty if column in are_predictors]
        others = f"pass {option('--categorical', *names)}, or {option('--drop', *names)}, for what is not numbers"
        lines.append(self._advice(list(places), by_row, others * bool(names)))
        raise table.error(row, column, "\n".join(lines) if len(lines) > 2 else "; ".join(lines))

    def _cause(self, row: int, column: int, amounts: Amounts) -> str:
        texts = self._table.texts(column)
        if amounts.other_unit[row]:
            usual = next(iter(amounts.units.values()))
            return f"{texts[row]!r} is not in the same unit as {texts[usual]!r} on {self._table.where(usual)}"
        return f"{texts[row]!r} " + ("is not a number" if amounts.words[row] else "is infinite")

    def _advice(self, marks: list[str], by_row: np.ndarray, others: str) -> str:
        ways = ["correct the file"]
        # A row with words in most of its columns of numbers is a title or a header.
        headings = np.flatnonzero(2 * by_row > max(self._read, 2))
        if 0 < headings.size <= _MARKS:
            ways.append(f"{self._table.skipping(headings)} for what is no row of data")
        limits = [mark for mark in marks if detection_limit(mark)]
        if limits:
            ways.append(f"pass --below-limit half or --below-limit limit to read {limits[0]!r} as a number")
        rest = [mark for mark in marks if mark not in limits] or limits
        if typable := [tidy(mark) for mark in rest if len(mark) <= _LONGEST and tidy(mark).isprintable()]:
            ways.append(f"pass {option('--na', *typable)} for what means missing")
        if not headings.size and 0 < np.count_nonzero(by_row) <= _COLUMNS:
            ways.append(f"{self._table.skipping(np.flatnonzero(by_row))} to leave out such rows")
        return "; or ".join([*ways, others] if others else ways)


def _inventory(places: dict[str, Counter[str]]) -> list[str]:
    commonest = sorted(places, key=lambda mark: -places[mark].total())
    lines = [
        f"  {mark[:40]!r} in {listing((f'{name!r} ({count:,})' for name, count in places[mark].items()), _COLUMNS)}"
        for mark in commonest[:_MARKS]
    ]
    if rest := commonest[_MARKS:]:
        columns = dict.fromkeys(repr(name) for mark in rest for name in places[mark])
        lines.append(f"  and {len(rest):,} more, in {listing(columns, _MARKS)}")
    return lines


def strict_numbers(table: Table, column: int) -> Floats:
    """One column that must be numbers, with NaN where they are missing."""
    marks = NonNumbers(table)
    values = marks.numbers(column)
    marks.check()
    return values
