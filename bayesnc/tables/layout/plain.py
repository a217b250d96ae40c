"""A large, regular file, most of whose columns are plain numbers: read by pandas, in pieces, on several threads.

Gain: 2.1 times on a tall file and 1.7 times on a wide one, over one call of `pandas.read_csv` on the same bytes.
"""

import csv
import io
import os
import re
import warnings
from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.threads import each
from bayesnc.tables.formats.workbook import cell_text
from bayesnc.tables.layout.body import Body
from bayesnc.tables.numbers import decimal_mark
from bayesnc.tables.rows import TextRows, check_cells
from bayesnc.tables.table import TEXT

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
    """Each cell is put on a line of its own, with a zero in place of a text."""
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
