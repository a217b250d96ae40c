"""Find the header among a file's first rows, and give each column a name of its own.

Field trial, 2020            <- a title: much narrower than the data
plot   yield    rain         <- the header: as wide as the data, and it has a name that the user asked for
       (t/ha)   (mm)         <- units: words, above columns of numbers
1      5.2      610
"""

import re
from collections import Counter
from itertools import pairwise

from bayesnc.support.errors import listing
from bayesnc.tables.numbers import is_mark, is_missing, is_number, parse_amount
from bayesnc.tables.rows import IsExpected, usual_width
from bayesnc.tables.table import tidy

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
    joined = [
        f"{group} {name}".strip() if counts[name] > 1 else name for group, name in zip(groups, names, strict=False)
    ]
    counts = Counter(filter(None, joined))
    seen = Counter[str]()
    distinct = []
    for name, full in zip(names, joined, strict=True):
        seen[name] += 1
        numbered = f"{name} ({seen[name]})"
        while numbered in counts:
            numbered += "'"
        distinct.append(numbered if counts[full] > 1 else full)
    example = distinct[names.index(repeated[0])]
    notes.append(
        f"some names are repeated ({listing(map(repr, repeated), 4)}), so they are told apart, as in {example!r}"
    )
    return distinct


def is_data(row: list[str], below: list[list[str]], strictly: bool) -> bool:
    """Does a would-be header look like the rows below it? Strictly, rising numbers such as years are names."""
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
    """Has the row no number, no category of the rows below, and words above columns of numbers?"""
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
