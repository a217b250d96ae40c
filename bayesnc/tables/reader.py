"""Open a file by its contents, whatever its extension, and find the table in it."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.support.errors import InputError, counted, listing, option, suggestion
from bayesnc.support.files import checked_encoding, detect_encoding, read_bytes
from bayesnc.tables import rows
from bayesnc.tables.formats.arff import arff_columns
from bayesnc.tables.formats.delimited import Delimited
from bayesnc.tables.formats.grid import Grid
from bayesnc.tables.formats.labelled import is_stata, spss_columns, stata_columns
from bayesnc.tables.formats.libraries import Archive, check_unpacked, decompressed, read_by_library
from bayesnc.tables.formats.libsvm import libsvm_table
from bayesnc.tables.formats.parquet import parquet_columns
from bayesnc.tables.formats.r_lists import r_table
from bayesnc.tables.formats.r_objects import parsed
from bayesnc.tables.formats.typed import Typed, cell_text
from bayesnc.tables.formats.workbook import Workbook
from bayesnc.tables.layout.header import distinct_names, found_table
from bayesnc.tables.numbers import parse_amount
from bayesnc.tables.rows import Reading, check_cells
from bayesnc.tables.table import TEXT, SparseColumns, Table, name_key, tidy

#: Files that come with a table in an archive, and are tried last.
_DESCRIPTION = re.compile(r"read.?me|licen[cs]e|\.(names|md|pdf|docx?|html?)$", re.IGNORECASE)


@contextmanager
def noting() -> Iterator[list[str]]:
    """A list for notes. An error carries those made so far, since one of them may be its cause."""
    notes: list[str] = []
    try:
        yield notes
    except InputError as error:
        for note in notes:
            error.add_note(note)
        raise


def read_table(
    path: Path, expected: Iterable[str], reading: Reading, notes: list[str], every_row: bool = False
) -> Table:
    """Read a file in which one of the `expected` names should head a column. `every_row` keeps empty rows too."""
    if reading.decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is '.' or ',', not {reading.decimal!r}")
    reader = _Reader(path, set() if reading.no_header else set(map(name_key, expected)), reading, notes, every_row)
    table = reader.typed(parquet_columns(path)) if path.is_dir() else reader.read(read_bytes(path, rows.LIMIT_MB))
    if reading.skip_rows.runs and not reading.transpose:
        table.keep_rows(np.array([line not in reading.skip_rows for line in table.lines.tolist()], bool))
    if not len(table):
        raise InputError(f"{path}: there are no rows under the header")
    table.below_limit = reading.below_limit
    _blank_out(table, [tidy(text) for text in reading.na])
    return table


@dataclass(frozen=True)
class _Reader:
    path: Path
    keys: set[str]  #: of the expected names
    reading: Reading
    notes: list[str]
    every_row: bool

    def read(self, content: bytes, in_archive: bool = False) -> Table:
        path = self.path
        content = decompressed(path, content)
        kind = format_of(path, content)
        if kind == "libsvm" and (self.reading.no_header or self.reading.delimiter):
            kind = "text"  # such as a number and a time of day
        if self.reading.sheet and kind in ("text", "parquet", "stata", "spss", "arff", "libsvm"):
            self.notes.append("--sheet has no effect, as the file has one table")
        match kind:
            case "zip" if in_archive:
                raise InputError(f"{path}: this is an archive inside an archive; unpack it first")
            case "zip":
                return self._member(Archive(path, content))
            case "xlsx" | "xls" | "xlsb" | "ods":
                return self._sheet(Workbook(path, content, kind))
            case "r":
                top = parsed(path, content)
                with read_by_library(path, "R file"):
                    found, members, sheet = r_table(path, top, self.keys, self.reading, self.notes, not self.every_row)
                return replace(self.typed(found), members=members, sheet=sheet)
            case "parquet" | "stata" | "spss":
                columns = {"parquet": parquet_columns, "stata": stata_columns, "spss": spss_columns}[kind]
                return self.typed(columns(path, content))
            case "arff":
                return self.typed(*arff_columns(path, content.decode(self._encoding(content))))
            case "libsvm":
                return libsvm_table(path, content, self.reading.skip_rows, self.notes)
        content = content.rstrip(b"\x1a")  # with which DOS ended a file
        source = Delimited(path, content, self._encoding(content), self.reading.skip_rows)
        source.settle_delimiter(self.reading.delimiter, self._is_expected)
        check_cells(path, content.count(source.delimiter.encode()) // 2 if self.reading.transpose else 0)
        if self.reading.all_text:  # no number is to be read. Gain: `validate` is twice as fast without pandas
            return self._found(Grid(list(source.rows()), source.delimiter, source.encoding))
        return self._found(source)

    def _encoding(self, content: bytes) -> str:
        """The encoding that the user states, or else the one that is detected. The whole file must be in it."""
        encoding = self.reading.encoding or detect_encoding(content)
        how = "as with --encoding cp1250"
        if encoding == "cp1252" and not self.reading.encoding:
            encoding = self.reading.usual_encoding or encoding
            name = "Windows-1252" if encoding == "cp1252" else encoding
            self.notes.append(f"the file is not UTF-8, so it was read as {name}; name another {how}")
        return checked_encoding(self.path, content, encoding, f"if it is in another, name that {how}")

    def typed(self, columns: list[Typed], lines: list[int] | None = None) -> Table:
        """Make a table from a file that names and types its columns. Without `lines`, its rows are counted from 1."""
        if self.reading.no_header or self.reading.transpose:
            raise InputError(f"{self.path}: --no-header and --transpose do not apply to a file that names its columns")
        if len(heights := {len(column.cells) for column in columns}) > 1:
            raise InputError(f"{self.path}: this file is damaged: its columns differ in length")
        stored = [column.stored for column in columns if column.stored]
        columns = sorted(columns, key=lambda column: not column.stored)
        cells = [column.cells for column in columns[len(stored) :]]
        check_cells(self.path, (height := max(heights, default=0)) * (len(cells) - 1))
        names = distinct_names([tidy(column.name) for column in columns], [], self.notes)
        places = np.array(lines or range(1, height + 1), np.int64)
        table = Table(self.path, names, _beside(stored, cells) if stored else cells, places, self.notes)
        table.place = "line" if lines else "row"
        table.declared = {j: column.declared for j, column in enumerate(columns)}
        return table

    def _is_expected(self, cell: str) -> bool:
        return name_key(cell) in self.keys

    def _found(self, source: Delimited | Grid) -> Table:
        return found_table(self.path, source, self.reading, self._is_expected, self.notes, self.every_row)

    def _chosen(self, noun: str, names: list[str], headings: Callable[[str], Iterable[str]]) -> str:
        """Pick one of a file's several tables. It is the one asked for, or the first with the most expected names."""
        wanted = self.reading.sheet
        if not names:
            raise InputError(f"{self.path}: the file is empty")
        if wanted is not None and wanted not in names:
            raise InputError(f"{self.path}: there is no {noun} {wanted!r}; {suggestion(wanted, names)}")
        if len(names) == 1:
            return names[0]
        if wanted is None:
            counts = {}
            for name in sorted(names, key=lambda name: name != self.reading.usual_sheet):
                counts[name] = len(self.keys.intersection(map(name_key, headings(name))))
                if counts[name] == len(self.keys):
                    break
            wanted = max(counts, key=counts.__getitem__)
        other = option("--sheet", next(name for name in names if name != wanted))
        self.notes.append(f"read {noun} {wanted!r}, of {listing(map(repr, names))}; choose another as with {other}")
        return wanted

    def _sheet(self, book: Workbook) -> Table:
        def headings(title: str) -> Iterator[str]:
            return (cell_text(cell) for cells in book.cells[title][:200] for cell in cells)

        titles = sorted(book.visible, key=lambda title: not book.visible[title])
        title = self._chosen("sheet", titles, lambda title: headings(title) if book.visible[title] else ())
        kept = [row for row in enumerate(book.sheet(title), 1) if row[0] not in self.reading.skip_rows]
        return replace(self._found(Grid(kept)), sheet=title if len(titles) > 1 else None)

    def _member(self, archive: Archive) -> Table:
        """Read the table in an archive. If an archive has one file, --sheet may choose inside that."""
        names = sorted(archive.sizes, key=lambda name: bool(_DESCRIPTION.search(name)))
        short = {name.rpartition("/")[2]: name for name in names}
        asked = self.reading.sheet
        wanted = asked if asked in names else short.get(asked or "", asked)
        is_inner = len(names) == 1 and wanted not in names
        tried = []

        def member(name: str, notes: list[str]) -> Table:
            reading = self.reading if is_inner else replace(self.reading, sheet=None)
            inner = replace(self, path=self.path / name.lstrip("/"), reading=reading, notes=notes)
            return inner.read(archive.read(name), in_archive=True)

        def headings(name: str) -> list[str]:
            tried.append(archive.sizes[name])
            with suppress(InputError):
                check_unpacked(self.path, sum(tried))
                return member(name, []).names
            return []

        choosing = replace(self, reading=replace(self.reading, sheet=None if is_inner else wanted))
        table = member(name := choosing._chosen("file", names, headings), self.notes)
        return replace(table, sheet=name) if len(names) > 1 else table


