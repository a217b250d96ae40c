"""A user's table as X and y, for fitting; or as the X that a saved model expects."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from bayesnc.data.columns import NotAPredictor, encode, interpret
from bayesnc.data.rows import Layout
from bayesnc.data.table import CELL_LIMIT, Table, name_key, read_table
from bayesnc.regression.imputation import imputed
from bayesnc.regression.saved import Column, SavedModel
from bayesnc.support.arrays import Floats, repeated_rows
from bayesnc.support.errors import InputError, counted, listing

Missing = Literal["error", "drop", "impute"]

_SPLIT_MARKERS = {"train", "test", "istrain", "istest", "split", "fold"}


@dataclass(frozen=True)
class Selection:
    """Which columns to use, and how."""

    target: str
    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    categorical: Sequence[str] = ()
    missing: Missing = "error"


@dataclass(frozen=True)
class Design:
    """Data ready to fit. X has NaN where a value is to be imputed, which is done from each training set alone."""

    X: Floats
    y: Floats
    target: str
    columns: list[Column]
    notes: list[str]

    @property
    def terms(self) -> list[str]:
        """The names of the columns of X."""
        return [term for column in self.columns for term in column.terms]


def read_design(path: Path, selection: Selection, layout: Layout | None = None) -> Design:
    """Read a file for fitting. Whatever is left out or assumed is said in the notes."""
    table = read_table(path, [selection.target], layout)
    target = table.require(selection.target)
    dropped, kept, categorical = (
        {table.require(name) for name in names} for names in (selection.drop, selection.keep, selection.categorical)
    )
    if target in dropped | categorical:
        raise InputError(f"{path}: {table.names[target]!r} is the target, so it cannot be dropped or categorical")
    y = table.strict_numbers(target, ", and the target must be one")
    has_target = ~np.isnan(y)
    if not has_target.any():
        raise InputError(f"{path}: the target {table.names[target]!r} has no values")
    if not has_target.all():
        table.notes.append(f"dropped {counted(int((~has_target).sum()), 'row')} with no {table.names[target]!r}")
    unused = dropped | {target} | _label_columns(table, kept | categorical | dropped | {target})
    table.keep_rows(has_target)

    found = _predictors(table, unused, kept, categorical)
    gaps = {column.name: np.isnan(terms[:, 0]) for column, terms in found if np.isnan(terms[:, 0]).any()}
    X, y = np.hstack([terms for _, terms in found]), y[has_target]
    complete = _handle_gaps(table, gaps, selection.missing)
    if not complete.all():
        X, y = X[complete], y[complete]
    design = Design(X, y, table.names[target], [column for column, _ in found], table.notes)
    _check(path, design)
    return design


def _label_columns(table: Table, settled: set[int]) -> set[int]:
    """The first column, if it only labels the rows. It is judged before any are dropped, which would break a count."""
    if 0 not in settled:
        try:
            if table.names[0] and not table.numbers(0)[1].any():
                interpret(table, 0, categorical=False, kept=False)
        except NotAPredictor as reason:
            _note_left_out(table, 0, reason)
            return {0}
    return set()


def _note_left_out(table: Table, index: int, reason: NotAPredictor) -> None:
    name = table.names[index]
    undo = " (--keep uses it)" if name and str(reason) != "it is empty" else ""
    table.notes.append(f"left out column {repr(name) if name else index + 1}: {reason}{undo}")


def _predictors(table: Table, unused: set[int], kept: set[int], categorical: set[int]) -> list[tuple[Column, Floats]]:
    found, cells = [], 0
    for index, name in enumerate(table.names):
        if index in unused:
            continue
        try:
            found.append(interpret(table, index, index in categorical, index in kept))
        except NotAPredictor as reason:
            _note_left_out(table, index, reason)
            continue
        if name_key(name) in _SPLIT_MARKERS and index not in kept:
            table.notes.append(f"column {name!r} is used as a predictor; if it marks a split, pass --drop {name}")
        cells += found[-1][1].size
        if cells > CELL_LIMIT:
            raise InputError(f"{table.path}: with its indicators, the table is over the limit of {CELL_LIMIT:,} cells")
    if not found:
        raise InputError(f"{table.path}: no column is left to predict from" + "".join(f"; {n}" for n in table.notes))
    return found


def _handle_gaps(table: Table, gaps: dict[str, np.ndarray], missing: Missing) -> np.ndarray:
    """Refuse or note missing predictors. Return the rows to use."""
    complete = np.ones(len(table.cells), bool)
    if not gaps:
        return complete
    where = listing(f"{name!r} ({int(gap.sum())}, first on line {table.lines[gap][0]})" for name, gap in gaps.items())
    if missing == "error":
        raise InputError(
            f"{table.path}: values are missing in {where}; "
            "pass --missing drop to leave those rows out, or --missing impute to use the columns' means"
        )
    if missing == "drop":
        complete = ~np.any(list(gaps.values()), axis=0)
        table.notes.append(f"left out {counted(int((~complete).sum()), 'row')} with values missing in {where}")
    else:
        table.notes.append(f"imputed the mean for values missing in {where}")
    return complete


def _check(path: Path, design: Design) -> None:
    if len(design.y) < 4:
        raise InputError(f"{path}: {counted(len(design.y), 'usable row')}; tuning and testing a fit take at least 4")
    if np.ptp(design.y) <= 1e-14 * np.abs(design.y).max():
        raise InputError(f"{path}: the target {design.target!r} is constant, so there is nothing to predict")
    terms = np.array(design.terms, dtype=object)
    if len(set(terms)) < len(terms):
        raise InputError(f"{path}: a column has the name of another's indicator ('column=category'); rename it")
    highest, lowest = np.fmax.reduce(design.X), np.fmin.reduce(design.X)
    for name, size in zip([*terms, design.target], [*np.fmax(highest, -lowest), np.abs(design.y).max()], strict=True):
        if size and not 1e-100 <= size <= 1e100:
            raise InputError(f"{path}: column {name!r} reaches {size:.3g}; rescale it to between 1e-100 and 1e100")
    if (highest == lowest).any():
        design.notes.append(f"constant, so never selected: {listing(map(repr, terms[highest == lowest]))}")
    if repeats := [terms[j] for j in repeated_rows(design.X.T) if highest[j] != lowest[j]]:
        design.notes.append(f"the same as an earlier column, so never selected: {listing(map(repr, repeats))}")


def predict_file(path: Path, model: SavedModel, missing: Missing | None, layout: Layout) -> tuple[Floats, list[str]]:
    """A prediction for each row, NaN for one that is dropped, and notes. Columns are matched by name."""
    table = read_table(path, [column.name for column in model.columns], layout)
    places = [table.find(column.name) for column in model.columns]
    absent = [column for column, place in zip(model.columns, places, strict=True) if place is None]
    if needed := [repr(column.name) for column in absent if any(column.coefficients)]:
        raise InputError(f"{path}: missing {'column' if len(needed) == 1 else 'columns'} {listing(needed, most=50)}")
    if absent:
        table.notes.append(f"missing, but not used by the model: {listing(repr(column.name) for column in absent)}")
    predictions, gaps = np.full(len(table.cells), model.intercept), {}
    for column, place in zip(model.columns, places, strict=True):
        if place is None:
            continue
        if any(column.coefficients):
            terms = encode(table, place, column)
            predictions += imputed(terms, np.array(column.means)) @ column.coefficients
            if np.isnan(terms[:, 0]).any():
                gaps[column.name] = np.isnan(terms[:, 0])
        elif column.levels is not None:
            try:
                encode(table, place, column)
            except InputError as unseen:
                table.notes.append(f"{unseen}, and does not use the column")
    predictions[~_handle_gaps(table, gaps, missing or ("impute" if model.imputes else "error"))] = np.nan
    return predictions, table.notes
