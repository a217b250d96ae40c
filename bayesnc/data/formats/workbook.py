"""A workbook's sheets as numbered rows of text. openpyxl reads .xlsx, and calamine .xls, .xlsb and .ods."""

import io
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import Any

from bayesnc.data.formats.libraries import in_own_process, read_by_library, require
from bayesnc.data.formats.packing import Archive, check_unpacked
from bayesnc.data.formats.typed import typed_text
from bayesnc.data.rows import Row, check_cells, is_filled
from bayesnc.support.errors import InputError

_MOST_ROWS = 1_048_576


class CalamineBook:
    """calamine gives values alone, so a percentage is a plain number."""

    def __init__(self, path: Path, content: bytes, kind: str) -> None:
        if kind == "xls" and "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(f"{path}: this workbook needs a password; save it without one")
        require(path, f"an .{kind} workbook", "python_calamine", "formats")
        if kind != "xls":
            check_unpacked(path, sum(Archive(path, content).sizes.values()))
        self._sheets = in_own_process(path, f".{kind} workbook", _calamine_sheets, content)
        self.visible = {title: is_visible for title, (is_visible, _) in self._sheets.items()}

    def rows(self, title: str, checked: bool) -> Iterator[Row]:
        """Those of one sheet."""
        return enumerate(self._sheets[title][1], 1)


def _calamine_sheets(path: Path, content: bytes) -> dict[str, tuple[bool, list[list[str]]]]:
    import python_calamine as calamine

    def text(cell: Any) -> str:
        return typed_text(int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell)

    book = calamine.load_workbook(io.BytesIO(content))
    sheets = {}
    cells = 0
    for about in book.sheets_metadata:
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            check_cells(path, cells := cells + sheet.total_height * max(sheet.total_width, 1))
            rows = [list(map(text, row)) for row in sheet.to_python(skip_empty_area=False)]
            sheets[about.name] = about.visible == calamine.SheetVisibleEnum.Visible, rows
    return sheets


class XlsxBook:
    """openpyxl also tells of percentages, and of formulas that were never calculated."""

    def __init__(self, path: Path, content: bytes) -> None:
        self._path = path
        self._content = content
        archive = Archive(path, content)
        check_unpacked(path, sum(archive.sizes.values()))
        with read_by_library(path, ".xlsx workbook"):
            self._sheets = self._open(values=True)
            parts = (archive.read(name) for name in archive.sizes if name.startswith("xl/worksheets/"))
            self._formulas = self._open(values=False) if any(re.search(rb"[<:]f[ >]", part) for part in parts) else None
        # A program that cannot calculate says so. It stores either nothing for a formula, or a zero.
        self._uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        self.visible = {title: sheet.sheet_state == "visible" for title, sheet in self._sheets.items()}

    def rows(self, title: str, checked: bool) -> Iterator[Row]:
        """Empty rows are given only if data follow them."""
        sources = self._formulas[title].iter_rows() if checked and self._formulas else repeat(())
        last = count = 0
        try:
            for number, (cells, formulas) in enumerate(zip(self._sheets[title].iter_rows(), sources, strict=False), 1):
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
