"""Read a column as numbers, with one decimal mark and one unit."""

import math
import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.tables.numbers import Amount, decimal_mark, detection_limit, is_currency, parse_amount
from bayesnc.tables.table import TEXT, Table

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
    """If the file shows no mark, `remembered` is the one to assume, or ASK. Without `asks`, it is a point."""
    cells = table.columns[column]
    nowhere = np.zeros(len(cells), bool)
    if cells.dtype != TEXT:
        return Amounts(cells, nowhere, ".", {"": 0}, nowhere, nowhere)
    mark = table.decimal or table.shown_mark
    # Python reads 2020_01 as a number; people do not.
    if not any((np.strings.find(cells, sign) >= 0).any() for sign in ("_" if mark == "." else "_.")):
        with suppress(ValueError):
            values = np.where((cells == "") | (cells == "NA") | (cells == "?"), "nan", cells).astype(np.float64)
            first = {"": int(scaled.argmax())} if (scaled := np.abs(values) > 0).any() else {}
            return Amounts(values, nowhere, mark, first, nowhere, nowhere)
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
    other_unit = np.array([bool(one and _has_scale(one) and one.unit not in allowed) for one in amounts], bool)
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
    """No cell settles it. 1,234 is then a thousand if commas also separate; and 1.234 is not, if all is as usual."""
    marked = (text for text in dict.fromkeys(texts) if "," in text or "." in text)
    unclear = next(
        (t for t in marked if (a := parse_amount(t, ".")) and a.value == a.value and a != parse_amount(t, ",")), None
    )
    if unclear is None or remembered in (".", ","):
        return None if unclear is None else remembered
    if "," in unclear:
        sign = "comma"
        asks = table.delimiter != ","
    else:
        beside_whole = any(re.fullmatch(r"\D*[1-9]\d{0,2}[^\d.,]*", text) for text in texts)
        sign = "point"
        asks = table.delimiter == ";" or (beside_whole and table.delimiter != ",")
    if asks or remembered == ASK:
        cause = f"the {sign} in {unclear!r} may mark decimals or thousands; pass --decimal , or --decimal ."
        raise table.error(texts.index(unclear), column, cause)
    if "," in unclear or beside_whole:
        role = "thousands" if "," in unclear else "decimals"
        table.notes.append(f"read the {sign} in {unclear!r} as marking {role}; if not, pass --decimal ,")
    return "."
