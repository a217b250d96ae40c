"""Write a table as a LaTeX float. Users' names stay text, and symbols become mathematics."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate, pairwise

from bayesnc.support.report.tables import Cell, ReportTable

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
    "‡": r"$\ddagger$",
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

#: The widths of characters in Computer Modern at 10 points, rounded up. Any other takes `_USUAL_WIDTH`.
_WIDTHS = {
    **dict.fromkeys("jIft|[]()-rs†", 3.9),
    **dict.fromkeys("il.,:;'!", 2.8),
    " ": 3.4,
    **dict.fromkeys("0123456789acegoz*/", 5.0),
    **dict.fromkeys("bdhknpquvxyS", 5.6),
    **dict.fromkeys("mMW%", 10.3),
}
_USUAL_WIDTH = 7.8
#: In those points, the line of the standard classes at 12 points, where it is shortest; and the lines on its page.
_LINE = 332
_PAGE = 38
#: LaTeX's sizes, each with its share of the usual size and the points between two columns.
_SIZES = {"": (1.0, 12), "small": (0.93, 8), "footnotesize": (0.85, 6), "scriptsize": (0.78, 4)}
#: The most width for a line of a row's label, and of a heading.
_LABEL = 130
_HEADING = 100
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
    """A booktabs float. A table that is too wide is set smaller, and then in blocks.

    One that is too long goes on in more floats. Unlike a `longtable`, those need no further package.
    """
    # Blocks would spoil a table with several measures under each design, so that may go smaller still.
    sizes = list(_SIZES)[: None if any(headers[1:] for _, headers in table.groups) else 2]

    def fits(size: str, abreast: int) -> bool:
        scale, between = _SIZES[size]
        return max(_width(part, between / min(scale / 0.93, 1)) for part in table.parts(abreast)) <= _LINE / scale

    abreast = min(len(table.groups), _LINE // 20)
    size = next((size for size in sizes if fits(size, len(table.groups))), "small")
    while abreast > 1 and not fits(size, abreast):
        abreast -= 1
    scale, between = _SIZES[size]
    notes = " ".join(table.notes)
    room = _PAGE / scale - 2 - (_points(caption) + 0.7 * _points(notes)) / _LINE
    pages = _pages(table.parts(abreast), max(room, 12))
    if notes:
        pages[-1].append(f"\\parbox{{\\linewidth}}{{\\footnotesize {' '.join(map(latex_text, table.notes))}}}")
    floats: list[str] = []
    for page in pages:
        title = [r"\tablename~\thetable, continued\par"]
        if not floats:
            title = [f"\\caption{{{latex_text(caption)}}}", f"\\label{{{label}}}"]
        opening = [f"\\begin{{table}}[{'p' if pages[1:] else 'tbp'}]", r"\centering", *title, r"\smallskip"]
        smaller = [f"\\{size}\\setlength{{\\tabcolsep}}{{{between // 2}pt}}"] * bool(size)
        floats.append("\n".join([*opening, *smaller, "\n\\par\\medskip\n".join(page), "\\end{table}\n"]))
    return "\\clearpage\n".join(floats)  # LaTeX can hold only so many floats that it has not yet placed


def _pages(blocks: Iterable[ReportTable], room: float) -> list[list[str]]:
    """The blocks, with at most about `room` lines on each page. A longer block is cut between its rows."""
    pages: list[list[str]] = [[]]
    left = room
    for block in blocks:
        rows = block.lines
        while rows:
            if _height(replace(block, lines=rows)) > left and pages[-1]:
                pages.append([])
                left = room
            count = 1
            while count < len(rows) and _height(replace(block, lines=rows[: count + 1])) <= left:
                count += 1
            pages[-1].append(_tabular(piece := replace(block, lines=rows[:count])))
            left -= _height(piece)
            rows = rows[count:]
    return pages


def _points(text: str) -> float:
    """About how wide some text is set."""
    return sum(_WIDTHS.get(char, 50.0 if "U+" in _character(char) else _USUAL_WIDTH) for char in text)


def _height(table: ReportTable) -> float:
    """Estimate a table's height in lines. A rule takes about half of one."""
    rules = 3 + sum(line.section != other.section for line, other in pairwise(table.lines))
    heading = max(len(_broken(name, _HEADING)) for name, _ in table.groups)
    heading += 2 * any(any(own) for _, own in table.groups)
    return heading + 0.5 * rules + sum(len(_broken(line.label, _LABEL)) for line in table.lines)


