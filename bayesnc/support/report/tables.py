"""A table's content apart from any markup, and how its numbers are written."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from statistics import median
from typing import NamedTuple

from tabulate import tabulate

ABSENT = "–"
#: A number that needs more is written with an exponent.
_MOST_DECIMALS = 6


class Cell(NamedTuple):
    """Plain text. The page colours a verdict, and sets the detail smaller."""

    text: str
    verdict: str = ""
    detail: str = ""
    se: str = ""  #: what follows "±": a standard error, unless the caption says otherwise
    mark: str = ""  #: it goes before the number, and so leaves the digits in line
    is_best: bool = False

    def __str__(self) -> str:
        parts = (self.mark, self.text, self.se and f"± {self.se}", self.detail and f"({self.detail})")
        return " ".join(filter(None, parts))


class TableRow(NamedTuple):
    """A row: its label, and its cells under each group of columns. A rule is drawn where `section` changes."""

    label: str
    cells: list[list[Cell]]
    section: str = ""


@dataclass(frozen=True)
class ReportTable:
    """Labelled rows under groups of columns, usually one group for each data set."""

    corner: str
    groups: list[tuple[str, list[str]]]
    lines: list[TableRow]
    notes: list[str] = field(default_factory=list)

    def parts(self, most: int) -> Iterator["ReportTable"]:
        """Cut the table into even pieces of at most that many groups, with the notes under the last."""
        count = math.ceil(len(self.groups) / most)
        for piece in range(count):
            kept = slice(*(math.ceil(end * len(self.groups) / count) for end in (piece, piece + 1)))
            lines = [line._replace(cells=line.cells[kept]) for line in self.lines]
            yield replace(self, groups=self.groups[kept], lines=lines, notes=self.notes if piece == count - 1 else [])

    def transposed(self, corner: str) -> "ReportTable":
        """A row for each group, and a group for each row."""
        headers = [" or ".join(dict.fromkeys(own)) for own in zip(*(own for _, own in self.groups), strict=True)]
        lines = [TableRow(name, [line.cells[k] for line in self.lines]) for k, (name, _) in enumerate(self.groups)]
        return ReportTable(corner, [(line.label, headers) for line in self.lines], lines, self.notes)


@dataclass(frozen=True)
class Digits:
    """How the numbers of one column are written: all with the same decimals."""

    decimals: int = 3
    notation: str = "f"

    @classmethod
    def fitting(cls, values: Iterable[float], measure: str = "") -> "Digits":
        """Three or four digits for a typical value. SPE and percentages have a natural scale, and so fixed decimals."""
        sizes = [abs(value) for value in values if value and math.isfinite(value)]
        if measure.endswith("_pct") or measure == "nonzeros":
            return cls(1)
        if measure == "spe" or not sizes:
            return cls()
        exponent = math.floor(math.log10(max(median(sizes), min(max(sizes), 0.1))))
        if not -6 <= exponent < 9:
            return cls(3, "e")
        return cls(max(0, 3 - exponent) if exponent >= 0 else 2 - exponent)

    def __call__(self, value: float, signed: bool = False) -> str:
        """Write that number, or a dash for NaN.

        Only zero is written as zero: any other keeps its sign and some digits.
        """
        if math.isnan(value):
            return ABSENT
        sign = "+" if signed and value else ""
        text = f"{value:{sign}z.{self.decimals}{self.notation}}"
        if value and not float(text):
            decimals = 1 - math.floor(math.log10(abs(value)))
            return f"{value:{sign}.{decimals}f}" if decimals <= _MOST_DECIMALS else f"{value:{sign}.1e}"
        return text

    def with_se(self, value: float, se: float, signed: bool = False) -> Cell:
        """An estimate and its standard error, if it has one."""
        return Cell(self(value, signed), se="" if math.isnan(se) else self(se))


# Write a table as plain text or Markdown. Users' names stay text in each.

#: Data sets side by side; more go into a further table below.
_ABREAST = 3


def markdown_text(text: str) -> str:
    """Escape all that Markdown or HTML would interpret."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", text)


def _markdown_cell(cell: Cell) -> str:
    text = f"**{markdown_text(cell.text)}**" if cell.is_best else markdown_text(cell.text)
    return str(cell._replace(text=text, detail=markdown_text(cell.detail)))


def _tabulated(table: ReportTable, style: str, write: Callable[[Cell], str], joint: str, most: int) -> list[str]:
    texts = []
    # A table with one column in each group is narrow.
    for part in table.parts(most if any(len(headers) > 1 for _, headers in table.groups) else 2 * most):
        headers = [part.corner] + [joint.join(filter(None, (name, h))) for name, heads in part.groups for h in heads]
        rows = [[Cell(line.label), *(cell for cells in line.cells for cell in cells)] for line in part.lines]
        written = [list(map(write, row)) for row in (map(Cell, headers), *rows)]
        align = ["left"] + ["right"] * (len(headers) - 1)
        texts.append(tabulate(written[1:], written[0], style, disable_numparse=True, colalign=align))
    return texts


def plain(table: ReportTable) -> str:
    """A table as text for a terminal."""
    notes = "\n".join(textwrap.fill(note, 100) for note in table.notes)
    stacked = [_stacked(name, headers) for name, headers in table.groups]
    texts = _tabulated(replace(table, groups=stacked), "simple", str, "\n", _ABREAST)
    return "\n\n".join([*texts, notes]).rstrip() + "\n"


def _stacked(name: str, headers: list[str]) -> tuple[str, list[str]]:
    """A name stands once, with a line for each of its parts, over its group's first column."""
    lines = re.split(r"(?<=[:,]) ", name)
    return "", ["\n".join([*(lines if k == 0 else [""] * len(lines)), header]) for k, header in enumerate(headers)]


def markdown(table: ReportTable, abreast: int = _ABREAST) -> str:
    """A pipe table, with its notes as paragraphs."""
    texts = _tabulated(table, "pipe", _markdown_cell, ": ", abreast)
    return "\n\n".join([*texts, *map(markdown_text, table.notes)]) + "\n"
