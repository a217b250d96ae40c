"""A table's content apart from any markup, and how its numbers are written."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

ABSENT = "–"


class Cell(NamedTuple):
    """Plain text. The page colours a verdict, and sets the detail smaller."""

    text: str
    verdict: str = ""
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.text} ({self.detail})" if self.detail else self.text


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
        """The same table, cut into pieces of at most that many groups, with the notes under the last."""
        for first in range(0, len(self.groups), most):
            kept = slice(first, first + most)
            lines = [line._replace(cells=line.cells[kept]) for line in self.lines]
            notes = self.notes if kept.stop >= len(self.groups) else []
            yield replace(self, groups=self.groups[kept], lines=lines, notes=notes)


def number(value: float, decimals: int = 3, signed: bool = False) -> str:
    """With fixed decimals, or a dash for NaN."""
    return ABSENT if math.isnan(value) else f"{value:{'+' if signed else ''}z.{decimals}f}"


def error(value: float, metric: str, signed: bool = False) -> str:
    """An SPE has a natural scale, and so fixed decimals. Other measures may be in the data's own units."""
    if metric == "spe" or math.isnan(value) or (metric != "mse" and (value == 0 or 1e-3 <= abs(value) < 1e3)):
        return number(value, signed=signed)
    sign = "+" if signed else ""
    return f"{value:{sign},.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:{sign}.4g}"
