"""Write a table as a LaTeX float. Users' names stay text, and symbols become mathematics."""

import re
import unicodedata

from bayesnc.report.layout import Cell, ReportTable

_CHARACTERS = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*`"},  # after \\ the first three would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "·": r"$\cdot$",
    "×": r"$\times$",
    "−": "$-$",
    "²": "$^2$",
    "ᵀ": r"$^\top$",
    "ℓ": r"$\ell$",
    "†": r"$\dagger$",
    "–": "--",
    "\n": " ",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    "λ": r"$\lambda$",
    "Σ": r"$\Sigma$",
    **{char: f"$\\{unicodedata.name(char).split()[-1].lower()}$" for char in "αβγδεζηθικμνξπρστυφχψω"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
#: Runs of characters that are set as one piece.
_PHRASES = {
    r"α_t\b": r"$\\alpha_t$",
    r"β_t\b": r"$\\beta_t$",
    r"ℓ1/2": r"$\\ell_{1/2}$",
    r"n \+ 2p\b": "$n + 2p$",
    r"\b[nps](?= = )": r"$\g<0>$",
    "b\u0302": r"$\\hat{b}$",
    r"(?<![\w-])-(?=\d)": "$-$",
    r"-(?=-)": "-{}",
}
_PIECES = re.compile("|".join(f"({pattern})" for pattern in (*_PHRASES, ".")), re.DOTALL)

#: About so many characters of a table fit in a line of the standard classes.
_LINE = 72
_BETWEEN_COLUMNS = 2.5

# \section is defined once a document class is loaded, so the file can be both \input and compiled by itself.
_OPENING = r"""% Compile this file by itself, or \input it in a document that loads booktabs.
\ifdefined\section\let\bayesncend\relax\else
\documentclass{article}\usepackage{booktabs}
\def\bayesncend{\end{document}}\begin{document}\fi
"""


def latex_text(text: str) -> str:
    """Escape for pdfLaTeX with no extra fonts. A character that it cannot set is shown as its code point."""
    templates = list(_PHRASES.values())

    def piece(found: re.Match[str]) -> str:
        place = (found.lastindex or 0) - 1
        return found.expand(templates[place]) if place < len(templates) else _character(found[0])

    return _PIECES.sub(piece, text)


def _character(char: str) -> str:
    if char in _CHARACTERS or (char.isascii() and char.isprintable()):
        return _CHARACTERS.get(char, char)
    parts = unicodedata.normalize("NFD", char)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"(U+{ord(char):04X})"


def latex_file(*floats: str) -> str:
    """A file of floats."""
    return "\n".join([_OPENING, *floats, "\\bayesncend\n"])


def latex_float(table: ReportTable, caption: str, label: str) -> str:
    """A booktabs table in the document's own font size. One that is wider than the line is set in several blocks."""
    abreast = len(table.groups)
    while abreast > 1 and max(map(_width, table.parts(abreast))) > _LINE:
        abreast -= 1
    notes = [f"\\parbox{{\\linewidth}}{{\\footnotesize {' '.join(map(latex_text, table.notes))}}}"]
    blocks = [*map(_tabular, table.parts(abreast)), *(notes if table.notes else [])]
    lines = [r"\begin{table}[tbp]", r"\centering", f"\\caption{{{latex_text(caption)}}}", f"\\label{{{label}}}"]
    return "\n".join([*lines, r"\smallskip", "\n\\par\\medskip\n".join(blocks), "\\end{table}\n"])


def _width(table: ReportTable) -> float:
    width: float = max(len(text) for text in (table.corner, *(line.label for line in table.lines)))
    for group, (name, headers) in enumerate(table.groups):
        columns = zip(headers, *(line.cells[group] for line in table.lines), strict=True)
        own = sum(max(len(str(cell)) for cell in column) + _BETWEEN_COLUMNS for column in columns)
        width += max(own, max(map(len, _broken(name))) + _BETWEEN_COLUMNS)
    return width


def _broken(heading: str) -> list[str]:
    """A long heading, in a line for each of its parts."""
    return re.split(r"(?<=[:,]) ", heading) if len(heading) > 16 else [heading]


def _heading(text: str, span: int) -> str:
    lines = list(map(latex_text, _broken(text)))
    content = lines[0] if len(lines) == 1 else "\\shortstack{" + r"\\ ".join(lines) + "}"
    return f"\\multicolumn{{{span}}}{{c}}{{{content}}}"


def _cell(cell: Cell) -> str:
    text = f"\\textbf{{{latex_text(cell.text)}}}" if cell.is_best else latex_text(cell.text)
    mark = cell.mark and f"\\textsuperscript{{{latex_text(cell.mark)}}}"
    return mark + text + (cell.se and f" $\\pm$ {cell.se}") + (cell.detail and f" ({latex_text(cell.detail)})")


def _tabular(table: ReportTable) -> str:
    def row(*cells: str) -> str:
        return " & ".join(cells) + r" \\"

    spans = [_heading(name, len(headers)) for name, headers in table.groups]
    headings = [header for _, headers in table.groups for header in headers]
    lines = [row(latex_text(table.corner), *spans)]
    if any(headings):
        rules = []
        column = 2
        for _, headers in table.groups:
            rules.append(f"\\cmidrule(lr){{{column}-{column + len(headers) - 1}}}")
            column += len(headers)
        lines = [row("", *spans), "".join(rules), row(*map(latex_text, [table.corner, *headings]))]
    for before, line in zip([None, *table.lines], table.lines, strict=False):
        if before is None or before.section != line.section:
            lines.append(r"\midrule")
        lines.append(row(latex_text(line.label), *(_cell(cell) for cells in line.cells for cell in cells)))
    opening = f"\\begin{{tabular}}{{l{'r' * len(headings)}}}"
    return "\n".join([opening, r"\toprule", *lines, r"\bottomrule", r"\end{tabular}"])
