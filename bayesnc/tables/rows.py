"""What a user can say about how to read a file, the limits on its size, and its rows of text."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from bayesnc.solver.data import WeightsAre
from bayesnc.support.errors import InputError

LIMIT_MB = 500
#: Of predictors: a table may have one column more.
CELL_LIMIT = 50_000_000
#: A row's line in the file, and its cells. A blank line has no cells, and a row of missing values has empty ones.
Row = tuple[int, Any]
#: Goes through a table's rows of data, from the first.
DataRows = Callable[[], Iterator[Row]]
#: Knows a name that the header should have.
IsExpected = Callable[[str], bool]


class Block(NamedTuple):
    """In place of a row's cells: many lines, all of them rows of data, as pandas is to be given them."""

    text: bytes
    height: int


@dataclass(frozen=True)
class Lines:
    """Some of a file's lines, from 1."""

    runs: tuple[range, ...] = ()

    @classmethod
    def of(cls, written: Iterable[object]) -> "Lines":
        """Read lines from texts such as 2,40-45. A run with no end, as in 40-, goes to the end of the file."""
        runs = []
        for part in filter(None, map(str.strip, ",".join(map(str, written)).split(","))):
            found = re.fullmatch(r"([1-9][0-9]{0,11})(?: *([-–]) *([0-9]{0,12}))?", part)
            run = found and range(int(found[1]), int((found[3] or 10**12) if found[2] else found[1]) + 1)
            if not run:
                raise InputError(f"--skip-rows takes lines from 1, as in 2,40-45, and not {part!r}")
            runs.append(run)
        return cls(tuple(runs))

    def __contains__(self, line: object) -> bool:
        return any(line in run for run in self.runs)


@dataclass(frozen=True)
class Reading:
    """All that a user can say about how to read a file: the flags of `fit` and `predict`, and the keys of a config."""

    # Which columns to use, and how.
    target: str | None = None
    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    categorical: Sequence[str] = ()
    missing: Literal["error", "drop", "impute"] = "error"
    weights: str | None = None
    groups: str | None = None
    unpenalized: Sequence[str] = ()
    family: Literal["gaussian", "binomial"] | None = "gaussian"  #: None leaves it to the target
    codes_are_classes: bool = True  #: with no family, a factor of two numbers is classes. Studies need the family
    event: str | None = None
    trials: str | None = None  #: the target counts the events out of these
    weights_are: WeightsAre | None = None  #: None leaves it to the rows
    # How the file is laid out, where detection would not get it right.
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    na: Sequence[str] = ()
    no_header: bool = False
    transpose: bool = False
    skip_rows: Lines = Lines()
    below_limit: Literal["half", "limit"] | None = None
    # For a file that is not data to fit.
    needs_header: bool = True  #: if not, and the file seems to have none, its columns are called 1, 2, 3, ...
    all_text: bool = False  #: every column keeps its spelling
    # What a saved model remembers of its own file.
    usual_encoding: str | None = None  #: for text that is not Unicode, if no encoding is stated
    usual_sheet: str | None = None  #: for a file that has it, if no sheet is stated

    @classmethod
    def of(cls, options: Mapping[str, Any], **others: Any) -> "Reading":
        """Take the options that have the names of its fields. One that is None keeps its default."""
        given = {field.name: value for field in fields(cls) if (value := options.get(field.name)) is not None}
        given["skip_rows"] = Lines.of(given.get("skip_rows", ()))
        return cls(**given | others)

    @property
    def as_text(self) -> list[str]:
        """The columns whose spelling matters, so that 1.1 and 1.10 stay apart."""
        return [*self.categorical, *filter(None, [self.groups])]

    @property
    def named(self) -> list[str]:
        """The columns, or the members of an R list, that the user has named for use."""
        return [*self.keep, *self.unpenalized, *self.as_text, *filter(None, [self.weights, self.trials])]


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The commonest number of cells in a row. In a tie the widest wins, since titles are narrow."""
    return max(Counter(map(len, rows)).items(), key=lambda item: (item[1], item[0]))[0]


def is_filled(cells: Iterable[object]) -> bool:
    """Whether a row has anything in it."""
    return any(str(cell).strip() for cell in cells)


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
    below_limit: Literal["half", "limit"] | None = None
    sheet: str | None = None  #: if the file had several
    weights: str | None = None  #: the column whose zeros left rows out
