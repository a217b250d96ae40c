"""Our figures beside the published ones."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from bayesnc.study.measures import title_of
from bayesnc.study.published import SPREADS
from bayesnc.study.report.comparisons import VERDICTS, half_width
from bayesnc.study.report.summary import Estimate, Summary
from bayesnc.support.errors import counted
from bayesnc.support.report.tables import ABSENT, Cell, Digits, ReportTable, TableRow


class Beside(NamedTuple):
    """One published figure, with ours. For a method that was not run, ours has no replicates."""

    data: str
    method: str  #: our id, if it was run
    measure: str
    center: str
    published: Estimate
    ours: Estimate

    @property
    def is_compared(self) -> bool:
        """Whether we have the figure too, and theirs has a spread."""
        return self.ours.replicates > 0 and not math.isnan(self.published.se)

    @property
    def difference(self) -> float:
        """Ours minus theirs."""
        return self.ours.value - self.published.value

    @property
    def se(self) -> float:
        """The difference's Monte Carlo error, from both studies."""
        return math.hypot(self.ours.se, self.published.se)


def beside_published(summary: Summary) -> list[Beside]:
    """Every published figure about a data set that was run."""
    source = summary.config.report.published
    if source is None:
        return []
    ids = {method.lower(): method for method in summary.labels}
    cells = [cell for cell in summary.manifest.published if cell.data in summary.titles]
    order = {data: place for place, data in enumerate(summary.names)}
    cells.sort(key=lambda cell: (order[cell.data], list(ids).index(cell.method) if cell.method in ids else len(ids)))
    found = []
    for measure in summary.config.measures:
        for center, spread in SPREADS.items():
            for cell in cells:
                if math.isnan(value := cell.figure(measure, center)):
                    continue
                se = cell.figure(measure, spread) / (math.sqrt(source.replicates) if center == "mean" else 1)
                ours = Estimate(math.nan, math.nan, 0)
                if method := ids.get(cell.method):
                    ours = summary.estimate(cell.data, method, measure, center)
                theirs = Estimate(value, se, source.replicates)
                found.append(Beside(cell.data, method or cell.method, measure, center, theirs, ours))
    return found


def verdict(summary: Summary, cell: Beside) -> str:
    """The two studies' replicates are independent, so this is Welch's comparison. One replicate leaves it unclear."""
    spread = sum(part.se**4 / max(part.replicates - 1, 1) for part in (cell.ours, cell.published))
    margin = half_width(cell.se, cell.se**4 / spread) if spread else 0.0
    if math.isnan(margin):
        return "unclear"
    below, above = VERDICTS[summary.nature(cell.measure).direction]
    return "agrees" if abs(cell.difference) <= margin else below if cell.difference < 0 else above


#: The columns of beside_published.csv. Those named for SPE and zeros are filled in the rows of the mean SPE.
BESIDE_COLUMNS = (
    *("data", "method", "published_spe", "spe", "difference", "se", "verdict", "published_zeros_pct", "zeros_pct"),
    *("measure", "center", "published", "ours"),
)


def beside_rows(summary: Summary, figures: list[Beside]) -> Iterator[tuple[object, ...]]:
    """Yield the rows of beside_published.csv: the figures that can be compared."""
    zeros = {cell[:2]: cell.published.value for cell in figures if cell[2:4] == ("zeros_pct", "mean")}
    for cell in filter(lambda cell: cell.is_compared, figures):
        values = (cell.published.value, cell.ours.value)
        spe = both_zeros = (math.nan, math.nan)
        if cell[2:4] == ("spe", "mean"):
            spe = values
            both_zeros = (zeros.get(cell[:2], math.nan), summary.cells[cell.data, cell.method]["zeros_pct"])
        yield *cell[:2], *spe, cell.difference, cell.se, verdict(summary, cell), *both_zeros, *cell[2:4], *values


def by_figure(figures: list[Beside]) -> dict[str, list[Beside]]:
    """Group the figures by measure and centre, under a heading such as "Mean SPE"."""
    groups: dict[str, list[Beside]] = {}
    for cell in figures:
        groups.setdefault(f"{cell.center.capitalize()} {title_of(cell.measure)}", []).append(cell)
    return groups


def published_table(summary: Summary, figures: list[Beside]) -> ReportTable:
    """The figures of one measure and centre."""
    headers = ["published", "ours"]
    if any(cell.is_compared for cell in figures):
        headers += ["difference ± se", "verdict"]
    by_data: dict[str, dict[str, Beside]] = {}
    for cell in figures:
        by_data.setdefault(cell.data, {})[cell.method] = cell
    digits = {
        data: Digits.fitting((cell.published.value for cell in own.values()), figures[0].measure)
        for data, own in by_data.items()
    }

    def cells(cell: Beside | None) -> list[Cell]:
        found = []
        if cell is not None:
            write = digits[cell.data]
            found += [Cell(write(cell.published.value)), Cell(write(cell.ours.value))]
            if cell.is_compared:
                word = verdict(summary, cell)
                found += [write.with_se(cell.difference, cell.se, signed=True), Cell(word, word)]
        return found + [Cell(ABSENT)] * (len(headers) - len(found))

    methods = dict.fromkeys(cell.method for cell in figures)
    lines = [
        TableRow(summary.label_of(method.lower()), [cells(own.get(method)) for own in by_data.values()], section)
        for section, is_run in (("run", True), ("not run", False))
        for method in methods
        if (method in summary.labels) == is_run
    ]
    return ReportTable("Method", [(summary.titles[data], headers) for data in by_data], lines)


def agreement(summary: Summary, figures: list[Beside]) -> str:
    """A sentence that counts the verdicts."""
    counts = Counter(verdict(summary, cell) for cell in figures if cell.is_compared)
    total = counts.total()
    if counts["unclear"] == total:
        return "One replicate is too few to compare." if total else ""
    words = ["better", "worse", *(word for word in ("lower", "higher") if counts[word])]
    *others, last = (f"are {word} in {counts[word]:,}" for word in words)
    agreeing = f"ours agree within Monte Carlo error in {counts['agrees']:,}"
    return f"Of {counted(total, 'cell')}, {agreeing}, {', '.join(others)} and {last}."
