"""The names of the files that a report writes."""

import re
from pathlib import Path

PAGE, FIGURES = "report.html", "figures"
TEXTS = ("summary.csv", "table.md", "table.tex", "comparisons.csv", "beside_published.csv")
DERIVED = (*TEXTS, PAGE)

_FIGURE = re.compile(r"(published|distributions|sweep-(n|snr|rho)|families|penalties|shrinkage|tuning)\.(png|pdf)")


def figure_files(folder: Path) -> list[Path]:
    """The figures in a run's folder that a report wrote."""
    return [path for path in (folder / FIGURES).glob("*") if _FIGURE.fullmatch(path.name)]
