"""Weka's ARFF. It is parsed here because scipy's reader refuses strings, sparse rows and accented levels."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bayesnc.support.errors import InputError, counted
from bayesnc.tables.formats import typed
from bayesnc.tables.rows import check_cells

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
#: A value, or a comment that runs to the end of the line.
_TOKEN = re.compile(rf"{_QUOTED}|%.*|[^\s,{{}}]+")
#: Java's letters for the parts of a date, and Python's.
_DATE_PARTS = {"yyyy": "%Y", "yy": "%y", "MMM": "%b", "MM": "%m", "dd": "%d"}
_DATE_PARTS |= {"HH": "%H", "mm": "%M", "ss": "%S", "'": ""}


def arff_columns(path: Path, text: str) -> tuple[list[typed.Typed], list[int]]:
    """Read an ARFF file's columns, and the line of each row."""
    lines = ((number, line.strip()) for number, line in enumerate(re.split(r"\r\n?|\n", text), 1))
    lines = ((number, line) for number, line in lines if line and line[0] != "%")
    attributes = []
    for _, line in lines:
        if line.lower().startswith("@data"):
            break
        if found := _ATTRIBUTE.fullmatch(line):
            attributes.append((_value(found[1]) or "", found[2]))
    else:
        raise InputError(f"{path}: this ARFF file is damaged or cut short: it has no @data")
    body = list(lines)
    check_cells(path, len(body) * max(len(attributes) - 1, 1))
    # A sparse row leaves out zeros, and a category's first level.
    zeros = [(_tokens(kind) or ["0"])[0] if kind[0] == "{" else "0" for _, kind in attributes]
    rows = [_row(f"{path}, line {number}", line, zeros) for number, line in body]
    numbers = [number for number, _ in body]
    cells = zip(*rows, strict=True)
    return [_column(path, *attribute, own, numbers) for attribute, own in zip(attributes, cells, strict=False)], numbers


def _tokens(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if token[0] != "%"]


def _value(token: str) -> str | None:
    if token[0] in "'\"":
        return re.sub(r"\\(.)", r"\1", token[1:-1])
    return None if token == "?" else token


def _row(place: str, line: str, zeros: list[str]) -> list[str]:
    tokens = _tokens(line)
    if line[0] != "{":
        if len(tokens) != len(zeros):
            raise InputError(f"{place}: {counted(len(tokens), 'value')} for {counted(len(zeros), 'attribute')}")
        return tokens
    if "}" not in line or len(tokens) % 2 or not all(at.isdecimal() and int(at) < len(zeros) for at in tokens[::2]):
        raise InputError(f"{place}: a sparse row must be {{index value, ...}}, with indices below {len(zeros)}")
    given = dict(zip(map(int, tokens[::2]), tokens[1::2], strict=True))
    return [given.get(j, zero) for j, zero in enumerate(zeros)]


def _column(path: Path, name: str, kind: str, tokens: tuple[str, ...], lines: list[int]) -> typed.Typed:
    values = list(map(_value, tokens))
    word, *style = map(_value, _tokens(kind) or ["string"])
    is_nominal = kind[0] == "{"
    levels = {word, *style, None}
    pattern = re.sub("|".join(_DATE_PARTS), lambda part: _DATE_PARTS[part[0]], style[0] or "") if style else ""

    def seconds(text: str) -> float:
        moment = datetime.strptime(text, pattern) if pattern else datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    parse = {"date": seconds, "numeric": float, "real": float, "integer": float}.get(str(word).lower())
    if parse is None and not is_nominal:
        return typed.texts(name, values)
    numbers = np.full(len(values), np.nan)
    for row, value in enumerate(values):
        try:
            if is_nominal and value not in levels:
                raise ValueError
            if parse and value is not None and not is_nominal:
                numbers[row] = parse(value)
        except (ValueError, re.error):
            place = f"{path}, line {lines[row]}, column {name!r}"
            raise InputError(f"{place}: {value!r} is not of its type, {kind}") from None
    if is_nominal:
        return typed.categories(name, values)
    return typed.dates(name, numbers) if parse is seconds else typed.numbers(name, numbers)
