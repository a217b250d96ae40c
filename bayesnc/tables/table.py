"""A table: named columns, and where each row was in its file."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from bayesnc.support.arrays import Integers
from bayesnc.support.errors import InputError, runs_of, suggestion
from bayesnc.tables.numbers import decimal_mark

TEXT = np.dtypes.StringDType()
_STRAIGHT = str.maketrans("‘’“”", "''\"\"")
_SEPARATORS = re.compile(r"[\s_.-]+")


def fold_case(text: str) -> str:
    """Text without its letter case, the width of its characters, or the curl of its quotation marks."""
    return unicodedata.normalize("NFKC", text).casefold().translate(_STRAIGHT)


@lru_cache(maxsize=2**16)
def name_key(name: str) -> str:
    """A name without its letter case and separators, so that 'Unit Price' finds unit_price and R's Unit.Price."""
    return _SEPARATORS.sub("", fold_case(name))


def tidy(text: str) -> str:
    """Give a text single spaces, and one spelling of each accented letter."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


class Declared(NamedTuple):
    """What a file says that a column is. "label" is for row labels, and "nested" for lists and records."""

    kind: Literal["category", "date", "duration", "label", "nested"] | None = None
    labels: Mapping[float, str] = {}  #: for some or all of its numbers
    levels: tuple[str, ...] = ()  #: of a category, in the order of the file's levels or codes


class SparseColumns:
    """A table's first columns as one sparse matrix, and then any others. A column that is asked for is made dense."""

    def __init__(self, matrix: Any, others: list[np.ndarray]) -> None:
        self.matrix = matrix
        self.others = others

    def __getitem__(self, index: int) -> np.ndarray:
        width = self.matrix.shape[1]
        return self.matrix[:, [index]].toarray().ravel() if index < width else self.others[index - width]


@dataclass
class Table:
    """A column is trimmed text, or numbers where the file left no doubt that it is."""

    path: Path
    names: list[str]  #: empty for a column with no name
    columns: Any  #: a list of arrays, or `SparseColumns`
    lines: Integers  #: each row's place in the file
    notes: list[str]
    delimiter: str | None = None  #: None where cells have types of their own
    decimal: str | None = None  #: the mark that the user stated
    encoding: str | None = None
    place: str = "row"  #: what `lines` count
    declared: dict[int, Declared] = field(default_factory=dict)
    below_limit: str | None = None  #: how the user wants <0.8 read
    sheet: str | None = None  #: which of a file's several tables it is
    is_libsvm: bool = False  #: then no cell is missing, and a column that is never mentioned is zero
    members: dict[str, list[str]] = field(default_factory=dict)  #: of an R list, with the columns that each gave
    codes: dict[str, list[str]] = field(default_factory=dict)  #: values that may mean missing, with their columns
    has_header: bool = True

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def sparse_width(self) -> int:
        """How many of the first columns are sparse. They are plain numbers, with none missing."""
        return self.columns.matrix.shape[1] if isinstance(self.columns, SparseColumns) else 0

    def declaration(self, column: int) -> Declared:
        """Return what its file says that a column is."""
        return self.declared.get(column, Declared())

    def skipping(self, rows: Iterable[int]) -> str:
        """The way to leave out some rows."""
        lines = ",".join(runs_of(self.lines[list(rows)].tolist()))
        return "delete those columns" if self.place == "column" else f"pass --skip-rows {lines}"

    def find(self, name: str) -> int | None:
        """The column of exactly this name, or else the only one that matches but for case and separators."""
        matches = self._by_key.get(name_key(name), [])
        exact = [index for index in matches if self.names[index] == tidy(name)]
        if len(exact or matches) > 1:
            raise InputError(f"{self.path}: {name!r} could be any of {[self.names[index] for index in matches]}")
        return next(iter(exact or matches), None)

    def require(self, name: str) -> int:
        """The position of the column of that name, or an error that suggests the nearest name."""
        if (index := self.find(name)) is None:
            raise InputError(f"{self.path}: there is no column {name!r}; {suggestion(name, filter(None, self.names))}")
        return index

    def require_all(self, names: Iterable[str]) -> set[int]:
        """The positions of those columns. The name of a member of an R list stands for all of its own."""
        members = {name_key(name): own for name, own in self.members.items()}
        return {self.require(column) for name in names for column in members.get(name_key(name), [name])}

    def where(self, row: int) -> str:
        """A row's place in the file, as in "line 7"."""
        return f"{self.place} {self.lines[row]}"

    def error(self, row: int, column: int, cause: str) -> InputError:
        """An error about one cell."""
        return InputError(f"{self.path}, {self.where(row)}, column {self.names[column]!r}: {cause}")

    def texts(self, column: int, rows: slice = slice(None)) -> list[str]:
        """A column's cells."""
        cells = self.columns[column][rows].tolist()
        if self.columns[column].dtype == TEXT:
            return list(cells)
        labels = self.declaration(column).labels
        return ["" if value != value else labels.get(value) or repr(value).removesuffix(".0") for value in cells]

    def keep_rows(self, kept: np.ndarray) -> None:
        """Forget the other rows."""
        if kept.all():
            return
        if self.sparse_width:
            others = [column[kept] for column in self.columns.others]
            self.columns = SparseColumns(self.columns.matrix[np.flatnonzero(kept)], others)
        else:
            self.columns = [column[kept] for column in self.columns]
        self.lines = self.lines[kept]

    @cached_property
    def shown_mark(self) -> str | None:
        """The decimal mark that a sample of all the cells shows."""
        sample = slice(None, None, max(1, len(self) // 500))
        return decimal_mark(text for column in range(min(len(self.names), 200)) for text in self.texts(column, sample))

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            if name:
                columns.setdefault(name_key(name), []).append(index)
        return columns


# What was learnt of a column, so that the same column of another file can be read in the same way.


class Column(BaseModel):
    """A column of the user's file, with what is needed to read another file's in the same way."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    name: str
    kind: Literal["number", "date", "category"] = "number"
    levels: tuple[str, ...] | None = None  #: of a category
    decimal: Literal[".", ","] | None = None  #: of a number, if its file showed the mark
    unit: str | None = None  #: of a number: a currency sign, a unit, % or nothing. Format 1 did not record it
    day_first: bool | None = None  #: of a date, if its file showed the order

    @property
    def indicated(self) -> tuple[str, ...]:
        """The levels that have an indicator: the second of two, or all of more, so that no reference is arbitrary."""
        levels = self.levels or ()
        return levels[1:] if len(levels) == 2 else levels

    @property
    def terms(self) -> list[str]:
        """The names of its columns in the design matrix."""
        return [self.name] if self.levels is None else [f"{self.name}={level}" for level in self.indicated]
