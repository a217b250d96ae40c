"""Write a table as plain text, Markdown or LaTeX. Users' names stay text in each."""

import re
import textwrap
import unicodedata
from collections.abc import Callable

from tabulate import tabulate

from bayesnc.report.layout import ReportTable

#: Data sets side by side; more go into a further table below.
_ABREAST = 3

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*`"},  # after \\ the first three would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",
    "±": r"$\pm$",
    "·": r"$\cdot$",
    "ℓ": r"$\ell$",
    "†": r"$\dagger$",
    "–": "--",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    "λ": r"$\lambda$",
    **{char: f"$\\{unicodedata.name(char).split()[-1].lower()}$" for char in "αβγδεζηθικμνξπρστυφχψω"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))

# \section is defined once a document class is loaded, so the file can be both \input and compiled by itself.
_OPENING = r"""% Compile this file by itself, or \input it in a document that loads booktabs and graphicx.
\ifdefined\section\let\bayesncend\relax\else
\documentclass{article}\usepackage{booktabs,graphicx}\usepackage[margin=2cm]{geometry}
\def\bayesncend{\end{document}}\begin{document}\fi
"""


def markdown_text(text: str) -> str:
    """Escape all that Markdown or HTML would interpret."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", text)


def latex_text(text: str) -> str:
    """Escape for pdfLaTeX with no extra fonts. A character that it cannot set is shown as its code point."""
    return "".join(map(_latex_character, text))


def _latex_character(char: str) -> str:
    if char in _LATEX or char.isascii():
        return _LATEX.get(char, char)
    parts = unicodedata.normalize("NFD", char)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"(U+{ord(char):04X})"


def _tabulated(table: ReportTable, style: str, escape: Callable[[str], str], joint: str, most: int) -> list[str]:
    texts = []
    for part in table.parts(most):
        headers = [part.corner] + [joint.join(filter(None, (name, h))) for name, heads in part.groups for h in heads]
        rows = [[line.label, *(str(cell) for cells in line.cells for cell in cells)] for line in part.lines]
        escaped = [[escape(text) for text in row] for row in (headers, *rows)]
        align = ["left"] + ["right"] * (len(headers) - 1)
        texts.append(tabulate(escaped[1:], escaped[0], style, disable_numparse=True, colalign=align))
    return texts


def plain(table: ReportTable) -> str:
    """A table as text for a terminal."""
    notes = "\n".join(textwrap.fill(note, 100) for note in table.notes)
    return "\n\n".join([*_tabulated(table, "simple", str, "\n", _ABREAST), notes]).rstrip() + "\n"


def markdown(table: ReportTable, abreast: int = _ABREAST) -> str:
    """A pipe table, with its notes as paragraphs."""
    return (
        "\n\n".join([*_tabulated(table, "pipe", markdown_text, ": ", abreast), *map(markdown_text, table.notes)]) + "\n"
    )


def latex(*tables: ReportTable) -> str:
    """Booktabs tables, shrunk to the line's width where they are wider."""
    blocks = [_OPENING]
    for table in tables:
        blocks += map(_tabular, table.parts(_ABREAST))
        blocks += [f"\\noindent{{\\footnotesize {latex_text(note)}\\par}}\n" for note in table.notes]
    return "\n".join([*blocks, "\\bayesncend\n"])


def _tabular(table: ReportTable) -> str:
    def row(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    spans = []
    rules = []
    column = 2
    for name, headers in table.groups:
        spans.append(f"\\multicolumn{{{len(headers)}}}{{c}}{{{latex_text(name)}}}")
        rules.append(f"\\cmidrule(lr){{{column}-{column + len(headers) - 1}}}")
        column += len(headers)
    headings = [table.corner, *(header for _, headers in table.groups for header in headers)]
    lines = [r"\toprule", row(["", *spans]), "".join(rules), row(list(map(latex_text, headings)))]
    for before, line in zip([None, *table.lines], table.lines, strict=False):
        if before is None or before.section != line.section:
            lines.append(r"\midrule")
        lines.append(row([latex_text(str(text)) for text in (line.label, *(c for cells in line.cells for c in cells))]))
    return "\n".join(
        [
            r"\begin{center}\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"\\begin{{tabular}}{{l{'r' * (column - 2)}}}",
            *lines,
            r"\bottomrule",
            "\\end{tabular}}\\end{center}\n",
        ]
    )