def _beside(stored: list[tuple[Any, int]], others: list[np.ndarray]) -> SparseColumns:
    from scipy import sparse

    runs = (list(run) for _, run in groupby(stored, lambda pair: id(pair[0])))
    return SparseColumns(sparse.hstack([run[0][0][:, [j for _, j in run]] for run in runs], format="csc"), others)


def _blank_out(table: Table, marks: list[str]) -> None:
    """Empty the cells that the user calls missing. -200 is also -200.0 and -200,0."""
    if not marks:
        return
    columns = table.columns.others if (first := table.sparse_width) else table.columns
    if table.is_libsvm:
        raise InputError(f"{table.path}: --na does not apply to LIBSVM, which has no missing values")
    values = {amount.value for mark in marks if (amount := parse_amount(mark, ".") or parse_amount(mark, ","))}
    decimal = table.decimal or table.shown_mark or "."

    def is_marked(text: str) -> bool:
        amount = parse_amount(text, decimal) if values and text else None
        return tidy(text) in marks or (amount is not None and amount.value == amount.value and amount.value in values)

    count = 0
    for index, column in enumerate(columns):
        if column.dtype == TEXT:
            texts = column.tolist()
            marked = set(filter(is_marked, set(texts) - {""}))
            absent = np.array([text in marked for text in texts])
        else:
            labelled = [code for code, label in table.declaration(first + index).labels.items() if label in marks]
            absent = np.isin(column, [*values, *labelled])
        columns[index] = np.where(absent, "" if column.dtype == TEXT else np.nan, column)
        count += int(absent.sum())
    table.notes.append(f"--na made {counted(count, 'cell')} missing")


