"""Delimited text as numbered rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from bayesnc.support.errors import InputError
from bayesnc.support.files import detect_encoding
from bayesnc.tables.rows import IsExpected, Reading, Row, TextRows, is_filled, usual_width

#: In order of preference. A space stands for any run of white space.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
#: Two numbers, with a space between them that does not group thousands.
_NUMBERS = re.compile(r"\d( {2,}[-.\d]| (?!\d{3}\b)[-.\d])")


def text_rows(path: Path, content: bytes, reading: Reading, is_expected: IsExpected, notes: list[str]) -> TextRows:
    """Find the encoding and the delimiter."""
    encoding = detect_encoding(path, content, reading.encoding)
    if encoding == "cp1252" and not reading.encoding:
        encoding = detect_encoding(path, content, reading.usual_encoding or encoding)
        name = "Windows-1252" if encoding == "cp1252" else encoding
        notes.append(f"the file is not UTF-8, so it was read as {name}; name another as with --encoding cp1250")

    def lines() -> Iterator[str]:
        text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
        return (line.lstrip("\ufeff").rstrip("\x1a") for line in text)

    declared = re.fullmatch(r'"?sep=(.)"?\s*', next(lines(), ""), re.IGNORECASE)
    named = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(reading.delimiter).lower(), reading.delimiter)
    if named is not None and (len(named) != 1 or named in '"\r\n'):
        raise InputError(f"a delimiter is one character, 'tab' or 'space', not {named!r}")
    kept = (line for number, line in enumerate(lines(), 1) if number not in reading.skip_rows)
    delimiter = named or (declared[1] if declared else _detect_delimiter(_sample(kept), is_expected))
    return TextRows(islice(_split(path, lines(), delimiter), bool(declared), None), delimiter, encoding, content)


def _sample(lines: Iterator[str]) -> list[str]:
    sample = []
    size = 0
    for line in islice((line for line in lines if line.strip()), 200):
        sample.append(line)
        size += len(line)
        if size > 2**18 and len(sample) >= 5:
            break
    return sample


def _detect_delimiter(sample: list[str], is_expected: IsExpected) -> str:
    """The best delimiter finds an expected name; finds a header of words; is not white space; fits most rows."""
    ranked = []
    for preference, delimiter in enumerate(_DELIMITERS):
        rows = [cells for _, cells in _split(Path(), sample, delimiter, strict=False) if is_filled(cells)]
        if not rows or (width := usual_width(rows)) < 2:
            continue
        first = next(index for index, cells in enumerate(rows) if len(cells) >= max(width - 1, 2))
        fitting = sum(len(cells) == width for cells in rows)
        has_words = any(char.isalpha() for cell in rows[first] for char in cell)
        has_name = any(any(map(is_expected, cells)) for cells in rows[:50] if len(cells) >= max(width - 1, 2))
        # A tab may be just one of the gaps between aligned columns.
        is_a_gap = delimiter == "\t" and any(map(_NUMBERS.search, rows[-1])) and _is_aligned(sample)
        if fitting >= 0.6 * (len(rows) - first - 1) and not is_a_gap:
            ranked.append((has_name, has_words, delimiter != " ", fitting, -preference, delimiter))
    if not ranked:
        return ","
    _, has_words, *_, delimiter = max(ranked)
    # One column of numbers with decimal commas, under a one-word header.
    return ";" if not has_words and delimiter == "," and "," not in sample[0] else delimiter


def _is_aligned(sample: list[str]) -> bool:
    """Whether white space splits every line, the first too, into as many cells."""
    return len({len(cells) for _, cells in _split(Path(), sample, " ")}) == 1


def _split(path: Path, lines: Iterable[str], delimiter: str, strict: bool = True) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            words = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)] if '"' in line else None
            yield number, words or line.split()
        return
    source = _Watched(lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if source.ended:
                raise csv.Error("it runs to the end of the file")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if strict and "field limit" in str(error):
            cause = f"a cell is over the limit of {csv.field_size_limit():,} characters, or its quotation never ends"
            raise InputError(f"{path}, line {number}: {cause}") from None
        if strict:
            raise InputError(f"{path}, line {number}: a quotation mark is not closed ({error})") from None


class _Watched:
    """Lines that remember running out. The csv module asks for one more line within a row only inside a quotation."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = lines
        self.ended = False

    def __iter__(self) -> Iterator[str]:
        yield from self._lines
        self.ended = True
