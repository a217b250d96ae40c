"""A user's table as the X that a saved model expects, with a row for each of the file's."""

from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from bayesnc.fitted.saved import SavedModel
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, counted, listing
from bayesnc.tables.columns import dates
from bayesnc.tables.columns.amounts import ASK, NonNumbers, read_amounts
from bayesnc.tables.columns.categories import MISSING, UNSEEN, level_codes
from bayesnc.tables.columns.kinds import category_terms, check_unit, date_terms
from bayesnc.tables.design import beside_sparse
from bayesnc.tables.layout.header import TransposedError
from bayesnc.tables.layout.totals import find_totals, total_labels
from bayesnc.tables.missing import Missing, complete_rows, imputed
from bayesnc.tables.numbers import Amount, is_missing, is_no_value, parse_amount
from bayesnc.tables.reader import noting, read_table
from bayesnc.tables.rows import Dialect, Reading, check_cells
from bayesnc.tables.table import Column, Table, fold_case

Unseen = Literal["error", "missing", "mean"]


@dataclass(frozen=True)
class NewRows:
    """The terms that the model uses, with the training means in place of missing values."""

    X: Any  #: sparse, if the file's was
    terms: Integers  #: which of the model's terms the columns of X are
    #: the rows that are not to be predicted, for their missing values or because they are not data
    incomplete: np.ndarray
    unseen: np.ndarray  #: the same, for their categories
    notes: list[str]


def read_new_rows(path: Path, model: SavedModel, missing: Missing | None, unseen: Unseen, reading: Reading) -> NewRows:
    """Columns are matched by name, and each is read as the kind that it had in the model's data."""
    with noting() as notes:
        table = _table(path, model, reading, notes)
        missing = missing or ("impute" if model.imputes else "drop" if model.reading.drops else "error")
        if table.sparse_width:
            return _sparse_rows(table, model, missing, unseen)
        places = _places(table, model)
        check_cells(path, len(table) * sum(len(column.means) for column in model.columns if any(column.coefficients)))
        is_data = ~_set_aside(table, model, places, missing, unseen)
        if is_data.all():
            return _dense_rows(table, model, places, missing, unseen)
        table.keep_rows(is_data)
        some = _dense_rows(table, model, places, missing, unseen)
    X = np.zeros((is_data.size, some.terms.size))
    incomplete = ~is_data
    has_unseen = np.zeros(is_data.size, bool)
    X[is_data], incomplete[is_data], has_unseen[is_data] = some.X, some.incomplete, some.unseen
    return NewRows(X, some.terms, incomplete, has_unseen, notes)


def _set_aside(table: Table, model: SavedModel, places: dict[str, int], missing: Missing, unseen: Unseen) -> np.ndarray:
    """Rows that `fit` would leave out never stop a prediction: they get NA if they cannot be read, or are totals."""
    totals = find_totals(table, total_labels(table))
    levels = {fold_case(level) for column in model.columns for level in column.levels or ()}
    left_out = np.isin(np.arange(len(table)), list(totals))
    aside = np.isin(np.arange(len(table)), [row for row, label in totals.items() if fold_case(label) not in levels])
    for name, leaves_out in ((model.target, is_no_value), (model.reading.weights, _is_zero)):
        if name and (place := table.find(name)) is not None:
            rows = np.array(list(map(leaves_out, table.texts(place))))
            left_out |= rows & ~rows.all()
    for column in model.columns if (left_out & ~aside).any() else ():
        if any(column.coefficients):
            aside |= left_out & _unreadable(table, places[column.name], column, missing, unseen)
    if aside.any():
        where = listing(map(table.where, np.flatnonzero(aside).tolist()))
        table.notes.append(f"NA for what `fit` would leave out too, as a total or a row with no target: {where}")
    if aside.all():
        raise InputError(f"{table.path}: no row can be predicted")
    return aside


def _is_zero(text: str) -> bool:
    return Amount(0.0) in (parse_amount(text, "."), parse_amount(text, ","))


def _unreadable(table: Table, place: int, column: Column, missing: Missing, unseen: Unseen) -> np.ndarray:
    """Mark the cells of a column that would be an error to read."""
    if column.kind == "category":
        codes = level_codes(table, place, column.levels or ())
        return ((codes == UNSEEN) & (unseen == "error")) | ((codes == MISSING) & (missing == "error"))
    if column.kind == "date":
        texts = table.texts(place)
        return np.array([missing == "error" if is_missing(text) else not dates.has_shape(text) for text in texts])
    amounts = read_amounts(table, place, asks=False)
    return amounts.faulty | (np.isnan(amounts.values) & (missing == "error"))


def _sparse_rows(table: Table, model: SavedModel, missing: Missing, unseen: Unseen) -> NewRows:
    """The columns that are not in the sparse matrix are read as usual. One that LIBSVM never mentions is zero."""
    others = [repr(column.name) for column in model.columns if column.levels or not column.name.isdecimal()]
    if table.is_libsvm and others:
        cause = f"a LIBSVM file has numbered columns of numbers, unlike the model's {listing(others)}"
        raise InputError(f"{table.path}: {cause}")
    places = {name: place for place, name in enumerate(table.names[: table.sparse_width])}
    is_stored = np.array([column.name in places and not column.levels for column in model.columns])
    rest = model.model_copy(update={"columns": list(compress(model.columns, ~is_stored & (not table.is_libsvm)))})
    some = _dense_rows(table, rest, _places(table, rest), missing, unseen)
    matrix = table.columns.matrix[:, [places[column.name] for column in compress(model.columns, is_stored)]]
    by_term = np.repeat(is_stored, [len(column.means) for column in model.columns])
    terms = np.append(np.flatnonzero(by_term), np.flatnonzero(~by_term)[some.terms])
    return replace(some, X=beside_sparse(table, matrix, some.X).tocsr(), terms=terms)


