"""The rows of data under a header, without the comments, remarks and blank lines among them."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from bayesnc.support.errors import InputError, counted
from bayesnc.tables.formats.typed import cell_text
from bayesnc.tables.numbers import parse_amount
from bayesnc.tables.rows import Block, Row, is_filled, usual_width
from bayesnc.tables.table import tidy


def data_rows(
    path: Path, rows: Iterable[Row], names: list[str], ragged: bool, notes: list[str], every_row: bool
) -> Iterator[Row]:
    """The rows of data, each as wide as the header. Comments, repeated headers and closing remarks are skipped.

    With `every_row`, a row of missing values is a row, and so is whatever might be one.
    """
    width = len(names)
    doubtful = list[Row]()
    for line, cells in rows:
        first = "\n" if isinstance(cells, Block) else str(cells[0]).strip() if cells else ""
        if not first and not is_filled(cells):
            if every_row and (len(cells) >= width or ragged or width == 1):
                doubtful.append((line, [""] * width if cells else []))
        elif first == names[0] and [tidy(cell_text(cell)) for cell in cells[:width]] == names:
            advice = f"if another table begins there, pass --skip-rows {line}-"
            notes.append(f"skipped the repeated header on line {line}; {advice}")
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
    """Whether a line is like "Source: the census", with words in its first cell and nothing in the others."""
    begins_as_words = first[:1].isalpha() or first.startswith(("*", "(", "#"))
    if not begins_as_words or is_filled(cells[1:]) or parse_amount(first, ".") is not None:
        return False
    if len(cells) < width and not ragged:
        return True
    # A spreadsheet pads a remark to the table's width, and then it looks like a category followed by missing values.
    reads_as_sentence = ":" in first or first.count(" ") > 2
    return width > 2 and (reads_as_sentence or not every_row)


def _fitted(path: Path, row: Row, width: int, ragged: bool) -> Row:
    line, cells = row
    if isinstance(cells, Block) or len(cells) == width:
        return row
    if is_filled(cells[width:]) or (len(cells) < width and not ragged):
        raise InputError(
            f"{path}, line {line}: {counted(len(cells), 'field')} where the header has {width}; "
            "quote text that holds the delimiter, write NA for a missing value, and see that --delimiter is right; "
            f"or if it is no row of data, pass --skip-rows {line}, or --skip-rows {line}- if the table ends there"
        )
    return line, (cells + [""] * width)[:width]


def transposed(path: Path, rows: list[Row], ragged: bool, notes: list[str]) -> list[Row]:
    """Make each column a row. Narrow lines above and below the table are skipped."""
    width = max(len(cells) for _, cells in rows) if ragged else usual_width([cells for _, cells in rows])
    wide = [index for index, (_, cells) in enumerate(rows) if len(cells) > 1 and is_filled(cells[1:])] or [0]
    if skipped := len(rows) - 1 - wide[-1] + wide[0]:
        notes.append(f"skipped {counted(skipped, 'line')} around the table")
    (line, top), *rest = rows[wide[0] : wide[-1] + 1]
    if len(top) == width - 1 and not ragged:
        top = ["", *top]  # R leaves the corner out
    fitted = (_fitted(path, row, width, ragged)[1] for row in [(line, top), *rest])
    return list(enumerate(map(list, zip(*fitted, strict=True)), 1))
