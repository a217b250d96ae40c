"""The rows under a header, as columns: quickly where they are plain numbers, and else cell by cell."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from bayesnc.data.numbers import decimal_mark, parse_amount
from bayesnc.data.rows import Row, Rows, check_cells, is_filled, usual_width
from bayesnc.data.table import TEXT, tidy
from bayesnc.support.arrays import Integers
from bayesnc.support.errors import InputError, counted

Body = tuple[list[np.ndarray], Integers]

#: Below this many bytes, reading cell by cell is quick enough.
_LARGE = 2**20
#: pandas is the quicker reader, but for its work on each column. Above this many, numpy is.
_WIDE = 2000
_PLAIN = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*)?([eE][+-]?\d+)?", re.ASCII)


def data_rows(
    path: Path, rows: Iterator[Row], names: list[str], ragged: bool, notes: list[str], every_row: bool
) -> Iterator[Row]:
    """The rows of data, each as wide as the header. Comments, repeated headers and closing remarks are skipped.

    With `every_row`, a row of gaps is a row, and so is whatever might be one.
    """
    width, doubtful = len(names), list[Row]()
    for line, cells in rows:
        first = cells[0].strip() if cells else ""
        if not first and not is_filled(cells):
            if every_row and (len(cells) >= width or ragged or width == 1):
                doubtful.append((line, [""] * width if cells else []))
        elif first == names[0] and [tidy(cell) for cell in cells[:width]] == names:
            notes.append(f"skipped the repeated header on line {line}")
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
    if not (first[:1].isalpha() or first.startswith(("*", "(", "#"))) or is_filled(cells[1:]):
        return False
    padded = width > 2 and (not every_row or ":" in first or first.count(" ") > 2)
    return (padded or (len(cells) < width and not ragged)) and parse_amount(first, ".") is None


def _fitted(path: Path, row: Row, width: int, ragged: bool) -> Row:
    line, cells = row
    if len(cells) == width:
        return row
    if is_filled(cells[width:]) or (len(cells) < width and not ragged):
        raise InputError(
            f"{path}, line {line}: {counted(len(cells), 'field')} where the header has {width}; "
            "quote text that holds the delimiter, and write NA for a missing value"
        )
    return line, (cells + [""] * width)[:width]


def collect(path: Path, rows: Iterator[Row], width: int) -> Body:
    """Pack rows into one array a block at a time, so that the file is never held as Python strings."""
    blocks, lines = [np.empty((0, width), TEXT)], []
    while block := list(islice(rows, 1 + 100_000 // width)):
        lines += [line for line, _ in block]
        check_cells(path, len(lines) * max(width - 1, 1))
        blocks.append(np.strings.strip(np.array([cells for _, cells in block], dtype=TEXT)))
    return list(np.concatenate(blocks).T), np.array(lines, dtype=np.int64)


def transposed(path: Path, rows: list[Row], ragged: bool, notes: list[str]) -> Iterator[Row]:
    """Each column as a row. Narrow lines above and below the table are skipped."""
    width = max(len(cells) for _, cells in rows) if ragged else usual_width([cells for _, cells in rows])
    wide = [index for index, (_, cells) in enumerate(rows) if len(cells) > 1 and is_filled(cells[1:])] or [0]
    if skipped := len(rows) - 1 - wide[-1] + wide[0]:
        notes.append(f"skipped {counted(skipped, 'line')} around the table")
    (line, top), *rest = rows[wide[0] : wide[-1] + 1]
    top = [""] * (len(top) == width - 1 and not ragged) + top  # R leaves the corner out
    return enumerate(
        map(list, zip(*(_fitted(path, row, width, ragged)[1] for row in [(line, top), *rest]), strict=True)), 1
    )


def plain_body(path: Path, source: Rows, first_line: int, sample: list[list[str]], width: int) -> Body | None:
    """A large file's rows through a library's reader, or None unless that is sure to give what `data_rows` would."""
    content, delimiter = source.content, source.delimiter
    if len(content) < _LARGE or delimiter is None or not delimiter.isascii():
        return None
    start = 0
    for _ in range(first_line - 1):
        start = content.find(b"\n", start) + 1
    ends, gaps = (_count(content, start, ord(char)) for char in ("\n", delimiter))
    count = ends + (not content.endswith(b"\n"))
    check_cells(path, min((count - 1) * (width - 1), gaps))
    settled = decimal_mark(cell for cells in sample for cell in cells) == "." or content.find(b".", start) < 0
    regular = gaps == count * (width - 1) and all(len(cells) == width for cells in sample)
    if not (settled and regular and source.encoding in ("utf-8", "utf-8-sig", "cp1252")):
        return None
    plain = [j for j, pair in enumerate(zip(sample[0], sample[-1], strict=True)) if all(map(_PLAIN.fullmatch, pair))]
    others = sorted(set(range(width)) - set(plain))
    if not plain:
        return None

    try:
        with warnings.catch_warnings(action="ignore"):
            columns = (_by_numpy if width > _WIDE else _by_pandas)(source, start, plain, others)
    except ValueError:
        return None
    longest = max((np.strings.str_len(columns[j]).max(initial=0) for j in others), default=0)
    may_be_remark = all(np.isnan(columns[j][-1]) for j in plain)
    if len(columns) != width or len(columns[0]) != count or longest > csv.field_size_limit() or may_be_remark:
        return None
    return [columns[j] for j in range(width)], first_line + np.arange(count)


def _by_pandas(source: Rows, start: int, plain: list[int], others: list[int]) -> dict[int, np.ndarray]:
    import pandas as pd

    # Before 3.1, its default can be off in the last digit.
    exact = {"float_precision": "round_trip"} if np.lib.NumpyVersion(pd.__version__.partition("+")[0]) < "3.1.0" else {}
    frame = pd.read_csv(
        _from(source, start),
        sep=source.delimiter,
        header=None,
        encoding=source.encoding,
        dtype=dict.fromkeys(others, object) or None,
        keep_default_na=False,
        na_values={j: ["", "NA"] for j in plain} if others else ["", "NA"],
        **exact,
    )
    if frame.shape[1] != len(plain) + len(others) or any(frame[j].dtype.kind not in "if" for j in plain):
        raise ValueError("a column is not plain numbers after all")
    texts = {j: np.strings.strip(frame[j].to_numpy().astype(TEXT)) for j in others}
    return {j: frame[j].to_numpy(np.float64) for j in plain} | texts


def _by_numpy(source: Rows, start: int, plain: list[int], others: list[int]) -> dict[int, np.ndarray]:
    def load(wanted: list[int], kind: type) -> np.ndarray:
        options = {"delimiter": source.delimiter, "comments": None, "quotechar": '"', "encoding": source.encoding}
        return np.loadtxt(_from(source, start), kind, usecols=wanted if others else None, ndmin=2, **options).T  # type: ignore[call-overload]

    texts = np.strings.strip(load(others, object).astype(TEXT)) if others else np.empty(0, TEXT)
    return dict(zip(plain + others, [*np.ascontiguousarray(load(plain, float)), *texts], strict=True))


def _from(source: Rows, start: int) -> io.BytesIO:
    (stream := io.BytesIO(source.content)).seek(start)
    return stream


def _count(content: bytes, start: int, byte: int) -> int:
    codes = np.frombuffer(content, np.uint8)
    return sum(int(np.count_nonzero(codes[at : at + 2**20] == byte)) for at in range(start, codes.size, 2**20))
