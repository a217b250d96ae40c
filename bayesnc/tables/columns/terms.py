"""A column of a known kind as terms of the design matrix: a row for each term, with NaN where it is missing."""

import math

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import option
from bayesnc.tables import rows
from bayesnc.tables.columns import dates
from bayesnc.tables.columns.amounts import Amounts
from bayesnc.tables.columns.categories import MISSING, UNSEEN, level_codes
from bayesnc.tables.columns.column import Column
from bayesnc.tables.numbers import is_missing
from bayesnc.tables.table import Table


def check_unit(table: Table, index: int, column: Column, amounts: Amounts) -> None:
    """Refuse a unit that is not the column's. A bare number is taken to be in it, unless that is a percentage."""
    ours = column.unit
    theirs = amounts.unit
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
            row = texts.index(text)
            cause = "is not a date, or not one written like the others, or its time zone is not known"
            raise table.error(
                row, index, f"{text!r} {cause}; correct it, or pass {option('--na', text)}, or {table.skipping([row])}"
            )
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
