"""Decide what a column is, once: a number, a date, a category or an identifier."""

import math
import re
from collections import Counter
from functools import partial

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import listing, option
from bayesnc.tables import rows
from bayesnc.tables.columns import dates
from bayesnc.tables.columns.amounts import Amounts, NonNumbers, read_amounts
from bayesnc.tables.columns.categories import MISSING, UNSEEN, find_levels, level_codes
from bayesnc.tables.layout.odd_rows import note_words_among_dates
from bayesnc.tables.numbers import is_mark, is_missing, is_number, may_mean_missing
from bayesnc.tables.table import Column, Table

_ALWAYS_LABEL = re.compile(r"(?i:id|uuid|row[ _.]?(names?|id|num(ber)?)|unnamed: ?0|\.\.\.1)")
_LABEL_IF_DISTINCT = re.compile(
    r".*[a-z](Id|ID)|[A-Z]{1,3}ID|(?i:(.*[ _.-])?(id|no\.?|nr\.?)|id[ _.-].*|index|idx|row|obs|#|key|record|case|serial"
    r"|order|seq|(patient|subject|sample|participant|customer)([ _.-]?(id|number|code))?)"
)
#: A counter rises by one in this share of its steps. The others are rows that have been removed.
_COUNTING = 0.8
#: Among more levels than this, one such as ND is more likely a state than a code for missing.
_FEW_LEVELS = 20
_DATE_NAME = re.compile(r"(?i:(?<![a-z])(date|datum|day|dob|fecha))|[a-z]Date")
#: A spreadsheet counts days from 1900. These are 1927 and 2064.
_SERIAL_DAYS = (10_000, 60_000)


class NotAPredictor(Exception):
    """A column is left out. The message says why, and how to overrule that."""


def decide(
    table: Table, index: int, marks: NonNumbers, categorical: bool, kept: bool, alone: bool
) -> tuple[Column, Floats]:
    """A column's kind, and its terms as rows, with NaN where it is missing.

    `kept` overrules a guess that it only labels the rows. `alone` says that there is no other predictor.
    """
    name = table.names[index]
    if not name:
        raise NotAPredictor("it holds row labels" if index == 0 else "it has no name")
    declared = table.declaration(index)
    if declared.kind == "nested":
        advice = "make it a plain column, and save the file again"
        raise NotAPredictor(f"it holds lists, records or an Arrow array; {advice}")
    keep, drop = (partial(option, flag, name) for flag in ("--keep", "--drop"))
    if categorical:
        return _category(table, index, exact=True, kept=True)
    if not kept and declared.kind == "label":
        raise NotAPredictor(f"it holds row labels ({keep()} uses it)")
    if not kept and _ALWAYS_LABEL.fullmatch(name):
        raise NotAPredictor(f"it looks like an identifier ({keep()} uses it)")
    if declared.kind == "category":
        if 0 < len(declared.labels) < len(declared.levels):
            table.notes.append(f"column {name!r} has labels for only some of its values, and is read as categories")
        return _category(table, index, exact=True, kept=kept)
    amounts = read_amounts(table, index)
    if declared.kind == "date" or (declared.kind != "duration" and _holds_dates(table, index, amounts)):
        if not kept:
            note_words_among_dates(table, index)
            advice = f"{keep()} makes them days, and {option('--categorical', name)} categories"
            raise NotAPredictor(f"it holds dates ({advice})")
        table.notes.append(f"column {name!r} holds dates, which are read as days since 1970-01-01")
        column = Column(name=name, kind="date", day_first=dates.day_comes_first(table.texts(index)))
        return column, date_terms(table, index, column.day_first)
    if not kept and _LABEL_IF_DISTINCT.fullmatch(name) and _is_distinct(table, index, amounts.values):
        raise NotAPredictor(f"it looks like an identifier ({keep()} uses it)")
    if not _is_numeric(table, index, amounts):
        return _category(table, index, exact=False, kept=kept)
    values = marks.numbers(index, amounts)
    if np.isnan(values[0]) and np.isnan(values).all() and not amounts.words.any():
        raise NotAPredictor("it is empty")
    if declared.kind == "duration":
        table.notes.append(f"column {name!r} holds durations, which are read as days")
    elif declared.labels:
        labels = listing(f"{code:g} ({label})" for code, label in declared.labels.items())
        codes = option("--na", *(f"{code:.15g}" for code in declared.labels))
        table.notes.append(f"column {name!r} is read as numbers, though it labels {labels}; if missing, pass {codes}")
    elif (kept or _DATE_NAME.search(name)) and _are_serial_days(values):
        cause = "seems to hold a spreadsheet's day numbers"
        table.notes.append(f"column {name!r} {cause}; it is used, unless you pass {drop()}")
    if not kept and not alone and _rises_with_the_rows(values):
        if index == 0 and values[0] in (0, 1) and np.mean(np.diff(values) == 1) >= _COUNTING:
            raise NotAPredictor(f"it numbers the rows ({keep()} uses it)")
        table.notes.append(f"column {name!r} rises with every row; if it only numbers them, pass {drop()}")
    if amounts.unit:
        reading = "percentages, so 5% is 0.05" if amounts.unit == "%" else f"numbers in {amounts.unit}"
        table.notes.append(f"column {name!r} holds {reading}")
    return Column(name=name, decimal=amounts.decimal, unit=amounts.unit), values[None]


