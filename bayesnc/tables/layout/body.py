"""The rows under a header, as columns: read cell by cell, or by pandas if the file is large and regular."""

import csv
import io
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import accumulate, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, counted
from bayesnc.support.machine import each
from bayesnc.tables.formats.workbook import cell_text
from bayesnc.tables.numbers import decimal_mark, parse_amount
from bayesnc.tables.rows import Row, TextRows, check_cells, is_filled, usual_width
from bayesnc.tables.table import TEXT, tidy

Body = tuple[list[np.ndarray], Integers]


def data_rows(
    path: Path, rows: Iterator[Row], names: list[str], ragged: bool, notes: list[str], every_row: bool
) -> Iterator[Row]:
    """The rows of data, each as wide as the header. Comments, repeated headers and closing remarks are skipped.

    With `every_row`, a row of missing values is a row, and so is whatever might be one.
    """
    width = len(names)
    doubtful = list[Row]()
    for line, cells in rows:
        first = cells[0].strip() if cells else ""
        if not first and not is_filled(cells):
            if every_row and (len(cells) >= width or ragged or width == 1):
                doubtful.append((line, [""] * width if cells else []))
        elif first == names[0] and [tidy(cell) for cell in cells[:width]] == names:
            notes.append(
                f"skipped the repeated header on line {line}; if another table begins there, pass --skip-rows {line}-"
            )
        elif first.startswith("#") and len(cells) != width and not ragged:
            notes.append(f"skipped the comment on line {line}")
        elif _is_remark(first, cells, width, ragged, every_row):
            doubtful.append((line, cells))
        else:
            # A remark is only one if no data follow it.
            yield from (_fitted(path, (at, row or [""]), width, ragged) for at, row in [*doubtful, (line, cells)])
            doubtful = []
    remarks = [(line, cells[0].strip()) for line, cells in doubtful if is_filled(cells)]
    notes += [f"skipped line {line} ({text[:40]!r}) below the table" for line, text in remarks]
    yield from (row for row in doubtful if row[1] and not remarks)


def _is_remark(first: str, cells: list[str], width: int, ragged: bool, every_row: bool) -> bool:
    """Whether a line is like "Source: the census", with words in its first cell and nothing in the others."""
    begins_as_words = first[:1].isalpha() or first.startswith(("*", "(", "#"))
    if not begins_as_words or is_filled(cells[1:]) or parse_amount(first, ".") is not None:
        return False
    if len(cells) < width and not ragged:
        return True
    # A spreadsheet pads a remark to the table's width, and then it looks like a category followed by missing values.
    reads_as_sentence = ":" in first or first.count(" ") > 2
    return width > 2 and (reads_as_sentence or not every_row)


def _fitted(path: Path, row: Row, width: int, ragged: bool) -> Row:
    line, cells = row
    if len(cells) == width:
        return row
    if is_filled(cells[width:]) or (len(cells) < width and not ragged):
        raise InputError(
            f"{path}, line {line}: {counted(len(cells), 'field')} where the header has {width}; "
            "quote text that holds the delimiter, and write NA for a missing value; "
            f"or if it is no row of data, pass --skip-rows {line}, or --skip-rows {line}- if the table ends there"
        )
    return line, (cells + [""] * width)[:width]


