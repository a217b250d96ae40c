"""One table of one measure, with a caption, to go into a paper as it is."""

import re
from dataclasses import dataclass, replace

from bayesnc.study.report.ranking import ranking_table
from bayesnc.study.report.summary import Summary
from bayesnc.study.report.tables import bold_note, by_method, definition, estimate_cells, extent, footnotes
from bayesnc.support.report.latex import latex_file, latex_float
from bayesnc.support.report.layout import Digits, ReportTable
from bayesnc.support.report.markup import markdown, markdown_text


@dataclass(frozen=True)
class PaperTable:
    """A table, with what a float needs."""

    table: ReportTable
    caption: str
    label: str

    def latex(self) -> str:
        """As a float, or as several if it is longer than a page."""
        return latex_float(self.table, self.caption, self.label)

    def markdown(self) -> str:
        """As a pipe table, under its caption."""
        return f"Table: {markdown_text(self.caption)}\n\n{markdown(self.table, len(self.table.groups))}"


def paper_table(summary: Summary, measure: str | None, by_data: bool = False, digits: int | None = None) -> PaperTable:
    """By default of the error, with a row for each method."""
    content = estimate_cells(summary, measure, None if digits is None else Digits(digits))
    table = by_method(summary, lambda _: [""], lambda *key: [content[key]] if key in content else [])
    table.notes.extend(footnotes(summary))
    names = list(dict.fromkeys(measure or summary.metric(data) for data in summary.names))
    sentences = [definition(summary, name) for name in names]
    sentences.append(extent(summary))
    if summary.relative_to:
        other = next(one.label for one in summary.config.methods() if one.id == summary.relative_to)
        sentences.insert(-1, f"Each replicate's value is divided by that of {other}.")
    if any(cell.is_best for cell in content.values()):
        sentences.append(bold_note(summary))
    label = _label(summary, names[0])
    return PaperTable(table.transposed("Design") if by_data else table, " ".join(sentences), label)


def table_tex(summary: Summary) -> str:
    """The contents of table.tex: the ranking of a large study, and of a small one its errors and its zeros."""
    if summary.has_many:
        table = ranking_table(summary)
        caption = " ".join(table.notes)
        return latex_file(latex_float(replace(table, notes=[]), caption, _label(summary, "ranking")))
    sparsity = "zeros_pct" if summary.rows["zeros_pct"].count() else "nonzeros"
    tables = [paper_table(summary, measure) for measure in (None, sparsity)]
    return latex_file(*(one.latex() for one in tables if one.table.lines))


def _label(summary: Summary, what: str) -> str:
    return "tab:" + re.sub(r"[^A-Za-z0-9]+", "-", f"{summary.config.name}-{what}").strip("-")
