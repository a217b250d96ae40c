"""Find the table among a file's rows of text: its header, and the rows of data under it."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from bayesnc.support.errors import InputError, counted
from bayesnc.tables.layout import header
from bayesnc.tables.layout.body import collect, data_rows, transposed
from bayesnc.tables.layout.plain import plain_body
from bayesnc.tables.numbers import is_number
from bayesnc.tables.rows import IsExpected, Layout, Row, TextRows, check_cells, is_filled, usual_width
from bayesnc.tables.table import TEXT, Table, name_key, tidy

#: A survey tool writes two more rows under its header.
_MOST_SUBHEADINGS = 3


class TransposedError(InputError):
    """The variables are in rows."""


def found_table(
    path: Path, source: TextRows, layout: Layout, is_expected: IsExpected, notes: list[str], every_row: bool
) -> Table:
    """`every_row` keeps empty rows too."""
    ragged = source.delimiter is None
    rows = (row for row in source.rows if row[0] not in layout.skip_rows) if layout.skip_rows.runs else source.rows
    if layout.transpose:
        check_cells(path, source.content.count((source.delimiter or ",").encode()) // 2)
        if filled := [row for row in rows if is_filled(row[1])]:
            rows = transposed(path, filled, ragged, notes)
    top = _top(rows)
    head = [(line, cells) for line, cells in top if is_filled(cells)]
    if not head:
        raise InputError(f"{path}: the file is empty")
    if layout.no_header:
        width = max(len(cells) for _, cells in head) if ragged else usual_width([cells for _, cells in head])
        names = [str(j + 1) for j in range(width)]
        above = list[str]()
        last = 0
    else:
        names, above, last = _header(path, head, is_expected, ragged, notes, every_row)
    top = [row for row in top if row[0] > last]
    sample = [cells for line, cells in head if line > last]
    distinct = header.distinct_names(names, above, notes)
    keys = set(map(name_key, layout.as_text))
    as_text = {j for j, name in enumerate(distinct) if keys and name_key(name) in keys}
    plain = sample and not layout.transpose and layout.decimal != ","
    body = plain_body(path, source, top[0][0], sample, len(names), as_text) if plain else None
    heading = ["\0"] * len(names) if layout.no_header else names  # with no header, no row repeats it
    columns, lines = body or collect(
        path, data_rows(path, chain(top, rows), heading, ragged, notes, every_row), len(names)
    )
    names = distinct
    used = [j for j, name in enumerate(names) if name or columns[j].dtype != TEXT or (columns[j] != "").any()]
    place = "column" if layout.transpose else "row" if ragged else "line"
    facts = source.delimiter, layout.decimal, source.encoding, place
    table = Table(path, [names[j] for j in used], [columns[j] for j in used], lines, notes, *facts)
    if body and layout.skip_rows.runs:
        table.keep_rows(np.array([line not in layout.skip_rows for line in lines.tolist()]))
    if not layout.transpose and used and table.columns[0].dtype == TEXT:
        _check_upright(path, table.names, table.texts(0), is_expected)
    return table


def _top(rows: Iterator[Row]) -> list[Row]:
    """Enough of the first rows to find the header in."""
    top = []
    filled = 0
    cells = 0
    for row in rows:
        top.append(row)
        filled = filled + is_filled(row[1])
        cells = cells + len(row[1])
        if filled >= 50 or (filled >= 5 and cells > 100_000):
            break
    return top


def _header(
    path: Path, head: list[Row], is_expected: IsExpected, ragged: bool, notes: list[str], every_row: bool
) -> tuple[list[str], list[str], int]:
    """The names, the row above them, and the last line before the data."""
    position = header.header_position([cells for _, cells in head], is_expected)
    (line, cells), below = head[position], [cells for _, cells in head[position + 1 :]]
    found = any(map(is_expected, cells))
    headless = not (found and every_row) and header.is_data(cells, below, strictly=found)
    if headless or not below:
        _check_upright(path, cells, [row[0] for _, row in head], is_expected)
    if headless:
        advice = "pass --no-header, and the columns are called 1, 2, 3, ..."
        raise InputError(f"{path}, line {line}: there seems to be no header, as this line looks like data; {advice}")
    if not below:
        if not every_row:
            raise InputError(f"{path}: there are no rows under the header on line {line}")
        below = [cells]
    if position:
        notes.append(f"skipped {counted(position, 'line')} above the header")
    for place, (number, row) in enumerate(head[position + 1 : position + 1 + _MOST_SUBHEADINGS]):
        if not header.is_subheading(row, below[place + 1 :]) or list(map(tidy, row)) == list(map(tidy, cells)):
            break
        line = number
        notes.append(
            f"skipped line {line}, under the header: it has words above the numbers, such as units or questions"
        )
    return header.header_names(cells, below, ragged), head[position - 1][1] if position else [], line


def _check_upright(path: Path, names: list[str], labels: list[str], is_expected: IsExpected) -> None:
    """`labels` are cells of the first column."""
    if names and not any(map(is_expected, names[1:])) and not any(map(is_number, labels[:100])):
        headed_by_data = 2 * sum(map(is_number, names[1:100])) > len(names[1:100])
        named_below = headed_by_data if is_expected(names[0]) else any(map(is_expected, labels))
        if named_below and len(set(labels)) > len(labels) / 2:
            raise TransposedError(f"{path}: the variables seem to be in rows, and not in columns; pass --transpose")
