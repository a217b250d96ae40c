"""A user's table as the X that a saved model expects, with a row for each of the file's."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from bayesnc.data.columns.amounts import ASK
from bayesnc.data.columns.column import Column
from bayesnc.data.columns.terms import category_terms, date_terms, number_terms
from bayesnc.data.layout.totals import drop_totals
from bayesnc.data.missing import Missing, complete_rows
from bayesnc.data.numbers import is_missing
from bayesnc.data.reader import TransposedError, noting, read_table
from bayesnc.data.rows import Dialect, Layout, check_cells
from bayesnc.data.table import Table
from bayesnc.models.imputation import imputed
from bayesnc.models.saved import SavedModel
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, counted, listing

Unseen = Literal["error", "missing", "mean"]


@dataclass(frozen=True)
class NewRows:
    """The terms that the model uses, with the training means in place of missing values."""

    X: Floats
    terms: Integers  #: which of the model's terms the columns of X are
    incomplete: np.ndarray  #: the rows that are not to be predicted, for their missing values
    unseen: np.ndarray  #: the same, for their categories
    notes: list[str]


def read_new_rows(path: Path, model: SavedModel, missing: Missing | None, unseen: Unseen, layout: Layout) -> NewRows:
    """Columns are matched by name, and each is read as the kind that it had in the model's data."""
    with noting() as notes:
        table = _table(path, model, layout, notes)
        missing = missing or ("impute" if model.imputes else "drop" if model.reading.drops else "error")
        places = _places(table, model)
        check_cells(path, len(table) * sum(len(column.means) for column in model.columns if any(column.coefficients)))
        parts = [np.zeros((0, len(table)))]
        terms = list[int]()
        first = 0
        missing_by_column = {}
        has_unseen = np.zeros(len(table), bool)
        empty = np.full(len(table), bool(places))
        for column in model.columns:
            place = places.get(column.name)
            first = first + len(column.means)
            if place is not None and empty.any():
                empty &= [is_missing(text) and text not in (column.levels or ()) for text in table.texts(place)]
            if place is not None and (any(column.coefficients) or column.levels):
                values, novel = _terms(table, place, column, model.reading)
                if novel.any():
                    _report_unseen(table, place, column, novel, unseen if any(column.coefficients) else None)
                if any(column.coefficients):
                    missing_by_column[column.name] = np.isnan(values[0]) & ~novel
                    has_unseen = has_unseen | novel
                    parts.append(imputed(values.T, np.array(column.means)).T)
                    terms += range(first - len(values), first)
        if (empty := empty & (missing != "impute")).any():
            where = table.where(int(empty.argmax()))
            notes.append(f"{counted(int(empty.sum()), 'row')} with every value missing got NA; the first is on {where}")
        complete = complete_rows(
            table, {name: absent & ~empty for name, absent in missing_by_column.items()}, missing, fitting=False
        )
    X = np.concatenate(parts).T
    return NewRows(X, np.array(terms, np.int64), empty | ~complete, has_unseen & (unseen == "missing"), notes)


def _table(path: Path, model: SavedModel, layout: Layout, notes: list[str]) -> Table:
    dialect = model.reading
    names = [column.name for column in model.columns]
    layout = replace(layout, na=(*dialect.na, *layout.na), usual_encoding=dialect.encoding)
    if dialect.headless_width:
        layout = replace(layout, no_header=True, transpose=layout.transpose or dialect.transposed)
    try:
        table = read_table(path, names, layout, notes, every_row=True)
    except TransposedError:
        if not dialect.transposed:
            raise
        notes.clear()
        table = read_table(path, names, replace(layout, transpose=True), notes, every_row=True)
    if dialect.headless_width:
        table = _numbered(table, dialect.headless_width, model.target)
    elif layout.no_header:
        raise InputError(f"{path}: the model knows its columns by name, so this file needs a header")
    drop_totals(table, unlabelled=False)
    return table


def _numbered(table: Table, width: int, target: str) -> Table:
    """With no names to match, the columns must be those of the model's data, with or without the target."""
    names = [name for name in map(str, range(1, width + 1)) if name != target or len(table.names) == width]
    if len(table.names) != len(names):
        cause = (
            f"the model's data had no header and {width} columns, so this file must have those, or all but the target"
        )
        raise InputError(f"{table.path}: it has {counted(len(table.names), 'column')}; {cause}")
    return replace(table, names=names)


def _places(table: Table, model: SavedModel) -> dict[str, int]:
    places = {column.name: place for column in model.columns if (place := table.find(column.name)) is not None}
    absent = [column for column in model.columns if column.name not in places]
    if needed := [repr(column.name) for column in absent if any(column.coefficients)]:
        raise InputError(
            f"{table.path}: missing {'column' if len(needed) == 1 else 'columns'} {listing(needed, most=50)}"
        )
    if absent:
        table.notes.append(f"missing, but not used by the model: {listing(repr(column.name) for column in absent)}")
    return places


def _terms(table: Table, place: int, column: Column, dialect: Dialect) -> tuple[Floats, np.ndarray]:
    if column.kind == "category":
        return category_terms(table, place, column)
    if column.kind == "date":
        return date_terms(table, place, column.day_first), np.zeros(len(table), bool)
    # A file that is separated otherwise than the model's data may well write its numbers otherwise too.
    alike = table.delimiter in (dialect.delimiter, None) or len(table.names) == 1
    remembered = column.decimal if alike else ASK if column.decimal == "," else None
    return number_terms(table, place, column, remembered), np.zeros(len(table), bool)


def _report_unseen(table: Table, place: int, column: Column, novel: np.ndarray, unseen: Unseen | None) -> None:
    """`unseen` is None for a column that the model does not use."""
    texts = table.texts(place)
    values = listing(dict.fromkeys(repr(texts[row]) for row in np.flatnonzero(novel)))
    outcome = {
        None: ", and does not use the column",
        "error": "; pass --unseen missing to predict nothing for those rows, or --unseen mean to average them",
        "missing": f"; the prediction is empty for {counted(int(novel.sum()), 'row')}",
        "mean": f"; the average category stands in for {counted(int(novel.sum()), 'row')}",
    }[unseen]
    known = listing(map(repr, column.levels or ()))
    error = table.error(int(novel.argmax()), place, f"unseen category {values}; the model knows {known}{outcome}")
    if unseen == "error":
        raise error
    table.notes.append(str(error))
