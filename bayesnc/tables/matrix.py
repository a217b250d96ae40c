"""Files of plain numbers, with or without names: a square matrix, or one column."""

from pathlib import Path

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError
from bayesnc.tables.columns.column import Column
from bayesnc.tables.columns.marks import strict_numbers
from bayesnc.tables.design import Design
from bayesnc.tables.numbers import is_number
from bayesnc.tables.reader import read_table
from bayesnc.tables.rows import Dialect, Layout
from bayesnc.tables.table import Table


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
    """One column, with or without a header and row names, centred and scaled. Missing values are passed over."""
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
        return read_table(path, [], Layout(no_header=True, as_text=as_text), [])
    except InputError:  # R's write.table leaves out the corner, and so the lines differ in length
        return read_table(path, [], Layout(), [])
