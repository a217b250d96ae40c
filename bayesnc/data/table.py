"""A table: named columns, and where each row was in its file."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from bayesnc.data.numbers import decimal_mark
from bayesnc.support.arrays import Integers
from bayesnc.support.errors import InputError, suggestion

TEXT = np.dtypes.StringDType()
_SEPARATORS = re.compile(r"[\s_.-]+")


def fold_case(text: str) -> str:
    """Text without its letter case or the width of its characters."""
    return unicodedata.normalize("NFKC", text).casefold()


@lru_cache(maxsize=2**16)
def name_key(name: str) -> str:
    """A name without its letter case and separators, so that 'Unit Price' finds unit_price and R's Unit.Price."""
    return _SEPARATORS.sub("", fold_case(name))


def tidy(text: str) -> str:
    """With single spaces, and one spelling of each accented letter."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


@dataclass
class Table:
    """A column is trimmed text, or numbers where the file left no doubt that it is."""

    path: Path
    names: list[str]  #: empty for a column with no name
    columns: list[np.ndarray]
    lines: Integers  #: each row's place in the file
    notes: list[str]
    delimiter: str | None = None  #: None where cells have types of their own
    decimal: str | None = None  #: the mark that the user stated
    encoding: str | None = None
    place: str = "row"  #: what `lines` count

    def __len__(self) -> int:
        return len(self.lines)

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
        return ["" if value != value else repr(value).removesuffix(".0") for value in cells]

    def keep_rows(self, kept: np.ndarray) -> None:
        """Forget the other rows."""
        if not kept.all():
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
