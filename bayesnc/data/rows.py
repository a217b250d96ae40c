"""Turn a delimited text file or a workbook into numbered rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bayesnc.support.errors import InputError, suggestion
from bayesnc.support.files import detect_encoding, read_bytes

LIMIT_MB = 500
#: A row's line in the file, and its cells.
Row = tuple[int, list[str]]

#: In order of preference. A space stands for any run of white space.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


@dataclass(frozen=True)
class Layout:
    """What a user can say about a file, where detection would not get it right."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Rows:
    """The rows that are not empty."""

    rows: Iterator[Row]
    delimiter: str | None  #: None for a workbook
    notes: list[str]


def read_rows(path: Path, layout: Layout, is_expected: Callable[[str], bool]) -> Rows:
    """Open a file by its contents, whatever its extension. `is_expected` knows a name that the header should have."""
    content = read_bytes(path, LIMIT_MB)
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(path, content, layout.sheet, is_expected)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or encrypted Excel file; save it as .xlsx or CSV")
    encoding = detect_encoding(path, content, layout.encoding)
    guessed = encoding == "cp1252" and not layout.encoding
    notes = ["the file is not UTF-8, so it was read as Windows-1252; name another with --encoding"] if guessed else []

    def lines() -> Iterator[str]:
        text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
        return (line.lstrip("\ufeff").rstrip("\x1a") for line in text)

    declared = re.fullmatch(r'"?sep=(.)"?\s*', next(lines(), ""), re.IGNORECASE)
    named = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(layout.delimiter).lower(), layout.delimiter)
    if named is not None and (len(named) != 1 or named in '"\r\n'):
        raise InputError(f"a delimiter is one character, 'tab' or 'space', not {named!r}")
    delimiter = named or (declared[1] if declared else _detect_delimiter(_sample(lines()), is_expected))
    return Rows(islice(_split(path, lines(), delimiter), bool(declared), None), delimiter, notes)


def _sample(lines: Iterator[str]) -> list[str]:
    sample, size = [], 0
    for line in islice((line for line in lines if line.strip()), 200):
        sample.append(line)
        size += len(line)
        if size > 2**20 and len(sample) >= 12:
            break
    return sample


def _detect_delimiter(sample: list[str], is_expected: Callable[[str], bool]) -> str:
    """The best delimiter finds an expected name; finds a header of words; is not white space; fits most rows."""
    ranked = []
    for preference, delimiter in enumerate(_DELIMITERS):
        rows = [cells for _, cells in _split(Path(), sample, delimiter, strict=False)]
        if not rows or (width := usual_width(rows)) < 2:
            continue
        first = next(index for index, cells in enumerate(rows) if len(cells) >= max(width - 1, 2))
        fitting = sum(len(cells) == width for cells in rows)
        has_words = any(char.isalpha() for cell in rows[first] for char in cell)
        has_name = any(any(map(is_expected, cells)) for cells in rows[:50] if len(cells) >= max(width - 1, 2))
        if fitting >= 0.6 * (len(rows) - first - 1):
            ranked.append((has_name, has_words, delimiter != " ", fitting, -preference, delimiter))
    if not ranked:
        return ","
    _, has_words, *_, delimiter = max(ranked)
    # One column of numbers with decimal commas, under a one-word header.
    return ";" if not has_words and delimiter == "," and "," not in sample[0] else delimiter


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells in a row. In a tie the widest wins, since titles are narrow."""
    return max(Counter(map(len, rows)).items(), key=lambda item: (item[1], item[0]))[0]


def _split(path: Path, lines: Iterable[str], delimiter: str, strict: bool = True) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            words = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)] if '"' in line else None
            if cells := words or line.split():
                yield number, cells
        return
    source = _Watched(lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if source.ended:
                raise csv.Error("it runs to the end of the file")
            if any(map(str.strip, cells)):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, line {number}: a quotation mark is not closed ({error})") from None


class _Watched:
    """Lines that remember running out. The csv module asks for one more line within a row only inside a quotation."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines, self.ended = lines, False

    def __iter__(self) -> Iterator[str]:
        yield from self._lines
        self.ended = True


def _workbook_rows(path: Path, content: bytes, wanted: str | None, is_expected: Callable[[str], bool]) -> Rows:
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > LIMIT_MB * 2**20:
            raise InputError(f"{path}: unpacked, the workbook is over the limit of {LIMIT_MB} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path}: this is not an .xlsx workbook that can be read ({error})") from None
    sheets = {sheet.title: sheet for sheet in book.worksheets}

    def rows(title: str) -> Iterator[Row]:
        sheets[title].reset_dimensions()
        try:
            for number, values in enumerate(sheets[title].iter_rows(values_only=True), 1):
                cells = ["" if value is None else str(value) for value in values]
                if any(map(str.strip, cells)):
                    yield number, cells
        except Exception as error:
            raise InputError(f"{path}: sheet {title!r} is damaged ({error})") from None

    if wanted is None:
        visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"] or list(sheets)
        headed = (t for t in visible if any(any(map(is_expected, cells)) for _, cells in islice(rows(t), 50)))
        wanted = next(headed, visible[0])
    elif wanted not in sheets:
        raise InputError(f"{path}: there is no sheet {wanted!r}; {suggestion(wanted, sheets)}")
    notes = [f"read sheet {wanted!r}; choose another with --sheet"] if len(sheets) > 1 else []
    return Rows(rows(wanted), None, notes)
