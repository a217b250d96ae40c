"""Delimited text. CleverCSV finds the delimiter, and pandas makes the columns.

pandas can tell neither a row's line nor whether it was short, and it stops at a title or a remark. So it is given only
the rows of data, once the layout has picked them out.
"""

import csv
import io
import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from bayesnc.support.errors import InputError
from bayesnc.tables.numbers import decimal_mark
from bayesnc.tables.rows import CELL_LIMIT, Block, DataRows, IsExpected, Lines, Row, check_cells
from bayesnc.tables.table import TEXT, Table

#: A space stands for any run of white space.
_DELIMITERS = ("\t", ";", "|", ",", " ")
#: Lines are taken about this many characters at a time.
_BLOCK = 2**18
_MISSING = ("", "NA", "NaN", "nan", "?")
#: A cell that loses nothing when it is read as a float. 007 does, and so may a number of 16 digits.
_PLAIN = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*)?([eE][+-]?\d+)? *|" + "|".join(map(re.escape, _MISSING)), re.ASCII)
#: pandas is given about this many bytes at a time, with this character between the cells.
_BATCH, _APART = 2**22, "\x1f"
_IN_CELLS = bytes(set(range(256)) - set(f'{_APART}"\n'.encode()))
#: pandas does much work for each column. Above this many, it is given their cells as one. Gain: 3 times, on 52,000.
_WIDE = 200


@dataclass
class Delimited:
    """A file of delimited text."""

    path: Path
    content: bytes
    encoding: str
    skipped: Lines
    delimiter: str = ","

    def settle_delimiter(self, stated: str | None, is_expected: IsExpected) -> None:
        """Take the delimiter that the user states, or that a first line such as sep=; does, or else find it."""
        stated = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(stated).lower(), stated)
        if stated is not None and (len(stated) != 1 or stated in '"\r\n'):
            raise InputError(f"a delimiter is one character, 'tab' or 'space', not {stated!r}")
        if declared := re.fullmatch(r'\ufeff*"?sep=(.)"?\s*', self._text().readline(), re.IGNORECASE):
            self.skipped = Lines((range(1, 2), *self.skipped.runs))
        kept = (line for number, line in enumerate(self._text(), 1) if line.strip() and number not in self.skipped)
        self.delimiter = stated or (declared[1] if declared else _find_delimiter(kept, is_expected))

    def rows(self, first: int = 1, names: list[str] | None = None) -> Iterator[Row]:
        """Yield the rows from that line on, but for those that are skipped.

        Given the header's `names`, a block of lines that can only be rows of data is yielded whole.
        Gain: 4 times, on 100 MB.
        """
        text, header = self._text(), _joined(names or []).translate(None, b' "')
        spaced = _single_spaced if self.delimiter == " " else str
        lines = (spaced(line.lstrip("\ufeff")) for line in text)
        number = 1 + sum(1 for _ in islice(lines, first - 1))
        while block := spaced((text.read(_BLOCK) + text.readline()).replace("\ufeff", "")):
            start = number
            whole = block.encode().replace(self.delimiter.encode(), _APART.encode())
            if names and (height := _regular_lines(whole, len(names), header)):
                yield number, Block(whole, height)
                number += height
                continue
            # A quoted cell may run on past the block. Only one that is never closed reaches the NUL.
            own = list(io.StringIO(block))
            reader = csv.reader(chain(own, lines, "\0"), delimiter=self.delimiter, skipinitialspace=True)
            while reader.line_num < len(own):
                try:
                    cells = next(reader)
                except csv.Error:
                    cause = f"a cell is over the limit of {csv.field_size_limit():,} characters, or is never unquoted"
                    raise InputError(f"{self.path}, line {number}: {cause}") from None
                if cells and cells[-1].endswith("\0"):
                    raise InputError(f"{self.path}, line {number}: a quotation mark is not closed")
                if number not in self.skipped:
                    yield number, cells
                number = start + reader.line_num

    def fill(self, table: Table, rows: DataRows, sample: list[list[str]], as_text: set[int]) -> None:
        """Give a table the columns of those rows. The columns that are plain in a `sample` of them become numbers."""
        width = len(table.names)
        if mark := table.decimal or decimal_mark(chain.from_iterable(sample)):
            table.shown_mark = mark
        some = zip(*(row for row in sample if len(row) == width), strict=True)
        plain = [j for j, own in enumerate(some) if j not in as_text and all(map(_PLAIN.fullmatch, own))]
        lone_returns = len(re.findall(b"\r(?!\n)", self.content)) if b"\r" in self.content else 0
        most = 1 + self.content.count(b"\n") + lone_returns
        try:
            table.columns = _columns(table, rows(), plain, mark, most)
        except _NotPlainError:
            table.columns = _columns(table, rows(), [], mark, most)

    def _text(self) -> IO[str]:
        return io.TextIOWrapper(io.BytesIO(self.content), self.encoding)


def _joined(cells: list[str]) -> bytes:
    """A row as pandas is given it: one line, with each cell quoted."""
    line = "\0".join(cells).replace('"', '""').replace("\n", " ").replace(_APART, " ")
    return ('"' + line.replace("\0", f'"{_APART}"') + '"\n').encode()


