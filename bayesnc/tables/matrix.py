"""Files that are not data to fit: a square matrix, one column of residuals, or the variables' prior weights."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, counted, listing, suggestion
from bayesnc.tables.columns.amounts import strict_numbers
from bayesnc.tables.design import Design
from bayesnc.tables.numbers import is_number
from bayesnc.tables.reader import read_table
from bayesnc.tables.rows import Dialect, Reading
from bayesnc.tables.table import Column, Table, name_key, tidy

_RESIDUALS = re.compile(r"resid(uals?)?")
_WEIGHTS = re.compile(r"(prior)?(weights?|odds)|prior|w")
_P_VALUES = re.compile(r"(adj)?[pq](val(ue)?s?)?(adj(ust(ed)?)?)?|fdr|pr\(.*\)")


@contextmanager
def _opened(path: Path, notes: list[str], all_text: bool = False) -> Iterator[Table]:
    """Read a file as data are read, with or without a header. It takes no options, so its messages name none."""

    def without_options(message: str) -> str:
        return re.sub(r";[^;\n]* --[a-z][^;\n]*", "", message)

    own: list[str] = []
    try:
        yield read_table(path, [], Reading(needs_header=False, all_text=all_text), own)
    except InputError as error:
        cause = without_options(str(error))
        needs_advice = cause != str(error) and "correct the file" not in cause
        raise InputError(cause + "; save it as a plain CSV file in UTF-8" * needs_advice) from None
    notes += [f"{path.name}: {without_options(note)}" for note in own]


def _column_of(table: Table, what: str, name: re.Pattern[str], labels: int | None = None) -> int:
    """Choose the column of numbers that has such a name, or else the only one. Row numbers and `labels` are none."""
    columns = [j for j in range(len(table.names)) if j != labels and any(map(is_number, table.texts(j)))]
    counting = ([str(row + start) for row in range(len(table))] for start in (0, 1))
    if columns[1:] and columns[0] == 0 and (not table.names[0] or table.texts(0) in counting):
        del columns[0]
    keys = {j: name_key(table.names[j]) for j in columns}
    chosen = [j for j in columns if name.fullmatch(keys[j])] or columns
    if len(chosen) != 1 or _P_VALUES.fullmatch(keys[chosen[0]]):
        names = listing(repr(table.names[j]) for j in columns)
        found = f"it has numbers in {names}" if columns else "it has no numbers"
        raise InputError(f"{table.path}: {found}; give it one column of {what}s, with the header {what!r}")
    return chosen[0]


def read_matrix(path: Path) -> Design:
    """Read a square matrix as the X of a design. Columns with the rows' names are put in the rows' order."""
    notes: list[str] = []
    with _opened(path, notes) as table:
        columns = list(range(len(table.names)))
        is_square = len(table) == len(columns) > 1 and not table.has_header
        if len(table) == len(columns) + 1 or (is_square and not is_number(table.texts(0)[0])):
            table.keep_rows(np.arange(len(table)) > 0)  # a header of numbers
        if len(columns) == len(table) + 1:
            words = (j for j in columns if not table.names[j] or not any(map(is_number, table.texts(j))))
            labels = table.texts(columns.pop(next(words, 0)))
            places = {name_key(table.names[j]): j for j in columns}
            if table.has_header and sorted(places) == sorted(map(name_key, labels)):
                columns = [places[name_key(label)] for label in labels]
        matrix = np.column_stack([strict_numbers(table, column) for column in columns])
        for row, place in np.argwhere(np.isnan(matrix))[:1]:
            raise table.error(row, columns[place], "a matrix can have no missing value")
    names = [Column(name=f"x{j + 1}") for j in range(len(columns))]
    return Design(matrix, np.zeros(len(matrix)), "", names, notes, Dialect())


def read_residuals(path: Path, notes: list[str]) -> Floats:
    """Read a column of residuals, centred and scaled. Missing values are left out."""
    with _opened(path, notes) as table:
        values = strict_numbers(table, _column_of(table, "residual", _RESIDUALS))
        if (missing := np.isnan(values)).any():
            table.notes.append(f"left out {counted(int(missing.sum()), 'missing value')}")
    if len(set(values := values[~missing])) < 2:
        raise InputError(f"{path}: noise needs at least two different numbers")
    return (values - values.mean()) / values.std()


def read_prior_weights(path: Path, columns: list[Column], notes: list[str]) -> Floats:
    """Read a weight for each term of those columns, from rows of a name and a weight.

    A category's weight is that of each of its levels.
    """
    places: dict[str, list[int]] = {}
    terms = [{column.name, term} for column in columns for term in column.terms]
    for j, names in enumerate(terms):
        for name in names:
            places.setdefault(name, []).append(j)
    keys = {name_key(name): name for name in places}
    weights = np.full(len(terms), np.nan)
    with _opened(path, notes, all_text=True) as table:
        named = max(range(len(table.names)), key=lambda j: sum(name_key(text) in keys for text in table.texts(j)))
        weighted = _column_of(table, "weight", _WEIGHTS, named)
        if table.has_header and not _WEIGHTS.fullmatch(name_key(header := table.names[weighted])):
            if name_key(table.names[named]) in keys:
                raise InputError(f"{path}: the weight of {table.names[named]!r} is {header!r}, which is not a number")
            table.notes.append(f"the weights are read from column {header!r}")
        pairs = zip(table.texts(named), table.texts(weighted), strict=True)
        begun = np.logical_or.accumulate([name_key(name) in keys or is_number(text) for name, text in pairs])
        table.keep_rows(begun)  # above that are units, or more of the header
        for row, (name, weight) in enumerate(zip(table.texts(named), strict_numbers(table, weighted), strict=True)):
            name = tidy(name) if tidy(name) in places else keys.get(name_key(name), name)
            if name not in places:
                raise table.error(row, named, f"the model has no variable {name!r}; {suggestion(name, places)}")
            if not weight >= 0:
                cause = f"a prior weight is a number, zero or more, and not {table.texts(weighted)[row]!r}"
                raise table.error(row, weighted, cause)
            if not np.isnan(weights[places[name]]).all():
                raise table.error(row, named, f"{name!r} already has a weight")
            weights[places[name]] = weight
    return np.nan_to_num(weights, nan=1.0)