def collect(path: Path, rows: Iterator[Row], width: int) -> Body:
    """Pack rows into one array a block at a time, so that the file is never held as Python strings."""
    blocks = [np.empty((0, width), TEXT)]
    lines = []
    while block := list(islice(rows, 1 + 100_000 // width)):
        lines += [line for line, _ in block]
        check_cells(path, len(lines) * max(width - 1, 1))
        blocks.append(np.strings.strip(np.array([cells for _, cells in block], dtype=TEXT)))
    return list(np.concatenate(blocks).T), np.array(lines, dtype=np.int64)


def transposed(path: Path, rows: list[Row], ragged: bool, notes: list[str]) -> Iterator[Row]:
    """Yield each column as a row. Narrow lines above and below the table are skipped."""
    width = max(len(cells) for _, cells in rows) if ragged else usual_width([cells for _, cells in rows])
    wide = [index for index, (_, cells) in enumerate(rows) if len(cells) > 1 and is_filled(cells[1:])] or [0]
    if skipped := len(rows) - 1 - wide[-1] + wide[0]:
        notes.append(f"skipped {counted(skipped, 'line')} around the table")
    (line, top), *rest = rows[wide[0] : wide[-1] + 1]
    if len(top) == width - 1 and not ragged:
        top = ["", *top]  # R leaves the corner out
    return enumerate(
        map(list, zip(*(_fitted(path, row, width, ragged)[1] for row in [(line, top), *rest]), strict=True)), 1
    )


# A large, regular file, most of whose columns are plain numbers: read by pandas, in pieces, on several threads.
#
# Gain: 2.1 times on a tall file and 1.7 times on a wide one, over one call of `pandas.read_csv` on the same bytes.

#: Below this many bytes, reading cell by cell is quick enough.
_LARGE = 2**20
#: A piece has whole lines, and about this many bytes.
_PIECE = 2**22
#: pandas does much work for each column. Above this many, it is given all the numbers as one.
_WIDE = 500
_MOST_THREADS = 4
_PLAIN = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_MISSING = ["", "NA"]

#: A piece's plain columns as rows; and each of its other columns.
Piece = tuple[Floats, list[Any]]


def plain_body(
    path: Path, source: TextRows, first_line: int, sample: list[list[str]], width: int, as_text: set[int]
) -> Body | None:
    """The rows from that line on, or None unless they are sure to be what `data_rows` would give."""
    if source.cells:
        return _workbook_body(source.cells[first_line - 1 :], first_line, width, as_text)
    content = source.content
    delimiter = source.delimiter
    if len(content) < _LARGE or delimiter is None or not delimiter.isascii():
        return None
    pieces = _pieces(content, first_line)
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    counts = each(lambda piece: _lines_and_delimiters(piece, delimiter), pieces, threads)
    starts = [0, *accumulate(lines for lines, _ in counts)]
    check_cells(path, min((starts[-1] - 1) * (width - 1), sum(delimiters for _, delimiters in counts)))
    regular = all(delimiters == lines * (width - 1) for lines, delimiters in counts) and all(
        len(row) == width for row in sample
    )
    settled = decimal_mark(cell for cells in sample for cell in cells) == "." or not any(
        b"." in bytes(piece) for piece in pieces
    )
    if not (pieces and settled and regular and source.encoding in ("utf-8", "utf-8-sig", "cp1252")):
        return None
    plain = [j for j, pair in enumerate(zip(sample[0], sample[-1], strict=True)) if all(map(_PLAIN.fullmatch, pair))]
    plain = [j for j in plain if j not in as_text]
    others = sorted(set(range(width)) - set(plain))
    if not plain:
        return None
    numbers = np.empty((len(plain), starts[-1]))

    def read(index: int) -> list[Any]:
        values, texts = (_wide if width > _WIDE else _narrow)(bytes(pieces[index]), source, plain, others)
        if values.shape[1] != counts[index][0]:
            raise ValueError("a line is not a row")
        numbers[:, starts[index] : starts[index + 1]] = values
        return texts

    try:
        with warnings.catch_warnings(action="ignore"):
            parts = each(read, range(len(pieces)), threads)
    except (ValueError, csv.Error):
        return None
    texts = [np.strings.strip(np.concatenate(column).astype(TEXT)) for column in zip(*parts, strict=True)]
    may_be_remark = np.isnan(numbers[:, -1]).all()
    if may_be_remark or any(np.strings.str_len(column).max() > csv.field_size_limit() for column in texts):
        return None
    columns = dict(zip(plain + others, [*numbers, *texts], strict=True))
    return [columns[j] for j in range(width)], first_line + np.arange(starts[-1])


def _workbook_body(rows: Sequence[Sequence[Any]], first_line: int, width: int, as_text: set[int]) -> Body | None:
    """A column of numbers and blanks skips being text. Each row must have numbers, and so be no remark or header."""
    if len(rows) * width < _LARGE // 8 or len(rows[0]) != width or not all(float in map(type, row) for row in rows):
        return None
    columns = []
    for j, cells in enumerate(zip(*rows, strict=True)):
        values = cells if {*map(type, cells)} == {float} else [np.nan if cell == "" else cell for cell in cells]
        is_plain = j not in as_text and (values is cells or {*map(type, values)} == {float})
        columns.append(np.array(values) if is_plain else np.strings.strip(np.array([*map(cell_text, cells)], TEXT)))
    return columns, first_line + np.arange(len(rows))


def _pieces(content: bytes, first_line: int) -> list[memoryview]:
    start = 0
    for _ in range(first_line - 1):
        start = content.find(b"\n", start) + 1
    cuts = [start]
    tail = content[-1000:]
    last = len(content) - len(tail) + len(tail.rstrip(b"\r\n"))  # blank lines at the end are no rows
    while cuts[-1] < last:
        cuts.append(content.find(b"\n", cuts[-1] + _PIECE, last) + 1 or last)
    return [memoryview(content)[first:end] for first, end in pairwise(cuts)]


def _lines_and_delimiters(piece: memoryview, delimiter: str) -> tuple[int, int]:
    codes = np.frombuffer(piece, np.uint8)
    return 1 + int(np.count_nonzero(codes[:-1] == ord("\n"))), int(np.count_nonzero(codes == ord(delimiter)))


def _narrow(piece: bytes, source: TextRows, plain: list[int], others: list[int]) -> Piece:
    missing = dict.fromkeys(plain, _MISSING) if others else _MISSING
    frame = _frame(piece, source, dtype=dict.fromkeys(others, object) or None, na_values=missing)
    if frame.shape[1] != len(plain) + len(others):
        raise ValueError("the rows are not as wide as the header")
    return _numbers(frame[plain]), [frame[j].to_numpy() for j in others]


def _wide(piece: bytes, source: TextRows, plain: list[int], others: list[int]) -> Piece:
    """Read a piece of a wide file. Each cell is put on a line of its own, with a zero in place of a text."""
    delimiter = str(source.delimiter).encode()
    width = len(plain) + len(others)
    lines = piece.splitlines()
    texts = []
    for index, line in enumerate(lines):
        if line.count(delimiter) != width - 1:
            raise ValueError("a row is not as wide as the header")
        if others:
            cells = line.split(delimiter)
            words = delimiter.join(cells[j] for j in others).decode(str(source.encoding).removesuffix("-sig"))
            options = {"delimiter": delimiter.decode(), "skipinitialspace": True, "strict": True}
            texts.append(next(csv.reader([words], **options)) or [""])  # type: ignore[arg-type]
            for j in others:
                cells[j] = b"0"
            lines[index] = delimiter.join(cells)
    column = b"\n".join([b"0", *lines, b""]).replace(delimiter, b"\n")  # the first line must not be blank
    values = _numbers(_frame(column, source, na_values=_MISSING))[0, 1:]
    return values.reshape(len(lines), width)[:, plain].T, list(
        np.array(texts, object).reshape(len(lines), len(others)).T
    )


def _frame(text: bytes, source: TextRows, **options: Any) -> Any:
    import pandas as pd

    if np.lib.NumpyVersion(pd.__version__.partition("+")[0]) < "3.1.0":
        options["float_precision"] = "round_trip"  # its default can be off in the last digit
    return pd.read_csv(
        io.BytesIO(text),
        sep=source.delimiter,
        header=None,
        encoding=source.encoding,
        keep_default_na=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
        **options,
    )


def _numbers(frame: Any) -> Floats:
    """A data frame's columns of numbers, one in each row."""
    if any(kind.kind not in "if" for kind in frame.dtypes):
        raise ValueError("a column is not plain numbers after all")
    return np.asarray(frame.to_numpy(np.float64)).T