def _category(table: Table, index: int, exact: bool, kept: bool) -> tuple[Column, Floats]:
    levels = find_levels(table, index, exact)
    if not levels:
        raise NotAPredictor("it is empty")
    count = sum(rows for text, rows in Counter(table.texts(index)).items() if not is_missing(text))
    if not kept and (len(levels) == count > 2 or len(levels) > max(20, count / 2)):
        raise NotAPredictor(f"nearly every row has its own value ({option('--keep', table.names[index])} uses it)")
    if (codes := list(filter(may_mean_missing, levels))) and len(codes) + 1 < len(levels) <= _FEW_LEVELS:
        table.codes.setdefault(codes[0], []).append(table.names[index])
    elif not exact and (decimals := [level for level in levels if re.fullmatch(r"-?\d*[.,]\d+", level)])[1:]:
        words = option("--na", *(level for level in levels if not is_number(level)))
        cause = f"is read as categories, though it has numbers such as {decimals[0]}"
        table.notes.append(f"column {table.names[index]!r} {cause}; if its words mean missing, pass {words}")
    column = Column(name=table.names[index], kind="category", levels=tuple(levels))
    return column, category_terms(table, index, column)[0]


def _holds_dates(table: Table, index: int, amounts: Amounts) -> bool:
    """Most of its words are dates; or all its numbers are, as 20231231 is."""
    if amounts.words.any():
        words = table.columns[index][amounts.words]
        texts = words[:: 1 + words.size // 100].tolist()
        mostly_dates = 2 * sum(map(dates.has_shape, texts)) > len(texts)
        return mostly_dates and 2 * amounts.words.sum() > np.isfinite(amounts.values).sum()
    if amounts.values[0] < 190001 or amounts.unit:
        return False
    values = np.unique(amounts.values[np.isfinite(amounts.values)])
    some = values[:: 1 + values.size // 200].tolist()
    are_enough = len(some) > 3 or (len(some) > 1 and some[0] > 1e7)
    return are_enough and all(dates.days(repr(value)) is not None for value in some)


def _are_serial_days(values: Floats) -> bool:
    return bool(_SERIAL_DAYS[0] < np.nanmin(values, initial=np.inf) <= np.nanmax(values, initial=0) < _SERIAL_DAYS[1])


def _is_distinct(table: Table, index: int, values: Floats) -> bool:
    return len(set(table.texts(index))) == len(values) and not np.any(values[np.isfinite(values)] % 1)


def _is_numeric(table: Table, index: int, amounts: Amounts) -> bool:
    """Numbers are at least half of its cells or of its distinct values, so its words are marks or mistakes.

    Beside a plain number, <0.8 counts as one. With none, as in <50, 50-60 and >60, it is a category.
    """
    if not amounts.words.any():
        return True
    numbers = amounts.values[~np.isnan(amounts.values) & ~amounts.limits]
    words = table.columns[index][amounts.words & ~amounts.limits].tolist()
    if index in table.declared and words and not np.any(numbers % 1) and not any(map(is_mark, words)):
        return False  # its file says that it is text, and codes are often digits
    if not numbers.size:
        return all(map(is_mark, words)) and bool(amounts.limits.any())
    return bool(numbers.size + amounts.limits.sum() >= len(words) or np.unique(numbers).size > max(len(set(words)), 5))


def _rises_with_the_rows(values: Floats) -> bool:
    whole = len(values) > 5 and float(values[0]).is_integer() and values[0] < values[1] < values[2]
    return bool(whole and np.all(np.diff(values) > 0) and not np.any(values % 1))


# A column of a known kind as terms of the design matrix: a row for each term, with NaN where it is missing.


def check_unit(table: Table, index: int, column: Column, amounts: Amounts) -> None:
    """Refuse a unit that is not the column's. A bare number is taken to be in it, unless that is a percentage."""
    ours, theirs = column.unit, amounts.unit
    if ours is not None and amounts.units and theirs != ours:
        row = amounts.units[theirs]
        difference = f"{table.texts(index)[row]!r} is not written like the model's data, which had {ours or 'no unit'}"
        if "%" in (ours, theirs) or (ours and theirs):
            raise table.error(row, index, f"{difference}; write the column as they did")
        if theirs:
            table.notes.append(f"column {column.name!r}: {difference}")


def date_terms(table: Table, index: int, remembered: bool | None) -> Floats:
    """Days since 1970-01-01. `remembered` says whether the day comes first, if the column does not show it."""
    texts = table.texts(index)
    day_first = remembered if (shown := dates.day_comes_first(texts)) is None else shown
    known = {text: math.nan if is_missing(text) else dates.days(text, day_first) for text in dict.fromkeys(texts)}
    for text, day in known.items():
        if day is None:
            cause = "is not a date, or not one written like the others, or its time zone is not known"
            advice = f"correct it, or pass {option('--na', text)}, or {table.skipping([texts.index(text)])}"
            raise table.error(texts.index(text), index, f"{text!r} {cause}; {advice}")
        if day_first is None and dates.is_unclear(text):
            cause = f"{text!r} may have its day or its month first; write the dates like 2024-03-01"
            raise table.error(texts.index(text), index, cause)
    if shown is None and (unclear := next(filter(dates.is_unclear, known), None)):
        table.notes.append(f"read {unclear!r} with its {'day' if day_first else 'month'} first, as in the model's data")
    return np.array([[known[text] for text in texts]])


def category_terms(table: Table, index: int, column: Column) -> tuple[Floats, np.ndarray]:
    """Indicators; and which rows have an unseen category. Their indicators are NaN too."""
    levels = column.levels or ()
    if len(levels) * len(table) > rows.CELL_LIMIT:
        cause = f"its {len(levels):,} categories would make over {rows.CELL_LIMIT:,} cells"
        raise table.error(0, index, f"{cause}; pass {option('--drop', column.name)}")
    codes = level_codes(table, index, levels)
    terms = (np.arange(len(levels) - len(column.indicated), len(levels))[:, None] == codes).astype(np.float64)
    terms[:, (codes == MISSING) | (codes == UNSEEN)] = np.nan
    return terms, codes == UNSEEN
