"""Read a column as categories."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from bayesnc.support.arrays import Integers
from bayesnc.support.errors import option
from bayesnc.tables.columns import dates
from bayesnc.tables.numbers import is_missing, is_number, parse_amount
from bayesnc.tables.table import Table, fold_case, tidy

MISSING = -1
UNSEEN = -2


def category_texts(table: Table, column: int) -> list[str]:
    """Each cell, tidied. The code 3.0, which pandas writes once a column has a missing value, is 3."""
    cells = table.texts(column)
    tidied = {cell: re.sub(r"^(-?\d+)[.,]00?$", r"\1", tidy(cell)) for cell in set(cells)}
    return [tidied[cell] for cell in cells]


def find_levels(table: Table, column: int, exact: bool) -> list[str]:
    """West and west are one category, under its commonest spelling. Short codes, such as Aa and aa, are not."""
    name = table.names[column]
    counts = Counter(sorted(category_texts(table, column)))
    is_declared = table.declaration(column).kind == "category"  # then a level may be called anything
    spellings = Counter(
        {text: count for text, count in counts.items() if not is_missing(text) or (is_declared and text)}
    )
    if exact and not is_declared and "NA" in counts and not all(map(is_number, spellings)):
        table.notes.append(f"in column {name!r}, NA is a category; --na NA makes it missing")
        spellings = Counter(dict(sorted([*spellings.items(), ("NA", counts["NA"])])))
    commonest = {fold_case(text): text for text, _ in reversed(spellings.most_common())}
    if len(commonest) == len(spellings):
        return list(spellings)
    apart = exact or max(map(len, spellings)) <= 2
    outcome = "they are kept apart" if apart else f"they are joined ({option('--categorical', name)} keeps them apart)"
    table.notes.append(f"column {name!r} has categories that differ only in letter case or typography; {outcome}")
    return list(spellings) if apart else sorted(commonest.values())


def level_codes(table: Table, column: int, levels: Sequence[str]) -> Integers:
    """Each row's place among the levels: by its text; or else by its letters or its value, if that is one level's."""
    cells = table.texts(column)
    texts = category_texts(table, column)
    exact = {level: code for code, level in enumerate(levels)}
    codes = {
        cell: exact.get(cell, exact.get(text, MISSING if is_missing(text) else UNSEEN))
        for cell, text in set(zip(cells, texts, strict=True))
    }
    keys: tuple[Callable[[str], Hashable], ...] = (lambda text: fold_case(tidy(text)), _value)
    for key in keys:
        if unseen := [cell for cell, code in codes.items() if code == UNSEEN]:
            known = Counter(map(key, levels))
            places = {key(level): code for level, code in exact.items() if known[key(level)] == 1}
            codes |= {cell: places.get(key(cell), UNSEEN) for cell in unseen}
    return np.array([codes[cell] for cell in cells], np.int64)


def _value(text: str) -> Hashable:
    if not dates.is_unclear(text) and (day := dates.days(text)) is not None:
        return "day", day
    either = {parse_amount(text, mark) for mark in ".,"} - {None}
    return either.pop() if len(either) == 1 else text
