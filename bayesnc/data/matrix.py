"""A file that holds a square matrix of numbers, with or without names for its rows and columns."""

from pathlib import Path

import numpy as np

from bayesnc.data.columns.column import Column
from bayesnc.data.columns.marks import strict_numbers
from bayesnc.data.design import Design
from bayesnc.data.numbers import is_number
from bayesnc.data.reader import read_table
from bayesnc.data.rows import Dialect, Layout
from bayesnc.support.errors import InputError


def read_matrix(path: Path) -> Design:
    """The matrix, as the X of a design. Names are what the table has beyond a square, or a first line of words."""
    try:
        table = read_table(path, [], Layout(no_header=True), [])
    except InputError:  # R's write.table leaves out the corner, and so the lines differ in length
        table = read_table(path, [], Layout(), [])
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
