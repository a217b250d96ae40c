"""Files that are not data to fit: a square matrix, one column of residuals, or the variables' prior weights."""

from pathlib import Path

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, suggestion
from bayesnc.tables.columns.amounts import strict_numbers
from bayesnc.tables.design import Design
from bayesnc.tables.numbers import is_number, parse_amount
from bayesnc.tables.reader import read_table
from bayesnc.tables.rows import Dialect, Reading
from bayesnc.tables.table import Column, Table, name_key, tidy

# Files of plain numbers, with or without names: a square matrix, or one column.


def read_matrix(path: Path) -> Design:
    """The matrix, as the X of a design. Names are what the table has beyond a square, or a first line of words."""
    table = without_header(path)
    columns = list(range(len(table.columns)))
    corner = table.texts(0)[0]
    if len(table) == len(columns) + 1 or (len(table) == len(columns) > 1 and not is_number(corner)):
        table.keep_rows(np.arange(len(table)) > 0)
    if len(columns) == len(table) + 1:
        del columns[0]
    matrix = np.column_stack([strict_numbers(table, column) for column in columns])
    for row, place in np.argwhere(np.isnan(matrix))[:1]:
        raise table.error(row, columns[place], "a matrix can have no missing value")
    names = [Column(name=f"x{j + 1}") for j in range(len(columns))]
    return Design(matrix, np.zeros(len(matrix)), "", names, [], Dialect())


def read_residuals(path: Path) -> Floats:
    """Read one column, with or without a header and row names, centred and scaled. Missing values are passed over."""
    table = without_header(path)
    has_row_names = not table.texts(0)[0]
    if not is_number(table.texts(-1)[0].replace(",", ".")) or has_row_names:
        table.keep_rows(np.arange(len(table)) > 0)
    if len(table.columns) > 1 + has_row_names:
        raise InputError(f"{path}: noise is drawn from one column of numbers, and this file has {len(table.columns)}")
    values = strict_numbers(table, len(table.columns) - 1)
    if len(set(values := values[~np.isnan(values)])) < 2:
        raise InputError(f"{path}: noise needs at least two different numbers")
    return (values - values.mean()) / values.std()


def without_header(path: Path, as_text: tuple[str, ...] = ()) -> Table:
    """A small file whose first line may or may not be a header. That line is then the first row."""
    try:
        return read_table(path, [], Reading(no_header=True, categorical=as_text), [])
    except InputError:  # R's write.table leaves out the corner, and so the lines differ in length
        return read_table(path, [], Reading(), [])


# The file that says how likely each of a model's variables is to have an effect.


def read_prior_weights(path: Path, columns: list[Column]) -> Floats:
    """Read a weight for each term, from rows of a name and a weight.

    A category's weight is that of each of its levels.
    """
    table = without_header(path, as_text=("1",))
    terms = [(column.name, term) for column in columns for term in column.terms]
    places: dict[str, list[int]] = {}
    for j, names in enumerate(terms):
        for name in set(names):
            places.setdefault(name, []).append(j)
    keys = {name_key(name): name for name in places}
    columns_of_text = [table.texts(j) for j in range(len(table.names))]
    # Other columns, such as R's row names or a remark, are passed over: the weights are the last column of numbers.
    named = int(np.argmax([sum(name_key(text) in keys for text in texts) for texts in columns_of_text]))
    numeric = [j for j, texts in enumerate(columns_of_text) if j != named and any(map(is_number, texts))]
    if not numeric:
        raise InputError(f"{path}: prior weights take two columns, a variable's name and its weight")
    weighted = numeric[-1]
    weights = np.full(len(terms), np.nan)
    for row, (name, text) in enumerate(zip(columns_of_text[named], columns_of_text[weighted], strict=True)):
        amount = parse_amount(text, ".") or parse_amount(text, ",")
        name = tidy(name) if tidy(name) in places else keys.get(name_key(name), name)
        if name not in places and not is_number(text) and np.isnan(weights).all():
            continue  # a title or a header
        if name not in places:
            raise table.error(row, named, f"the model has no variable {name!r}; {suggestion(name, places)}")
        if amount is None or not 0 <= amount.value < np.inf:
            raise table.error(row, weighted, f"a prior weight is a number, zero or more, and not {text!r}")
        if not np.isnan(weights[places[name]]).all():
            raise table.error(row, named, f"{name!r} already has a weight")
        weights[places[name]] = amount.value
    return np.nan_to_num(weights, nan=1.0)
