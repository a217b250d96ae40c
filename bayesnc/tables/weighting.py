"""Columns that say how much a row counts: weights, and trials."""

from collections.abc import Callable

import numpy as np

from bayesnc.solver.linalg.weights import WeightsAre, are_counts, are_like_repeats, are_whole, weights_note
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, counted
from bayesnc.tables.columns.marks import NonNumbers
from bayesnc.tables.table import Table


def usable_rows(
    table: Table, marks: NonNumbers, y: Floats, target: int | None, weighting: int | None, noun: str
) -> tuple[Floats, Floats | None]:
    """Keep the rows that have a target and a weight above zero, and return those. `noun` is what a weight is."""
    weights = None if weighting is None else marks.numbers(weighting)
    if marks.any:
        return y, weights  # the other columns' marks are to be reported with these
    usable = ~np.isnan(y)
    if target is not None and not usable.any():
        raise InputError(f"{table.path}: the target {table.names[target]!r} has no values")
    if target is not None and not usable.all():
        table.notes.append(f"dropped {counted(int((~usable).sum()), 'row')} with no {table.names[target]!r}")
    if weighting is not None and weights is not None:
        if (wrong := usable & ~((weights >= 0) & (weights <= 1e15))).any():
            raise table.error(
                int(wrong.argmax()), weighting, f"a {noun} must be a number from 0 to 1e15, and not missing"
            )
        if weightless := int(np.sum(usable & (weights == 0))):
            table.notes.append(f"dropped {counted(weightless, 'row')} whose {noun} is zero")
        usable &= weights > 0
        if not usable.any():
            raise InputError(f"{table.path}: the values of {table.names[weighting]!r} are all zero")
    table.keep_rows(usable)
    return y[usable], None if weights is None else weights[usable]


def check_trials(table: Table, target: int, counting: int, events: Floats, trials: Floats) -> None:
    """Both must be whole, with no more events than trials."""
    for column, values in ((counting, trials), (target, events)):
        if (wrong := (values % 1 != 0) | (values < 0) | (values > trials)).any():
            cause = "with --trials this must be a whole number, from 0 to the row's trials, and not a proportion"
            raise table.error(int(wrong.argmax()), column, cause)


def read_weights(
    table: Table, patterns: Callable[[], np.ndarray], y: Floats, weights: Floats, stated: WeightsAre | None
) -> tuple[Floats, WeightsAre]:
    """The weights to fit with, and what they are taken to be. Unless that is stated, a note gives the other choices."""
    if stated == "counts" and not are_whole(weights):
        raise InputError(f"{table.path}: counts are whole numbers, and these are not; pass --weights-are survey")
    is_plain = are_whole(weights) and are_like_repeats(weights)
    kind = stated or ("counts" if are_counts(patterns(), y, weights) else "repeats" if is_plain else "survey")
    said = {
        "counts": f"the weights are read as counts: {counted(len(y), 'row')} hold {weights.sum():,.0f} cases",
        "repeats": f"{weights_note(weights)}, and a row's copies stay in one fold",
        "survey": "the weights are read as survey weights: a row is one person, and they are scaled to average one",
    }[kind]
    others = {"counts": "a row counts different cases", "survey": "a row is one person"}
    choices = [f"if {when}, pass --weights-are {name}" for name, when in others.items() if name != kind]
    if not are_whole(weights):
        choices = ["if a row should count that many times, pass --weights-are repeats"]
    if np.any(weights != 1) and (kind != "repeats" or weights.sum() > weights.size):
        table.notes.append("; ".join([said, *([] if stated else choices)]))
    return (weights / weights.mean() if kind == "survey" else weights), kind