def _dense_rows(table: Table, model: SavedModel, places: dict[str, int], missing: Missing, unseen: Unseen) -> NewRows:
    marks = NonNumbers(table)
    parts = [np.zeros((0, len(table)))]
    terms = list[int]()
    first = 0
    missing_by_column = {}
    has_unseen = np.zeros(len(table), bool)
    empty = np.full(len(table), bool(places) and not table.sparse_width)
    for column in model.columns:
        place = places.get(column.name)
        first += len(column.means)
        if place is not None and empty.any():
            empty &= [is_missing(text) and text not in (column.levels or ()) for text in table.texts(place)]
        if place is not None and (any(column.coefficients) or column.levels):
            values, novel = _terms(table, place, column, model.reading, marks)
            if novel.any():
                _report_unseen(table, place, column, novel, unseen if any(column.coefficients) else None)
            if any(column.coefficients):
                missing_by_column[column.name] = np.isnan(values[0]) & ~novel
                has_unseen = has_unseen | novel
                parts.append(imputed(values.T, np.array(column.means)).T)
                terms += range(first - len(values), first)
    marks.check()
    if (empty := empty & (missing != "impute")).any():
        rows, where = counted(int(empty.sum()), "row"), table.where(int(empty.argmax()))
        table.notes.append(f"{rows} with every value missing got NA; the first is on {where}")
    by_column = {name: absent & ~empty for name, absent in missing_by_column.items()}
    complete = complete_rows(table, by_column, missing, fitting=False)
    X = np.concatenate(parts).T
    return NewRows(X, np.array(terms, np.int64), empty | ~complete, has_unseen & (unseen == "missing"), table.notes)


def _table(path: Path, model: SavedModel, reading: Reading, notes: list[str]) -> Table:
    dialect = model.reading
    names = [column.name for column in model.columns]
    categories = [column.name for column in model.columns if column.levels]
    reading = replace(reading, na=(*dialect.na, *reading.na), below_limit=reading.below_limit or dialect.below_limit)
    reading = replace(reading, usual_encoding=dialect.encoding, usual_sheet=dialect.sheet, categorical=categories)
    if dialect.headless_width:
        shifted = [str(int(name) - 1) for name in categories]  # where they are if the target is absent
        transposed = reading.transpose or dialect.transposed
        reading = replace(reading, no_header=True, transpose=transposed, categorical=categories + shifted)
    try:
        table = read_table(path, names, reading, notes, every_row=True)
    except TransposedError:
        if not dialect.transposed:
            raise
        notes.clear()
        table = read_table(path, names, replace(reading, transpose=True), notes, every_row=True)
    if dialect.headless_width:
        table = _numbered(table, dialect.headless_width, model.target)
    elif reading.no_header:
        raise InputError(f"{path}: the model knows its columns by name, so this file needs a header")
    return table


def _numbered(table: Table, width: int, target: str) -> Table:
    """Name the columns of a file with no header.

    With no names to match, the columns must be those of the model's data, with or without the target.
    """
    names = [name for name in map(str, range(1, width + 1)) if name != target or len(table.names) == width]
    if len(table.names) != len(names):
        has = f"it has {counted(len(table.names), 'column')}; the model's data had no header and {width} columns"
        raise InputError(f"{table.path}: {has}, so this file must have those, or all but the target")
    return replace(table, names=names)


def _places(table: Table, model: SavedModel) -> dict[str, int]:
    places = {column.name: place for column in model.columns if (place := table.find(column.name)) is not None}
    absent = [column for column in model.columns if column.name not in places]
    if needed := [repr(column.name) for column in absent if any(column.coefficients)]:
        raise InputError(f"{table.path}: missing column{'s' * (len(needed) > 1)} {listing(needed, most=50)}")
    if absent:
        table.notes.append(f"missing, but not used by the model: {listing(repr(column.name) for column in absent)}")
    return places


def _terms(table: Table, place: int, column: Column, dialect: Dialect, marks: NonNumbers) -> tuple[Floats, np.ndarray]:
    if column.kind == "category":
        return category_terms(table, place, column)
    if column.kind == "date":
        return date_terms(table, place, column.day_first), np.zeros(len(table), bool)
    # A file that is separated otherwise than the model's data may well write its numbers otherwise too.
    alike = table.delimiter in (dialect.delimiter, None) or len(table.names) == 1
    remembered = column.decimal if alike else ASK if column.decimal == "," else None
    amounts = read_amounts(table, place, remembered)
    if not amounts.faulty.any():
        check_unit(table, place, column, amounts)
    return marks.numbers(place, amounts)[None], np.zeros(len(table), bool)


def _report_unseen(table: Table, place: int, column: Column, novel: np.ndarray, unseen: Unseen | None) -> None:
    """Refuse, or note, the categories that the model has not seen.

    `unseen` is None for a column that the model does not use.
    """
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
