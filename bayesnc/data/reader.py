"""Open a file by its contents, whatever its extension, and find the table in it."""

import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np

from bayesnc.data.formats.delimited import text_rows
from bayesnc.data.formats.parquet import parquet_columns
from bayesnc.data.formats.workbook import workbook_rows
from bayesnc.data.layout import header
from bayesnc.data.layout.body import collect, data_rows, transposed
from bayesnc.data.layout.plain import plain_body
from bayesnc.data.numbers import is_number, parse_amount
from bayesnc.data.rows import LIMIT_MB, IsExpected, Layout, Row, Rows, check_cells, is_filled, usual_width
from bayesnc.data.table import TEXT, Table, name_key, tidy
from bayesnc.support.errors import InputError, counted
from bayesnc.support.files import read_bytes


class TransposedError(InputError):
    """The variables are in rows."""


@contextmanager
def noting() -> Iterator[list[str]]:
    """A list for notes. An error carries those made so far, since one of them may be its cause."""
    notes: list[str] = []
    try:
        yield notes
    except InputError as error:
        for note in notes:
            error.add_note(note)
        raise


def read_table(path: Path, expected: Iterable[str], layout: Layout, notes: list[str], every_row: bool = False) -> Table:
    """Read a file in which one of the `expected` names should head a column. `every_row` keeps empty rows too."""
    if layout.decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is '.' or ',', not {layout.decimal!r}")
    keys = set() if layout.no_header else set(map(name_key, expected))
    content = _unpacked(path)

    def is_expected(cell: str) -> bool:
        return name_key(cell) in keys

    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or encrypted Excel file; save it as .xlsx or CSV")
    if content.startswith(b"PAR1") and b"\0" in content:
        if layout.no_header or layout.transpose:
            raise InputError(f"{path}: --no-header and --transpose do not apply to Parquet, which names its columns")
        names, columns = parquet_columns(path, content)
        names = header.distinct_names(list(map(tidy, names)), [], notes)
        table = Table(path, names, columns, 1 + np.arange(len(columns[0]) if columns else 0), notes)
    else:
        if content.startswith(b"PK\x03\x04"):
            source = workbook_rows(path, content, layout.sheet, is_expected, notes)
        else:
            source = text_rows(path, content, layout, is_expected, notes)
        table = _found(path, source, layout, is_expected, notes, every_row)
    if not len(table):
        raise InputError(f"{path}: there are no rows under the header")
    _blank_out(table, [tidy(text) for text in layout.na])
    return table


def _unpacked(path: Path) -> bytes:
    content = read_bytes(path, LIMIT_MB)
    limit = LIMIT_MB * 2**20
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as file:
            # It is measured first, so that too large a one is never held.
            if file.seek(limit + 1) > limit:
                raise InputError(f"{path}: unpacked, the file is over the limit of {LIMIT_MB} MB")
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: this gzip file is damaged or cut short ({error})") from None


def _found(
    path: Path, source: Rows, layout: Layout, is_expected: IsExpected, notes: list[str], every_row: bool
) -> Table:
    ragged = source.delimiter is None
    rows = source.rows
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
    plain = sample and not layout.transpose and layout.decimal != ","
    body = plain_body(path, source, top[0][0], sample, len(names)) if plain else None
    heading = ["\0"] * len(names) if layout.no_header else names  # with no header, no row repeats it
    columns, lines = body or collect(
        path, data_rows(path, chain(top, rows), heading, ragged, notes, every_row), len(names)
    )
    names = header.distinct_names(names, above, notes)
    used = [j for j, name in enumerate(names) if name or columns[j].dtype != TEXT or (columns[j] != "").any()]
    place = "column" if layout.transpose else "row" if ragged else "line"
    facts = source.delimiter, layout.decimal, source.encoding, place
    table = Table(path, [names[j] for j in used], [columns[j] for j in used], lines, notes, *facts)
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
    if header.is_units(below[0], below[1:]) and list(map(tidy, below[0])) != list(map(tidy, cells)):
        line = head[position + 1][0]
        notes.append(f"skipped line {line}, under the header: it seems to hold units")
    return header.header_names(cells, below, ragged), head[position - 1][1] if position else [], line


def _check_upright(path: Path, names: list[str], labels: list[str], is_expected: IsExpected) -> None:
    """`labels` are cells of the first column."""
    if names and not any(map(is_expected, names[1:])) and not any(map(is_number, labels[:100])):
        headed_by_data = 2 * sum(map(is_number, names[1:100])) > len(names[1:100])
        named_below = headed_by_data if is_expected(names[0]) else any(map(is_expected, labels))
        if named_below and len(set(labels)) > len(labels) / 2:
            raise TransposedError(f"{path}: the variables seem to be in rows, and not in columns; pass --transpose")


def _blank_out(table: Table, marks: list[str]) -> None:
    """Empty the cells that the user calls missing. -200 is also -200.0 and -200,0."""
    if not marks:
        return
    values = {amount.value for mark in marks if (amount := parse_amount(mark, ".") or parse_amount(mark, ","))}
    decimal = table.decimal or table.shown_mark or "."

    def is_marked(text: str) -> bool:
        amount = parse_amount(text, decimal) if values and text else None
        return text in marks or (amount is not None and amount.value == amount.value and amount.value in values)

    count = 0
    for index, column in enumerate(table.columns):
        if column.dtype == TEXT:
            texts = column.tolist()
            marked = set(filter(is_marked, set(texts) - {""}))
            absent = np.array([text in marked for text in texts])
        else:
            absent = np.isin(column, list(values))
        table.columns[index] = np.where(absent, "" if column.dtype == TEXT else np.nan, column)
        count += int(absent.sum())
    table.notes.append(f"--na made {counted(count, 'cell')} missing")
