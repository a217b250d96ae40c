"""Write a table as plain text or Markdown. Users' names stay text in each."""

import re
import textwrap
from collections.abc import Callable
from dataclasses import replace

from tabulate import tabulate

from bayesnc.support.report.layout import Cell, ReportTable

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
