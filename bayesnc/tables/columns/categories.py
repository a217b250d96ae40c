"""Read a column as categories, or a target as two classes."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, listing, option
from bayesnc.tables.columns import dates
from bayesnc.tables.columns.amounts import read_amounts
from bayesnc.tables.numbers import Amount, is_missing, is_number, parse_amount
from bayesnc.tables.rows import Reading
from bayesnc.tables.table import Table, fold_case, tidy

MISSING = -1
UNSEEN = -2


def category_texts(table: Table, column: int) -> list[str]:
    """Return each cell, tidied. The code 3.0, which pandas writes once a column has a missing value, is 3."""
    cells = table.texts(column)
    tidied = {cell: re.sub(r"^(-?\d+)[.,]00?$", r"\1", tidy(cell)) for cell in set(cells)}
    return [tidied[cell] for cell in cells]


def find_levels(table: Table, column: int, exact: bool) -> list[str]:
    """West and west are one category, under its commonest spelling. Short codes, such as Aa and aa, are not."""
    name = table.names[column]
    counts = Counter(sorted(category_texts(table, column)))
    is_declared = table.declaration(column).kind == "category"  # then a level may be called anything
    spellings = Counter({text: counts[text] for text in counts if not is_missing(text) or (is_declared and text)})
    words = [text for text in counts if text.isalpha() and text not in spellings and text.lower() != "nan"]
    if exact and words and not all(map(is_number, spellings)):  # such as Namibia's NA, or a null genotype
        advice = f"{option('--na', *words)} makes it missing"
        table.notes.append(f"in column {name!r}, {listing(words)} is a category; {advice}")
        spellings = Counter({text: counts[text] for text in sorted([*spellings, *words])})
    commonest = {fold_case(text): text for text, _ in reversed(spellings.most_common())}
    if len(commonest) == len(spellings):
        return list(spellings)
    apart = exact or max(map(len, spellings)) <= 2
    outcome = "they are kept apart" if apart else f"they are joined ({option('--categorical', name)} keeps them apart)"
    table.notes.append(f"column {name!r} has categories that differ only in letter case or typography; {outcome}")
    return list(spellings) if apart else sorted(commonest.values())


def level_codes(table: Table, column: int, levels: Sequence[str]) -> Integers:
    """Find each row's place among the levels.

    It goes by its text; or else by its letters or its value, if that is one level's.
    """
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


# A target of two classes.


class Classes(NamedTuple):
    """The labels of two classes, with the event last."""

    other: str
    event: str


def read_classes(table: Table, column: int, reading: Reading) -> tuple[Floats, Classes] | None:
    """y as 0, 1 or NaN, with its classes; or None if the target is to be read as numbers.

    With no `family`, a target is classes if it has only words, or is a factor of two levels.
    """
    family, event = reading.family, reading.event
    name = table.names[column]
    amounts = read_amounts(table, column, asks=False)
    numbers = np.unique(amounts.values[~np.isnan(amounts.values)])
    is_factor = reading.codes_are_classes and table.declaration(column).kind == "category" and numbers.size == 2
    is_words = amounts.words.any() and not numbers.size and not amounts.limits.all()
    if family == "gaussian" and is_words:
        cause = "a linear model needs a target of numbers, and this has words"
        raise table.error(int(amounts.words.argmax()), column, cause)
    if family == "gaussian" or not (family or event or is_words or is_factor):
        if family is None and numbers.size == 2:
            both = " and ".join(f"{value:g}" for value in numbers)
            advice = "the model is linear, unless you pass --family binomial"
            table.notes.append(f"the target {name!r} is only {both}; {advice}")
        return None
    levels = find_levels(table, column, exact=False)
    if len(levels) != 2:
        found = f"{len(levels):,} {'class' if len(levels) == 1 else 'classes'} ({listing(map(repr, levels))})"
        advice = "give it rows of both classes"
        if len(levels) > 2:
            advice = f"join them into two in the file, or leave some out, as with {option('--na', *levels[2:])}"
        cause = f"the target {name!r} has {found}, and a fit needs two classes, or numbers"
        raise InputError(f"{table.path}: {cause}; {advice}")
    alphabetical = list(levels)
    declared = table.declaration(column)
    if declared.levels:
        order = [fold_case(tidy(level)) for level in declared.levels]
        levels.sort(key=lambda level: order.index(fold_case(level)) if fold_case(level) in order else len(order))
    elif not amounts.words.any() and numbers.size == 2:
        levels.sort(key=lambda level: (parse_amount(level, amounts.decimal or ".") or Amount(0.0)).value)
    else:
        levels.sort(key=fold_case)
    if event is not None:
        levels.sort(key=_named(table, column, levels, event).__eq__)
    elif levels != alphabetical and (declared.levels or amounts.words.any()):
        why = "higher code" if declared.labels else "later level" if declared.levels else "later in the alphabet"
        table.notes.append(f"the event is {levels[1]!r}, the {why}; for the other, pass {option('--event', levels[0])}")
    codes = level_codes(table, column, levels)
    return np.where(codes >= 0, codes, np.nan), Classes(*levels)


def _named(table: Table, column: int, levels: list[str], event: str) -> str:
    """The class that has that label; or that label but for its capitals; or that code."""
    code = parse_amount(event, ".")
    coded = tidy(table.declaration(column).labels.get(code.value, "")) if code else ""
    for key, wanted in ((str, tidy(event)), (fold_case, tidy(event)), (str, coded)):
        for level in levels:
            if key(level) == key(wanted):
                return level
    raise InputError(f"{table.path}: --event must be {levels[0]!r} or {levels[1]!r}, not {event!r}")
