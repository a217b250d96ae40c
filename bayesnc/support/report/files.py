"""The names of the files that a report writes."""

import re
from pathlib import Path

PAGE = "report.html"
FIGURES = "figures"
TEXTS = (
    "summary.csv",
    "table.md",
    "table.tex",
    "comparisons.csv",
    "beside_published.csv",
    "designs.csv",
    "overall.csv",
)
DERIVED = (*TEXTS, PAGE)

_ALWAYS_OURS = {
    "ranking",
    "published",
    "distributions",
    "families",
    "penalties",
    "shrinkage",
    "tuning",
    "sweep-n",
    "sweep-snr",
    "sweep-rho",
}


def figure_files(folder: Path) -> list[Path]:
    """The figures in a run's folder that a report wrote. Those that a study's own keys name are known by its page."""
    page = (folder / PAGE).read_text("utf-8", "replace") if (folder / PAGE).is_file() else ""
    names = _ALWAYS_OURS | set(re.findall(rf"<small>{FIGURES}/([^<]+)\.pdf</small>", page))
    return [path for path in (folder / FIGURES).glob("*") if path.stem in names and path.suffix in (".png", ".pdf")]