def _regular_lines(block: bytes, width: int, header: bytes) -> int:
    """Count a block's lines, if each of them is a row of data, and else return 0.

    Such a line has the header's number of delimiters, none of them in quotation marks. It is not the header again, nor
    empty after its first cell, as a blank row or a remark is.
    """
    ending = _APART.encode() * (width - 1) + b"\n"
    skeleton = block.translate(None, _IN_CELLS).replace(b'""', b"")
    is_even = block.endswith(b"\n") and skeleton == ending * (len(skeleton) // width)
    bare = block.replace(b" ", b"").replace(b'"', b"")
    return len(skeleton) // width * (is_even and ending not in bare and header not in bare)


class _NotPlainError(Exception):
    """A column that began with plain numbers must be read as text."""


def _columns(table: Table, rows: Iterator[Row], plain: list[int], mark: str | None, most: int) -> list[np.ndarray]:
    """Read the `plain` columns as floats and the others as text, from at `most` that many rows. Set the table's lines.

    Gain, from reading batches on threads while the next are gathered: 1.5 times on two cores.
    """
    width = len(table.names)
    others = np.delete(np.arange(width), plain).tolist()
    numbers = np.empty((len(plain), min(most, CELL_LIMIT // max(width - 1, 1))))

    def read(texts: list[bytes], rows: range) -> np.ndarray:
        cells = _cells(batch := b"".join(texts), len(rows), width, plain, na_values=_MISSING)
        # Unless a cell has shown that the point marks decimals, 1.234 may be a thousand.
        if cells.dtype.kind not in "if" or (plain and mark != "." and b"." in batch):
            raise _NotPlainError
        numbers[:, rows.start : rows.stop] = cells.T
        return _cells(batch, len(rows), width, others, dtype=object, na_filter=False).astype(TEXT)

    lines, batch, jobs, first, count, size = [np.arange(0)], list[bytes](), [], 0, 0, 0
    with ThreadPoolExecutor(threads := min(os.cpu_count() or 1, 4)) as pool:
        for line, cells in rows:
            text, height = cells if isinstance(cells, Block) else (_joined(cells), 1)
            batch.append(text)
            lines.append(line + np.arange(height))
            check_cells(table.path, (count := count + height) * max(width - 1, 1))
            if (size := size + len(text)) > _BATCH:
                jobs.append(pool.submit(read, batch, range(first, count)))
                wait(jobs[: -threads - 1])  # or all of the file would be held twice
                batch, first, size = [], count, 0
        jobs.append(pool.submit(read, batch, range(first, count)))
        texts = np.strings.strip(np.concatenate([job.result() for job in jobs])).T
    table.lines = np.concatenate(lines)
    columns = dict(zip(plain + others, [*numbers[:, :count], *texts], strict=True))
    return [columns[j] for j in range(width)]


def _cells(batch: bytes, height: int, width: int, chosen: list[int], **options: Any) -> np.ndarray:
    """Have pandas read some of a batch's columns."""
    import pandas as pd

    if not height or not chosen:
        return np.empty((height, len(chosen)))
    if np.lib.NumpyVersion(pd.__version__.partition("+")[0]) < "3.1.0":
        options["float_precision"] = "round_trip"  # its default can be off in the last digit
    options["skipinitialspace"] = b" " in batch  # Gain, from leaving it off: 1.4 times
    options |= {"skip_blank_lines": False, "keep_default_na": False, "low_memory": False}
    if len(chosen) <= _WIDE:
        some = chosen if len(chosen) < width else None
        return pd.read_csv(io.BytesIO(batch), sep=_APART, names=range(width), usecols=some, **options).to_numpy()
    others = np.add.outer(width * np.arange(height), np.delete(np.arange(width), chosen)).ravel().tolist()
    column = io.BytesIO(batch.replace(_APART.encode(), b"\n"))
    return pd.read_csv(column, sep=_APART, names=[0], skiprows=others, **options).to_numpy().reshape(height, -1)


def _single_spaced(text: str) -> str:
    return "\n".join(" ".join(line.split()) for line in text.split("\n"))


def _find_delimiter(lines: Iterator[str], is_expected: IsExpected) -> str:
    """Have CleverCSV choose among the delimiters that set apart an expected name, or else among them all."""
    sample, size = [], 0
    for line in islice(lines, 50):
        sample.append(re.sub(" {2,}", " ", line).strip("\ufeff \n"))
        if (size := size + len(line)) > _BLOCK and len(sample) >= 5:
            break

    def names_one(delimiter: str) -> bool:
        rows = (line.split(delimiter) for line in sample if delimiter in line)
        return any(is_expected(cell.strip(' "')) for cells in rows for cell in cells)

    choices = list(filter(names_one, _DELIMITERS))
    if len(choices) == 1 and choices != [" "]:
        found = choices[0]
    else:
        from clevercsv import Detector

        choices = choices if len(choices) > 1 else list(_DELIMITERS)
        dialect = Detector().detect("\n".join(line[:2000] for line in sample), choices, method="consistency")
        found = dialect.delimiter if dialect else ""
    # One column of numbers with decimal commas, under a header that has no comma.
    body = [line for line in sample if re.fullmatch(r"\W*\d[\d.]*,\d+\D*", line)]
    if found == "," and body and "," not in sample[max(sample.index(body[0]) - 1, 0)]:
        return ";"
    # A tab may be just one of the gaps between aligned columns. A space before three digits may group thousands.
    if found == "\t" and re.search(r"\d (?!\d{3}\b)[-.\d]", sample[-1]):
        return " " if len({len(re.findall(r'"[^"]*"|\S+', line)) for line in sample}) == 1 else found
    return found or ";"