def _column_widths(table: ReportTable, group: int) -> list[float]:
    """Estimate the widths of a group's columns. A column's own heading is broken between words to fit."""

    def of(cell: Cell) -> float:
        return _points(str(cell)) + cell.is_best * 0.7 * len(cell.text) - 0.25 * _points(cell.mark)

    columns = zip(table.groups[group][1], *(line.cells[group] for line in table.lines), strict=True)
    return [max([0, *map(_points, header.split()), *map(of, cells)]) for header, *cells in columns]


def _width(table: ReportTable, between: float) -> float:
    labels = (table.corner, *(line.label for line in table.lines))
    width = max(_points(part) for label in labels for part in _broken(label, _LABEL))
    for group, (name, headers) in enumerate(table.groups):
        own = sum(_column_widths(table, group))
        width += max(own, *map(_points, _broken(name, _HEADING))) + between * len(headers)
    return width


@lru_cache(maxsize=4096)
def _broken(text: str, most: float) -> list[str]:
    """Break text into lines of at most that width.

    It breaks after a colon or a comma if it can, and then between words.
    """
    lines = [""]
    for phrase in re.split(r"(?<=[:,] )", text):
        for word in [phrase] if _points(phrase) <= most else re.split("(?<= )", phrase):
            for piece in [word] if _points(word.rstrip()) <= most else word:
                if _points((lines[-1] + piece).rstrip()) > most:
                    lines.append("")
                lines[-1] += piece
    return [line.rstrip() for line in lines]


def _stacked(text: str, most: float, alignment: str) -> str:
    lines = list(map(latex_text, _broken(text, most)))
    return lines[0] if len(lines) == 1 else f"\\shortstack[{alignment}]{{" + r"\\ ".join(lines) + r"\strut}"


def _cell(cell: Cell) -> str:
    text = f"\\textbf{{{latex_text(cell.text)}}}" if cell.is_best else latex_text(cell.text)
    mark = cell.mark and f"\\textsuperscript{{{latex_text(cell.mark)}}}~"
    return mark + text + (cell.se and f" $\\pm$ {cell.se}") + (cell.detail and f" ({latex_text(cell.detail)})")


def _tabular(table: ReportTable) -> str:
    def row(*cells: str) -> str:
        return " & ".join(cells) + r" \\"

    spans = [f"\\multicolumn{{{len(own)}}}{{c}}{{{_stacked(name, _HEADING, 'c')}}}" for name, own in table.groups]
    headings = [
        _stacked(header, width, "r")
        for group, (_, headers) in enumerate(table.groups)
        for header, width in zip(headers, _column_widths(table, group), strict=True)
    ]
    lines = [row(latex_text(table.corner), *spans)]
    if any(headings):
        starts = accumulate((len(headers) for _, headers in table.groups), initial=2)
        rules = [f"\\cmidrule(lr){{{first}-{end - 1}}}" for first, end in pairwise(starts)]
        lines = [row("", *spans), "".join(rules), row(latex_text(table.corner), *headings)]
    for before, line in zip([None, *table.lines], table.lines, strict=False):
        if before is None or before.section != line.section:
            lines.append(r"\midrule")
        lines.append(row(_stacked(line.label, _LABEL, "l"), *(_cell(cell) for cells in line.cells for cell in cells)))
    opening = f"\\begin{{tabular}}{{@{{}}l{'r' * len(headings)}@{{}}}}"
    return "\n".join([opening, r"\toprule", *lines, r"\bottomrule", r"\end{tabular}"])
