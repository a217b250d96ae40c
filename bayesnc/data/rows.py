"""What a user can say about a file's layout, the limits on its size, and its rows of text."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from bayesnc.support.errors import InputError

LIMIT_MB = 500
#: Of predictors: a table may have one column more.
CELL_LIMIT = 50_000_000
#: A row's line in the file, and its cells.
Row = tuple[int, list[str]]
#: Knows a name that the header should have.
IsExpected = Callable[[str], bool]


@dataclass(frozen=True)
class Layout:
    """What a user can say about a file, where detection would not get it right."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    na: Sequence[str] = ()
    no_header: bool = False
    transpose: bool = False
    usual_encoding: str | None = None  #: for text that is not Unicode, if no encoding is stated


@dataclass(frozen=True)
class Rows:
    """A file's rows. A blank line has no cells, and a row of missing values has empty ones."""

    rows: Iterator[Row]
    delimiter: str | None = None  #: None where cells have types of their own
    encoding: str | None = None
    content: bytes = b""  #: of delimited text


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The commonest number of cells in a row. In a tie the widest wins, since titles are narrow."""
    return max(Counter(map(len, rows)).items(), key=lambda item: (item[1], item[0]))[0]


def is_filled(cells: list[str]) -> bool:
    """Has the row anything in it?"""
    return any(map(str.strip, cells))


def check_cells(path: Path, count: int) -> None:
    """Refuse a table that has too many."""
    if count > CELL_LIMIT:
        raise InputError(f"{path}: the table is over the limit of {CELL_LIMIT:,} cells")


class Dialect(BaseModel):
    """How the model's file was written, for where a new file does not show it."""

    delimiter: str | None = None
    encoding: str | None = None  #: unless it was Unicode
    na: tuple[str, ...] = ()
    headless_width: int | None = None  #: its number of columns, if it had no header
    transposed: bool = False
    drops: bool = False  #: rows with missing values were left out, and so new ones get no prediction
