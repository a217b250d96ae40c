"""A target of two classes."""

from typing import Literal, NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, listing, option
from bayesnc.tables.columns.amounts import read_amounts
from bayesnc.tables.columns.categories import find_levels, level_codes
from bayesnc.tables.numbers import Amount, parse_amount
from bayesnc.tables.table import Table, fold_case, tidy

TargetFamily = Literal["gaussian", "binomial"]


class Classes(NamedTuple):
    """The labels of two classes, with the event last."""

    other: str
    event: str


def read_classes(
    table: Table, column: int, family: TargetFamily | None, event: str | None
) -> tuple[Floats, Classes] | None:
    """y as 0, 1 or NaN, with its classes; or None if the target is to be read as numbers.

    With no `family`, a target is classes if it has only words, or is a factor of two levels.
    """
    name = table.names[column]
    amounts = read_amounts(table, column, asks=False)
    numbers = np.unique(amounts.values[~np.isnan(amounts.values)])
    is_factor = table.declaration(column).kind == "category" and numbers.size == 2
    is_words = amounts.words.any() and not numbers.size and not amounts.limits.all()
    if family == "gaussian" and is_words:
        raise table.error(
            int(amounts.words.argmax()), column, "a linear model needs a target of numbers, and this has words"
        )
    if family == "gaussian" or not (family or event or is_words or is_factor):
        if family is None and numbers.size == 2:
            both = " and ".join(f"{value:g}" for value in numbers)
            table.notes.append(
                f"the target {name!r} is only {both}; the model is linear, unless you pass --family binomial"
            )
        return None
    levels = find_levels(table, column, exact=False)
    if len(levels) != 2:
        found = f"{len(levels):,} {'class' if len(levels) == 1 else 'classes'} ({listing(map(repr, levels))})"
        advice = "give it rows of both classes"
        if len(levels) > 2:
            advice = f"join them into two in the file, or leave some out, as with {option('--na', *levels[2:])}"
        raise InputError(
            f"{table.path}: the target {name!r} has {found}, and a fit needs two classes, or numbers; {advice}"
        )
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
