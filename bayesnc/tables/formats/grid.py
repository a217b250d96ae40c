"""Cells that are already apart: a workbook's sheet, or a file that is transposed or wanted as text."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesnc.tables.formats.typed import cell_text
from bayesnc.tables.rows import DataRows, Row
from bayesnc.tables.table import TEXT, Table


@dataclass(frozen=True)
class Grid:
    """Rows of cells. It is read through the same two methods as `Delimited`."""

    cells: list[Row]
    delimiter: str | None = None  #: None where cells have types of their own
    encoding: str | None = None

    def rows(self, first: int = 1, names: list[str] | None = None) -> Iterator[Row]:
        """Yield the rows from that line on."""
        return (row for row in self.cells if row[0] >= first)

    def fill(self, table: Table, rows: DataRows, sample: list[list[str]], as_text: set[int]) -> None:
        """Give a table the columns of those rows. One of floats and blanks is numbers, and any other is text."""
        kept = list(rows())
        table.lines = np.array([line for line, _ in kept], np.int64)
        for j, cells in enumerate(zip(*(cells for _, cells in kept), strict=True)):
            values = [np.nan if cell == "" else cell for cell in cells]
            is_plain = j not in as_text and {*map(type, values)} == {float}
            column = np.array(values) if is_plain else np.array([cell_text(cell).strip() for cell in cells], TEXT)
            table.columns.append(column)
