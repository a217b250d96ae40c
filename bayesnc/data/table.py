"""Find the table in a file's rows: its header, its cells and the numbers in them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bayesnc.data.numbers import decimal_mark, parse_number
from bayesnc.data.rows import Layout, Row, read_rows, usual_width
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, counted, suggestion

CELL_LIMIT = 50_000_000
_TEXT = np.dtypes.StringDType()
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


def fold_case(text: str) -> str:
    """Text without its letter case or the width of its characters."""
    return unicodedata.normalize("NFKC", text).casefold()


def name_key(name: str) -> str:
    """A name without its letter case and separators, so that 'Unit Price' finds unit_price and R's Unit.Price."""
    return re.sub(r"[\s_.-]+", "", fold_case(name))


@dataclass
class Table:
    """A header and its rows, as trimmed text."""

    path: Path
    names: list[str]  #: empty for a column with no name
    cells: np.ndarray
    lines: Integers  #: each row's line in the file
    notes: list[str]
    delimiter: str | None
    decimal: str | None

    def find(self, name: str) -> int | None:
        """The column of exactly this name, or else the only one that matches but for case and separators."""
        matches = self._by_key.get(name_key(name), [])
        exact = [index for index in matches if self.names[index] == _tidy(name)]
        if len(exact or matches) > 1:
            raise InputError(f"{self.path}: {name!r} could be any of {[self.names[index] for index in matches]}")
        return next(iter(exact or matches), None)

    def require(self, name: str) -> int:
        """The same, or an error that suggests the nearest name."""
        index = self.find(name)
        if index is None:
            headless = all(parse_number(other, ".") is not None for other in self.names)
            advice = "the file needs a header row" if headless else suggestion(name, filter(None, self.names))
            raise InputError(f"{self.path}: there is no column {name!r}; {advice}")
        return index

    def error(self, row: int, column: int, cause: str) -> InputError:
        """An error about one cell."""
        unit = "row" if self.delimiter is None else "line"
        return InputError(f"{self.path}, {unit} {self.lines[row]}, column {self.names[column]!r}: {cause}")

    def numbers(self, column: int) -> tuple[Floats, np.ndarray]:
        """A column's values, NaN where it has no number; and where it has a word instead."""
        cells = self.cells[:, column]
        if self._file_mark != ",":
            try:
                # Python reads 2020_01 as a number; people do not.
                if not (np.strings.find(cells, "_") >= 0).any():
                    return cells.astype(np.float64), np.zeros(len(cells), bool)
            except ValueError:
                pass
        texts = cells.tolist()
        distinct = dict.fromkeys(texts)
        mark = self.decimal or decimal_mark(distinct) or self._file_mark or self._assumed_mark(column, texts)
        parsed = {text: parse_number(text, mark) for text in distinct}
        values = [parsed[text] for text in texts]
        return np.array(values, dtype=np.float64), np.array([value is None for value in values], dtype=bool)

    def strict_numbers(self, column: int, advice: str = "") -> Floats:
        """A column's values, NaN where they are missing. A word or an infinity is an error."""
        return self.checked(column, *self.numbers(column), advice)

    def checked(self, column: int, values: Floats, words: np.ndarray, advice: str = "") -> Floats:
        """Refuse the first word or infinity in what `numbers` returned."""
        for bad, cause in ((words, f"is not a number{advice}"), (np.isinf(values), "is infinite; correct or empty it")):
            if bad.any():
                row = int(bad.argmax())
                raise self.error(row, column, f"{self.cells[row, column]!r} {cause}")
        return values

    def keep_rows(self, kept: np.ndarray) -> None:
        """Forget the other rows."""
        if not kept.all():
            self.cells, self.lines = self.cells[kept], self.lines[kept]

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            if name:
                columns.setdefault(name_key(name), []).append(index)
        return columns

    @cached_property
    def _file_mark(self) -> str | None:
        return self.decimal or decimal_mark(self.cells[:: max(1, len(self.cells) // 500), :200].ravel().tolist())

    def _assumed_mark(self, column: int, texts: list[str]) -> str:
        """With nothing else to go by, 1,234 is a thousand in a comma-separated file and unclear in any other."""
        for row, text in enumerate(texts):
            if "," in text and parse_number(text, ".") is not None:
                if self.delimiter != ",":
                    cause = f"the comma in {text!r} may mark decimals or thousands; pass --decimal , or --decimal ."
                    raise self.error(row, column, cause)
                self.notes.append(f"read the comma in {text!r} as marking thousands; if not, pass --decimal ,")
                break
        return "."


def read_table(path: Path, expected: Iterable[str], layout: Layout | None = None) -> Table:
    """Read a file in which one of the `expected` names should head a column."""
    layout = layout or Layout()
    if layout.decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is '.' or ',', not {layout.decimal!r}")
    keys = set(map(name_key, expected))

    def is_expected(cell: str) -> bool:
        return name_key(cell) in keys

    source = read_rows(path, layout, is_expected)
    head, notes = list(islice(source.rows, 50)), source.notes
    if not head:
        raise InputError(f"{path}: the file is empty")
    position = _header_position([cells for _, cells in head], is_expected)
    if position:
        notes.append(f"skipped {counted(position, 'line')} above the header")
    if position + 1 == len(head):
        raise InputError(f"{path}: there are no rows under the header on line {head[position][0]}")
    ragged = source.delimiter is None
    names = _names(head[position][1], [cells for _, cells in head[position + 1 :]], ragged)
    body = _body(path, chain(head[position + 1 :], source.rows), names, ragged, notes)
    cells, lines = _collect(path, body, len(names))

    used = [index for index, name in enumerate(names) if name or (cells[:, index] != "").any()]
    if len(used) < len(names):
        names, cells = [names[index] for index in used], cells[:, used]
    seen: set[str] = set()
    for name in filter(None, names):
        if name in seen:
            raise InputError(f"{path}, line {head[position][0]}: two columns are called {name!r}; rename one")
        seen.add(name)
    return Table(path, names, cells, lines, notes, source.delimiter, layout.decimal)


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).replace("\u200b", "").split())


def _header_position(rows: list[list[str]], is_expected: Callable[[str], bool]) -> int:
    """The header is about as full as the rows of data. Of such rows, it is the fullest with an expected name."""
    filled = [[cell for cell in cells if cell.strip()] for cells in rows]
    width = usual_width(filled)
    wide = [index for index, cells in enumerate(filled) if len(cells) >= min(width, max(2, width // 2))]
    beside_row_labels = [index for index, cells in enumerate(rows) if len(cells) == width == 2 and not cells[0]]
    named = [index for index in wide + beside_row_labels if any(map(is_expected, rows[index]))]
    if named:
        return max(named, key=lambda index: (len(rows[index]) == usual_width(rows), len(filled[index]), -index))
    return next(index for index in wide if len(filled[index]) >= width - 1)


def _names(header: list[str], rows: list[list[str]], ragged: bool) -> list[str]:
    names = [_tidy(cell) for cell in header]
    width = max(map(len, rows)) if ragged else usual_width(rows)
    if names[0] == "#" and len(names) == width + 1:
        del names[0]
    names[0] = names[0].removeprefix("# ")
    if ragged:
        return names + [""] * (width - len(names))
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) == width - 1 and any(cells[-1].strip() for cells in rows):
        names.insert(0, "")  # R leaves its row names out of the header
    return names


def _body(path: Path, rows: Iterator[Row], names: list[str], ragged: bool, notes: list[str]) -> Iterator[Row]:
    """The rows of data, each as wide as the header. Comments, repeated headers and closing remarks are skipped."""
    width, remarks = len(names), []
    for line, cells in rows:
        first = cells[0].strip()
        if first == names[0] and [_tidy(cell) for cell in cells[:width]] == names:
            notes.append(f"skipped the repeated header on line {line}")
        elif first.startswith("#") and len(cells) != width and not ragged:
            notes.append(f"skipped the comment on line {line}")
        elif _is_remark(first, cells, width, ragged):
            remarks.append((line, cells))
        else:
            # A remark is only one if no data follow it.
            yield from (_fitted(path, row, width, ragged) for row in [*remarks, (line, cells)])
            remarks = []
    notes += [f"skipped line {line} ({cells[0].strip()[:40]!r}) below the table" for line, cells in remarks]


def _is_remark(first: str, cells: list[str], width: int, ragged: bool) -> bool:
    if not first[:1].isalpha() and not first.startswith(("*", "(", "#")):
        return False
    alone = not any(map(str.strip, cells[1:])) and (width > 2 or (len(cells) < width and not ragged))
    return (alone and parse_number(first, ".") is None) or bool(_TOTAL.fullmatch(first))


def _fitted(path: Path, row: Row, width: int, ragged: bool) -> Row:
    line, cells = row
    if len(cells) == width:
        return row
    if any(map(str.strip, cells[width:])) or (len(cells) < width and not ragged):
        raise InputError(
            f"{path}, line {line}: {counted(len(cells), 'field')} where the header has {width}; "
            "quote text that holds the delimiter, and write NA for a missing value"
        )
    return line, (cells + [""] * width)[:width]


def _collect(path: Path, rows: Iterator[Row], width: int) -> tuple[np.ndarray, Integers]:
    """Pack rows into one array a block at a time, so that the file is never held as Python strings."""
    blocks, lines = [np.empty((0, width), _TEXT)], []
    while block := list(islice(rows, 1 + 100_000 // width)):
        lines += [line for line, _ in block]
        if len(lines) * width > CELL_LIMIT:
            raise InputError(f"{path}: the table is over the limit of {CELL_LIMIT:,} cells")
        blocks.append(np.strings.strip(np.array([cells for _, cells in block], dtype=_TEXT)))
    return np.concatenate(blocks), np.array(lines, dtype=np.int64)
