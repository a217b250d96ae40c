"""Read a column as numbers, with one decimal mark and one unit."""

import math
import re
from collections import Counter
from collections.abc import Container
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import counted, listing, option
from bayesnc.tables.numbers import Amount, decimal_mark, detection_limit, is_currency, parse_amount
from bayesnc.tables.table import TEXT, Table, tidy

#: In place of a mark: there is reason to doubt the usual one.
ASK = "?"
#: With so few different values, those in several units (1 day, 2 weeks) are categories.
_FEW = 12
_CODE = re.compile(r"\d+[^\W\d]\w*")


class Amounts(NamedTuple):
    """A column, as far as it is numbers."""

    values: Floats  #: NaN where there is none
    words: np.ndarray  #: where there is a word instead
    decimal: str | None  #: None if nothing shows it
    units: dict[str, int]  #: each with the first row that has it, the commonest first. A bare zero has none
    other_unit: np.ndarray  #: where a number is not in the commonest unit
    limits: np.ndarray  #: where it is written as below a limit. Those are words, unless the user says how to read them

    @property
    def faulty(self) -> np.ndarray:
        """Where a cell cannot be used as it is."""
        return self.words | self.other_unit | np.isinf(self.values)

    @property
    def unit(self) -> str:
        """The first unit that the column's cells carry, or nothing."""
        return next(filter(None, self.units), "")


def read_amounts(table: Table, column: int, remembered: str | None = None, asks: bool = True) -> Amounts:
    """Read a column as numbers.

    If the file shows no mark, `remembered` is the one to assume, or ASK. Without `asks`, it is a point.
    """
    cells = table.columns[column]
    nowhere = np.zeros(len(cells), bool)
    mark = table.decimal or table.shown_mark
    is_text = cells.dtype == TEXT
    # Python reads 2020_01 as a number; people do not.
    if not is_text or not any((np.strings.find(cells, sign) >= 0).any() for sign in ("_" if mark == "." else "_.")):
        with suppress(ValueError):
            spelt = np.where((cells == "") | (cells == "NA") | (cells == "?"), "nan", cells) if is_text else cells
            values = spelt.astype(float, copy=False)
            row = 0 if abs(values[0]) > 0 else int((np.abs(values) > 0).argmax())
            first = {"": row} if abs(values[row]) > 0 else {}
            return Amounts(values, nowhere, mark if is_text or table.delimiter else ".", first, nowhere, nowhere)
    texts = table.texts(column)
    stated = {text: limit for text in set(texts) if (limit := detection_limit(text))}
    limits = np.array([text in stated for text in texts], bool)
    if table.below_limit:
        texts = [stated.get(text, text) for text in texts]
    counts = Counter(texts)
    mark = table.decimal or decimal_mark(counts) or mark
    mark = mark or (_assumed_mark(table, column, texts, remembered) if asks else None)
    parsed = {text: parse_amount(text, mark or ".") for text in counts}
    if table.delimiter is None:  # beside any text, a workbook's own numbers have points
        parsed = {text: amount or parse_amount(text, ".") for text, amount in parsed.items()}
    parsed = _without_codes(parsed)
    units: Counter[str] = Counter()
    firsts: dict[str, str] = {}
    for text, amount in parsed.items():
        if _has_scale(amount) and amount:
            units[amount.unit] += counts[text]
            firsts.setdefault(amount.unit, text)
    amounts = [parsed[text] for text in texts]
    values = np.array([math.nan if amount is None else amount.value for amount in amounts])
    rows = {unit: texts.index(firsts[unit]) for unit, _ in units.most_common(5)}
    if table.below_limit == "half":
        values[limits] /= 2
    usual = next(iter(rows), "")
    named = next(filter(None, rows), "")
    allowed = {"", named} if is_currency(named) else {usual}
    other_unit = np.array([bool(own and _has_scale(own) and own.unit not in allowed) for own in amounts], bool)
    return Amounts(values, np.array([amount is None for amount in amounts], bool), mark, rows, other_unit, limits)


def _has_scale(amount: Amount | None) -> bool:
    return amount is not None and (bool(amount.unit) or abs(amount.value) > 0)


def _without_codes(parsed: dict[str, Amount | None]) -> dict[str, Amount | None]:
    """Letters after a number are a unit if they are the same throughout. 1st and 2nd, or 12A and 7B, are words."""
    units = {amount.unit for amount in parsed.values() if amount and _has_scale(amount)}
    letters = {unit for unit in units if unit not in ("", "%") and not is_currency(unit)}
    lettered = {text for text, amount in parsed.items() if amount and amount.unit in letters}
    mostly_words = 2 * sum(amount is None for amount in parsed.values()) > len(parsed)
    if mostly_words or (len(units) > 1 and (len(parsed) <= _FEW or all(map(_CODE.fullmatch, lettered)))):
        return parsed | dict.fromkeys(lettered)
    return parsed


def _assumed_mark(table: Table, column: int, texts: list[str], remembered: str | None) -> str | None:
    """Choose a decimal mark where no cell settles it.

    1,234 is then a thousand if commas also separate; and 1.234 is not, if all is as usual.
    """
    marked = ((text, parse_amount(text, ".")) for text in dict.fromkeys(texts) if "," in text or "." in text)
    numbers = ((text, amount) for text, amount in marked if amount and not math.isnan(amount.value))
    unclear = next((text for text, amount in numbers if amount != parse_amount(text, ",")), None)
    if unclear is None or remembered in (".", ","):
        return None if unclear is None else remembered
    if "," in unclear:
        sign, asks = "comma", table.delimiter != ","
    else:
        beside_whole = any(re.fullmatch(r"\D*[1-9]\d{0,2}[^\d.,]*", text) for text in texts)
        sign, asks = "point", table.delimiter == ";" or (beside_whole and table.delimiter != ",")
    if asks or remembered == ASK:
        cause = f"the {sign} in {unclear!r} may mark decimals or thousands; pass --decimal , or --decimal ."
        raise table.error(texts.index(unclear), column, cause)
    if "," in unclear or beside_whole:
        role = "thousands" if "," in unclear else "decimals"
        table.notes.append(f"read the {sign} in {unclear!r} as marking {role}; if not, pass --decimal ,")
    return "."


# Cells that are not numbers in columns of numbers. They are reported all at once, with what would mend them.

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
    """Read one column that must be numbers, with NaN where they are missing."""
    marks = NonNumbers(table)
    values = marks.numbers(column)
    marks.check()
    return values