# Tell a file's format by its contents.

_NUMBER = rb"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_BOM = rb"(?:\xef\xbb\xbf)?"
#: The formats that are read, each with how its files begin.
_READ = {
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1.*?[\x00-\x08\x15]",
    "r": rb"RD[XAB][23]\r?\n|[XB]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01[\x00\x01]",
    "spss": rb"\$FL[23]@",
    "arff": _BOM + rb"(?:\s|%[^\r\n]*)*+(?i:@relation)\s",
    "libsvm": _BOM
    + rb"(?:\s|#[^\r\n]*|%s[ \t]*[\r\n])*+%s(?:[ \t]+(?:qid|\d+):%s)++[ \t]*(?:[#\r\n]|.{0,40}\Z)" % ((_NUMBER,) * 3),
}
_TO_CSV = "write it as CSV"
#: Those that are not, each with the way to export it.
_NAMED = {
    "a Matrix Market file": (_BOM + rb"(?i:%%MatrixMarket)", "read it with scipy.io.mmread, and write it as LIBSVM"),
    "a GEO file": (
        _BOM + rb"!Series_|\^(DATABASE|SERIES|DATASET) = ",
        f"in R, join the exprs() and pData() of GEOquery::getGEO, and {_TO_CSV}",
    ),
    "a SAS file": (
        rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
        f"{_TO_CSV}, with PROC EXPORT or pandas.read_sas",
    ),
    "an SPSS portable file": (rb".{40}ASCII SPSS PORT FILE", "save it as .sav"),
    "a MATLAB file": (rb"MATLAB \d\.\d MAT-file", f"{_TO_CSV}, with writetable"),
    "an HDF5 or NetCDF file": (rb"\x89HDF\r\n|CDF[\x01\x02\x05]", f"read it with h5py or xarray, and {_TO_CSV}"),
    "a Feather or Arrow file": (
        rb"ARROW1\x00|FEA1.*?\x00",
        "read it with pandas.read_feather, and write it as Parquet",
    ),
    "a NumPy file": (rb"\x93NUMPY", f"{_TO_CSV}, with numpy.savetxt"),
    "a Python pickle": (rb"\x80[\x02-\x05]", f"opening one runs code, so open it yourself, and {_TO_CSV}"),
    "an SQLite database": (rb"SQLite format 3\x00", "export its table with sqlite3 -header -csv"),
    "a PLINK file": (rb"\x6c\x1b\x01", "export it with plink --recode A"),
    "a VCF file": (rb"##fileformat=VCF", "export it with plink --vcf FILE --recode A"),
    "a JSON file": (
        _BOM + rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*\[',
        f"read it with pandas.read_json, and {_TO_CSV}",
    ),
    "an HTML or XML file": (
        _BOM + rb"\s*<(?i:\?xml|!doctype|html|table)[\s>]",
        "open it in a spreadsheet program, and save it as .xlsx",
    ),
    "a PDF file": (rb"%PDF-", "copy its table into a spreadsheet"),
    "a tar archive": (rb".{257}ustar[\x00 ]", "unpack it first"),
    "a 7z, RAR or Zstandard archive": (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "unpack it first"),
}
#: Zip files that are documents, by a file that each has.
_DOCUMENTS = {"xl/workbook.bin": "xlsb", "META-INF/manifest.xml": "ods"}
_OTHER_DOCUMENTS = {"word/document.xml": "a Word document", "Index/Document.iwa": "a Numbers document"}
_HEAD = 2**18


def format_of(path: Path, content: bytes) -> str:
    """The name of a format that is read, which is "text" if it is no other. One that is not read is refused by name."""
    head = content[:_HEAD]
    found = next((name for name, mark in _READ.items() if re.match(mark, head, re.DOTALL)), "text")
    if found == "zip":
        sizes = (archive := Archive(path, content)).sizes
        for name in _OTHER_DOCUMENTS.keys() & sizes.keys():
            raise InputError(f"{path}: this is {_OTHER_DOCUMENTS[name]}, which is not read; save its table as .xlsx")
        types = archive.read("[Content_Types].xml") if "[Content_Types].xml" in sizes else b""
        otherwise = "xlsx" if b"sheet" in types else found
        return next((kind for name, kind in _DOCUMENTS.items() if name in sizes), otherwise)
    if found == "text" and b"\0" in head[:100] and is_stata(content):
        return "stata"
    for name, (mark, advice) in _NAMED.items() if found == "text" else ():
        if re.match(mark, head, re.DOTALL):
            raise InputError(f"{path}: this is {name}, which is not read; {advice}")
    return found
