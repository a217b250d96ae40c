"""A sheet of an .xlsx workbook as numbered rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from bayesnc.data.rows import LIMIT_MB, IsExpected, Row, Rows, check_cells, is_filled
from bayesnc.support.errors import InputError, suggestion

_MOST_ROWS = 1_048_576


def typed_text(value: Any) -> str:
    """A cell that has a type of its own. 2.125 is written 2.1250, so that its point cannot seem to mark thousands."""
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        value = value.date()
    text = "" if value is None else str(value)
    return text + "0" if isinstance(value, float | Decimal) and re.fullmatch(r"-?\d+\.\d{3}", text) else text


def workbook_rows(path: Path, content: bytes, wanted: str | None, is_expected: IsExpected, notes: list[str]) -> Rows:
    """The named sheet, or else the first with an expected name."""
    book = _Workbook(path, content)
    if wanted is None:
        visible = [title for title, sheet in book.sheets.items() if sheet.sheet_state == "visible"] or list(book.sheets)
        tops = ((title, islice(book.rows(title, checked=False), 200)) for title in visible)
        wanted = next((title for title, top in tops if any(any(map(is_expected, row)) for _, row in top)), visible[0])
    elif wanted not in book.sheets:
        raise InputError(f"{path}: there is no sheet {wanted!r}; {suggestion(wanted, book.sheets)}")
    if len(book.sheets) > 1:
        notes.append(f"read sheet {wanted!r}; choose another with --sheet")
    return Rows(book.rows(wanted, checked=True))


class _Workbook:
    def __init__(self, path: Path, content: bytes) -> None:
        self._path = path
        self._content = content
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
            if sum(member.file_size for member in archive.infolist()) > LIMIT_MB * 2**20:
                raise InputError(f"{path}: unpacked, the workbook is over the limit of {LIMIT_MB} MB")
            self.sheets = self._open(values=True)
            parts = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
            self._formulas = self._open(values=False) if any(re.search(rb"[<:]f[ >]", part) for part in parts) else None
            # A program that cannot calculate says so. It stores either nothing for a formula, or a zero.
            self._uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
            raise InputError(f"{path}: this is not an .xlsx workbook that can be read ({error})") from None

    def rows(self, title: str, checked: bool) -> Iterator[Row]:
        """Empty rows are given only if data follow them."""
        sources = self._formulas[title].iter_rows() if checked and self._formulas else repeat(())
        last = count = 0
        try:
            for number, (cells, formulas) in enumerate(zip(self.sheets[title].iter_rows(), sources, strict=False), 1):
                if number > _MOST_ROWS:
                    raise InputError(f"{self._path}: sheet {title!r} is over the limit of {_MOST_ROWS:,} rows")
                if not cells:
                    continue
                check_cells(self._path, count := count + len(cells) - 1)
                self._check_calculated(title, cells, formulas)
                if is_filled(texts := list(map(_text, cells))):
                    yield from ((empty, [""]) for empty in range(last + 1, number))
                    yield (last := number), texts
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{self._path}: sheet {title!r} is damaged ({error})") from None

    def _open(self, values: bool) -> dict[str, Any]:
        import openpyxl

        with warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=values).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()
        return {sheet.title: sheet for sheet in sheets}

    def _check_calculated(self, title: str, cells: Any, formulas: Any) -> None:
        for cell, formula in zip(cells, formulas, strict=False):
            unknown = (cell.value is None and cell.data_type == "n") or (self._uncalculated and cell.value == 0)
            if formula.data_type == "f" and unknown:
                raise InputError(
                    f"{self._path}, sheet {title!r}, cell {formula.coordinate}: the formula has no stored value; "
                    "open the workbook in a spreadsheet program and save it, or save it as CSV"
                )


def _text(cell: Any) -> str:
    if type(cell.value) in (int, float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format or ""):
        return typed_text(Decimal(f"{Decimal(repr(cell.value)).scaleb(2):f}")) + "%"
    return typed_text(cell.value)
