"""Find the table among a file's rows of text: its header, and the rows of data under it."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from bayesnc.support.errors import InputError, counted, listing
from bayesnc.tables.formats.delimited import Delimited
from bayesnc.tables.formats.grid import Grid
from bayesnc.tables.formats.typed import cell_text
from bayesnc.tables.layout.body import data_rows, transposed
from bayesnc.tables.numbers import is_mark, is_missing, is_number, parse_amount
from bayesnc.tables.rows import IsExpected, Reading, Row, is_filled, usual_width
from bayesnc.tables.table import TEXT, Table, name_key, tidy

# Find the header among a file's first rows, and give each column a name of its own.
#
# Field trial, 2020            <- a title: much narrower than the data
# plot   yield    rain         <- the header: as wide as the data, and it has a name that the user asked for
#        (t/ha)   (mm)         <- units: words, above columns of numbers
# 1      5.2      610

#: A row's nature is judged by this many of its cells.
_JUDGED = 100


def header_position(rows: list[list[str]], is_expected: IsExpected) -> int:
    """The header is about as full as the rows of data. Of such rows, it is the fullest with an expected name."""
    filled = [[cell for cell in cells if cell.strip()] for cells in rows]
    width = usual_width(filled)
    usual = usual_width(rows)
    wide = [index for index, cells in enumerate(filled) if len(cells) >= min(width, max(2, width // 2))]
    beside_row_labels = [index for index, cells in enumerate(rows) if len(cells) == width == 2 and not cells[0]]
    ranked = sorted(wide + beside_row_labels, key=lambda index: (len(rows[index]) != usual, -len(filled[index]), index))
    first = next(index for index in wide if len(filled[index]) >= width - 1)
    # A name that is also a value, such as 'yes' or 2020, must not make a row of data the header.
    if any(map(is_expected, rows[first])) and len(rows[first]) >= usual - 1 and len(filled[first]) > 1:
        return first
    return next((index for index in ranked if any(map(is_expected, rows[index]))), first)


def header_names(header: list[str], rows: list[list[str]], ragged: bool) -> list[str]:
    """A name, perhaps empty, for each column of the rows."""
    names = [tidy(cell) for cell in header]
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


def distinct_names(names: list[str], above: list[str], notes: list[str]) -> list[str]:
    """Join a repeated name with its group in the row above, which runs on to the next group; or else number it."""
    counts = Counter(filter(None, names))
    if not (repeated := [name for name, count in counts.items() if count > 1]):
        return names
    groups = [""] * len(names)
    for j, cell in enumerate(above[: len(names)]):
        if tidy(cell):
            groups[j:] = [tidy(cell)] * (len(names) - j)
    pairs = zip(groups, names, strict=True)
    joined = [f"{group} {name}".strip() if counts[name] > 1 else name for group, name in pairs]
    counts = Counter(filter(None, joined))
    seen = Counter[str]()
    distinct = []
    for name, full in zip(names, joined, strict=True):
        seen[name] += 1
        numbered = f"{name} ({seen[name]})"
        while numbered in counts:
            numbered += "'"
        distinct.append(numbered if counts[full] > 1 else full)
    example, some = distinct[names.index(repeated[0])], listing(map(repr, repeated), 4)
    notes.append(f"some names are repeated ({some}), so they are told apart, as in {example!r}")
    return distinct


def is_data(row: list[str], below: list[list[str]], strictly: bool) -> bool:
    """Whether a would-be header looks like the rows below it. Strictly, rising numbers such as years are names."""
    numeric = _numeric_columns(below, len(row))
    if not numeric or not all(is_number(row[j]) or is_missing(row[j]) for j in numeric):
        return False
    words = [j for j in range(min(len(row), _JUDGED)) if j not in numeric]
    if not strictly or any(row[j] and cells[j : j + 1] == [row[j]] for j in words for cells in below):
        return True
    values = [amount.value for j in numeric if row[j] and (amount := parse_amount(row[j], "."))]
    in_order = len({after > before for before, after in pairwise(values) if after != before}) <= 1
    regular = len(values) >= 5 or all(value.is_integer() for value in values)
    return not (values and in_order and regular and len(set(values)) == len(values))


def is_subheading(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row has no number, no category of the rows below, and words above columns of numbers."""
    cells = [cell.strip() for cell in row[:_JUDGED]]
    if any(is_number(cell) or is_mark(cell) for cell in cells) or len(below) < 2:
        return False
    if any(cell.isalnum() and [cell] in (other[j : j + 1] for other in below) for j, cell in enumerate(cells)):
        return False
    words = [cells[j] for j in _numeric_columns(below, len(row)) if parse_amount(cells[j], ".") is None]
    alone = len(cells) > 1 and sum(bool(cell.strip("-–")) for cell in cells) == 1
    return len(words) > 1 or any(alone or re.fullmatch(r"[(\[].*[)\]]", word) for word in words)


def _numeric_columns(rows: list[list[str]], width: int) -> list[int]:
    def is_numeric(j: int) -> bool:
        cells = [text for cells in rows[:12] if j < len(cells) and not is_missing(text := cells[j].strip())]
        return 2 * sum(map(is_number, cells)) > len(cells)

    return list(filter(is_numeric, range(min(width, _JUDGED))))


