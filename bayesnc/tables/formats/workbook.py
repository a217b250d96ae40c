"""A workbook's sheets as rows of cells. calamine reads their values.

It does not tell which cells of an .xlsx are percentages, errors, or formulas that were never calculated. A search of
the sheet's XML finds those. Gain: with openpyxl for all of it, 100,000 rows took over 8 times as long.
"""

import io
import posixpath
import re
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from bayesnc.support.errors import InputError
from bayesnc.tables.formats.libraries import Archive, check_unpacked, in_own_process, read_by_library
from bayesnc.tables.formats.typed import typed_text
from bayesnc.tables.rows import check_cells

#: A cell's attributes, whether it has a formula, and its value.
_CELL = rb"<(?:\w+:)?c( [^>]*(?<!/))>\s*(<(?:\w+:)?f\b[^>]*>(?:[^<]*</(?:\w+:)?f>)?)?\s*(?:<(?:\w+:)?v\b[^>]*>([^<]*))?"


class Workbook:
    """A workbook's sheets, with their values."""

    def __init__(self, path: Path, content: bytes, kind: str) -> None:
        if kind == "xls" and "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(f"{path}: this workbook needs a password; save it without one")
        if kind != "xls":
            check_unpacked(path, sum(Archive(path, content).sizes.values()))
        self._path = path
        self._xlsx = Archive(path, content) if kind == "xlsx" else None
        self.visible, self.cells = in_own_process(path, f".{kind} workbook", _sheets, content)

    def sheet(self, title: str) -> list[list[Any]]:
        """The cells of the sheet that is to be read."""
        if self._xlsx is not None:
            with read_by_library(self._path, ".xlsx workbook"):
                self._mark_cells(self._xlsx, title)
        return self.cells[title]

    def _mark_cells(self, archive: Archive, title: str) -> None:
        book = next(part for kind, part in _related(archive, "").values() if kind == "officeDocument")
        parts, about = _related(archive, book), ElementTree.fromstring(archive.read(book))
        sheet = next(node for node in about.iterfind(".//{*}sheet") if node.get("name") == title)
        xml = archive.read(parts[next(value for key, value in sheet.items() if key.endswith("}id"))][1])
        percentages = {style for kind, part in parts.values() if kind == "styles" for style in _percent(archive, part)}
        # A program that cannot calculate says so. It stores either nothing for a formula, or a zero.
        is_uncalculated = any(node.get("fullCalcOnLoad") == "1" for node in about.iterfind("{*}calcPr"))
        cells = self.cells[title]
        is_plain = not percentages and b"#" not in xml and not re.search(rb"f(?<=[<:]f)[ >]", xml)  # errors have a #
        for found in () if is_plain else re.finditer(_CELL, xml):
            own = dict(re.findall(r'(\w+)="([^"]*)"', found[1].decode()))
            value = (found[3] or b"").decode()
            is_number = own.get("t", "n") == "n"
            if found[2] and (found[3] is None or (is_number and (not value or (is_uncalculated and not float(value))))):
                place = f"{self._path}, sheet {title!r}, cell {own.get('r')}"
                advice = "open the workbook in a spreadsheet program and save it, or save it as CSV"
                raise InputError(f"{place}: the formula has no stored value; {advice}")
            is_percentage = is_number and own.get("s") in percentages
            if value and "r" in own and (is_percentage or own.get("t") == "e"):
                letters = own["r"].rstrip("0123456789")
                column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1]))
                if is_percentage:
                    value = typed_text(Decimal(f"{Decimal(repr(float(value))).scaleb(2):f}")) + "%"
                cells[int(own["r"][len(letters) :]) - 1][column - 1] = value


def _sheets(path: Path, content: bytes) -> tuple[dict[str, bool], dict[str, list[list[Any]]]]:
    import python_calamine as calamine

    book = calamine.load_workbook(io.BytesIO(content))
    visible, cells, count = {}, {}, 0
    for about in book.sheets_metadata:
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            check_cells(path, count := count + sheet.total_height * max(sheet.total_width, 1))
            visible[about.name] = about.visible == calamine.SheetVisibleEnum.Visible
            cells[about.name] = sheet.to_python(skip_empty_area=False)
    return visible, cells


def _related(archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """The parts that one refers to, by their ids: the kind of each, and its place in the archive."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    places = ((node.attrib, posixpath.normpath(posixpath.join("/", folder, node.attrib["Target"]))) for node in links)
    return {link["Id"]: (link["Type"].rpartition("/")[2], place.lstrip("/")) for link, place in places}


def _percent(archive: Archive, part: str) -> list[str]:
    """The numbers of the styles that show a percentage. Formats 9 and 10 are built in."""
    styles = ElementTree.fromstring(archive.read(part))
    codes = {node.get("numFmtId"): node.get("formatCode", "") for node in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = {"9", "10", *(key for key, code in codes.items() if "%" in re.sub(r'".*?"|\\.', "", code))}
    return [str(k) for k, node in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if node.get("numFmtId") in formats]