#: A survey tool writes two more rows under its header.
_MOST_SUBHEADINGS = 3


class TransposedError(InputError):
    """The variables are in rows."""


def found_table(
    path: Path, source: Delimited | Grid, reading: Reading, is_expected: IsExpected, notes: list[str], every_row: bool
) -> Table:
    """Find the header, and return the table beneath it. With `every_row`, keep empty rows."""
    ragged = source.delimiter is None
    if reading.transpose and (filled := [row for row in source.rows() if is_filled(row[1])]):
        source = Grid(transposed(path, filled, ragged, notes), source.delimiter, source.encoding)
    if not (head := list(_top(source.rows()))):
        raise InputError(f"{path}: the file is empty")
    names, above, first = list[str](), list[str](), 0
    if not reading.no_header:
        names, above, first = _header(path, head, is_expected, ragged, notes, every_row, reading.needs_header)
    sample = [cells for line, cells in head if line > first]
    heading = names or ["\0"] * (max(map(len, sample)) if ragged else usual_width(sample))  # no row repeats that
    names = names or [str(j + 1) for j in range(len(heading))]
    place = "column" if reading.transpose else "row" if ragged else "line"
    facts = source.delimiter, reading.decimal, source.encoding, place
    distinct = distinct_names(names, above, notes)
    table = Table(path, distinct, [], np.arange(0), notes, *facts, has_header=heading == names)
    keys = set(map(name_key, reading.as_text))
    as_text = {j for j, name in enumerate(table.names) if reading.all_text or (keys and name_key(name) in keys)}
    start = next((line for line, _ in source.rows() if line > first), None)  # a header may have several lines
    known = len(notes)

    def rows() -> Iterator[Row]:
        del notes[known:]
        return data_rows(path, source.rows(start, heading) if start else [], heading, ragged, notes, every_row)

    source.fill(table, rows, sample, as_text)
    used = [j for j in range(len(table.columns)) if distinct[j] or any(table.texts(j, slice(1))) or any(table.texts(j))]
    table.names, table.columns = [table.names[j] for j in used], [table.columns[j] for j in used]
    if not reading.transpose and used and table.columns[0].dtype == TEXT:
        _check_upright(path, table.names, table.texts(0), is_expected)
    return table


def _top(rows: Iterator[Row]) -> Iterator[Row]:
    """Yield enough of the first rows that are not empty to find the header in, as text."""
    size = 0
    for count, (line, cells) in enumerate((row for row in rows if is_filled(row[1])), 1):
        yield line, [cell if isinstance(cell, str) else cell_text(cell) for cell in cells]
        if count >= (5 if (size := size + len(cells)) > 100_000 else 50):
            return


def _header(
    path: Path, head: list[Row], is_expected: IsExpected, ragged: bool, notes: list[str], every_row: bool, needed: bool
) -> tuple[list[str], list[str], int]:
    """Return the names, the row above them, and the last line before the data.

    If a header is not `needed`, there may be no names. Numbers are names too, if the corner is empty or left out.
    """
    position = header_position([cells for _, cells in head], is_expected)
    (line, cells), below = head[position], [cells for _, cells in head[position + 1 :]]
    found = any(map(is_expected, cells))
    headless = not (found and every_row) and is_data(cells, below, strictly=found)
    if position:
        notes.append(f"skipped {counted(position, 'line')} above the header")
    if not needed and (headless := not below or (headless and _has_corner(cells, below, ragged))):
        return [], [], line - 1
    if headless or not below:
        _check_upright(path, cells, [row[0] for _, row in head], is_expected)
    if headless:
        advice = "pass --no-header, and the columns are called 1, 2, 3, ..."
        raise InputError(f"{path}, line {line}: there seems to be no header, as this line looks like data; {advice}")
    if not below:
        if not every_row:
            raise InputError(f"{path}: there are no rows under the header on line {line}")
        below = [cells]
    for place, (number, row) in enumerate(head[position + 1 : position + 1 + _MOST_SUBHEADINGS]):
        if not is_subheading(row, below[place + 1 :]) or list(map(tidy, row)) == list(map(tidy, cells)):
            break
        line = number
        cause = "it has words above the numbers, such as units or questions"
        notes.append(f"skipped line {line}, under the header: {cause}")
    return header_names(cells, below, ragged), head[position - 1][1] if position else [], line


def _has_corner(cells: list[str], below: list[list[str]], ragged: bool) -> bool:
    return bool(cells[0].strip()) and (ragged or len(cells) >= usual_width(below))


def _check_upright(path: Path, names: list[str], labels: list[str], is_expected: IsExpected) -> None:
    """Refuse a table whose variables seem to be in rows. `labels` are cells of the first column."""
    if names and not any(map(is_expected, names[1:])) and not any(map(is_number, labels[:100])):
        headed_by_data = 2 * sum(map(is_number, names[1:100])) > len(names[1:100])
        named_below = headed_by_data if is_expected(names[0]) else any(map(is_expected, labels))
        if named_below and len(set(labels)) > len(labels) / 2:
            raise TransposedError(f"{path}: the variables seem to be in rows, and not in columns; pass --transpose")
