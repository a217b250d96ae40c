"""The report's tables."""

import math
from collections.abc import Callable
from typing import Any

from bayesnc.methods.base import Method
from bayesnc.methods.builtin.ecme import ECME
from bayesnc.report.layout import ABSENT, Cell, ReportTable, TableRow, error, number
from bayesnc.report.studies.claims import Claim
from bayesnc.report.studies.comparisons import Beside, Paired
from bayesnc.report.studies.summary import Summary
from bayesnc.support.errors import counted, listing

_PUBLISHED_NOTE = (
    "* Algorithm 3 as published. It gives every coefficient one weight w, so each fit is a lasso solution; and with "
    "LOG, EXP, LFR or CEL its fixed points keep w·sum|b|/σ below α_t - 1, which for a small α_t leaves only "
    "near-empty or near-unpenalised fits."
)
_SCALED_NOTE = (
    "** Not in the paper: α_t = n + 2p, which lifts the limit that α_t puts on the penalty. "
    "Algorithm 3 can then tie the lasso, but not beat it."
)


def by_method(
    summary: Summary, headers: Callable[[str], list[str]], cells: Callable[[str, str], list[Cell]]
) -> ReportTable:
    """A row for each method that has any cells, and a group of columns for each data set that has any."""
    filled = {key: cells(*key) for key in summary.cells}
    names = [data for data in summary.names if any(filled.get((data, method)) for method in summary.labels)]
    lines = []
    for method in summary.study.methods:
        if any(filled.get((data, method.id)) for data in names):
            row = [filled.get((data, method.id)) or [Cell(ABSENT)] * len(headers(data)) for data in names]
            section = method.penalty if isinstance(method, ECME) else ""
            lines.append(TableRow(method.label + _mark(method), row, section))
    return ReportTable("Method", [(data, headers(data)) for data in names], lines)


def _mark(method: Method) -> str:
    if not isinstance(method, ECME):
        return ""
    return " **" if method.algorithm.alpha_t == "scaled" else " *" if method.algorithm.definition.shares_eta else ""


def main_table(summary: Summary) -> ReportTable:
    """The paper's Table 3."""

    def headers(data: str) -> list[str]:
        return ["SPE ± sd", "zeros %"] if summary.metric(data) == "spe" else ["MSE ± sd", "non-zeros"]

    def cells(data: str, method: str) -> list[Cell]:
        cell = summary.cells[data, method]
        metric = summary.metric(data)
        spread = "" if math.isnan(cell["sd"]) else f" ± {error(cell['sd'], metric)}"
        mark = f" †{cell['failures']}" if cell["failures"] else ""
        sparsity = cell["zeros_pct" if metric == "spe" else "nonzeros"]
        return [Cell(error(cell["mean"], metric) + spread + mark), Cell(number(sparsity, 1))]

    table = by_method(summary, headers, cells)
    table.notes.extend(_main_notes(summary))
    return table


def measure_table(summary: Summary, measure: str) -> ReportTable:
    """Each method's mean of a measure, where it applies."""

    def cells(data: str, method: str) -> list[Cell]:
        mean, se, count = summary.estimate(data, method, measure)
        if not count:
            return []
        undefined = summary.cells[data, method][f"{measure}_undefined"]
        text = error(mean, measure) + ("" if math.isnan(se) else f" ± {error(se, measure)}")
        return [Cell(text, detail=f"{undefined} undefined" if undefined else "")]

    table = by_method(summary, lambda _: [f"{measure} ± se"], cells)
    table.notes.append(f"{measure}: {summary.measures[measure].meaning} The se is the mean's Monte Carlo error.")
    counts = summary.rows.groupby("method")[measure].count()
    if lacking := [label for method, label in summary.labels.items() if not counts.get(method)]:
        table.notes[-1] += f" It is undefined for every fit of {listing(lacking)}."
    return table


def result_tables(summary: Summary) -> list[ReportTable]:
    """The main table, and one for each listed measure that applies to some method."""
    measures = (measure_table(summary, measure) for measure in summary.measures)
    return [main_table(summary), *(table for table in measures if table.lines)]


def _main_notes(summary: Summary) -> list[str]:
    manifest = summary.manifest
    metrics = set(map(summary.metric, summary.names))
    fewest, most = (int(count) for count in summary.frame["replicates"].agg(["min", "max"]))
    extent = ("" if fewest == most else f"{fewest:,} to ") + counted(most, "replicate")
    notes = [f"Means over {extent}, seed {summary.config.seed}."]
    if fewest < summary.config.replicates:
        shard = " (shard {} of {})".format(*manifest.shard) if manifest.shard else ""
        notes[0] += f" Incomplete{shard}: the study has {summary.config.replicates:,}."
    if "spe" in metrics:
        notes[0] += " SPE: test error over noise variance, so 1 is the floor. Zeros %: true zeros estimated as zero."
    if "mse" in metrics:
        notes[0] += " MSE: mean squared error on the test rows."
    marks = set(map(_mark, summary.study.methods))
    notes += [note for mark, note in ((" *", _PUBLISHED_NOTE), (" **", _SCALED_NOTE)) if mark in marks]
    if summary.frame["failures"].any():
        notes.append(
            f"† That many fits failed ({failure_counts(summary.frame.sum(numeric_only=True))} in all). "
            "Those that raised an error have no score; the others are in the means."
        )
    return notes


def failure_counts(cell: Any) -> str:
    """'2 unconverged, 1 raised'."""
    return listing(f"{cell[kind]:.0f} {kind}" for kind in ("unconverged", "saturated", "raised") if cell[kind])


def published_table(summary: Summary, cells: list[Beside]) -> ReportTable:
    """Ours beside the published figures."""
    content = {
        (one.data, one.method): [
            *(Cell(number(value)) for value in (one.published_spe, one.spe)),
            Cell(number(one.difference, signed=True)),
            Cell(number(one.se)),
            Cell(one.verdict, one.verdict),
            *(Cell(number(value, 1)) for value in (one.published_zeros_pct, one.zeros_pct)),
        ]
        for one in cells
    }
    headers = ["published SPE", "our SPE", "difference", "MC SE", "verdict", "published zeros %", "our zeros %"]
    return by_method(summary, lambda _: headers, lambda *key: content.get(key, []))


def _interval(summary: Summary, one: Paired) -> list[Cell]:
    difference, low, high = (error(x, one.metric, signed=True) for x in (one.difference, one.low, one.high))
    return [Cell(difference, detail=f"{low} to {high}" if one.pairs > 1 else ""), Cell(one.verdict, one.verdict)]


def baseline_table(summary: Summary, comparisons: list[Paired]) -> ReportTable:
    """Each method against the baseline."""
    content = {(one.data, one.method): _interval(summary, one) for one in comparisons}
    return by_method(summary, lambda _: ["difference", "verdict"], lambda *key: content.get(key, []))


def claims_table(summary: Summary, claims: list[Claim]) -> ReportTable:
    """Each claim's verdict on each data set."""

    def cell(claim: Claim, data: str) -> Cell:
        verdict = claim.verdict(data)
        comparisons = claim.on(data)
        better = sum(one.verdict == "better" for one in comparisons)
        return Cell(verdict, verdict, f"{better} of {len(comparisons)}") if verdict else Cell(ABSENT)

    lines = [TableRow(claim.text, [[cell(claim, data)] for data in summary.names]) for claim in claims]
    return ReportTable("Claim", [(data, [""]) for data in summary.names], lines)


def evidence_table(summary: Summary, claim: Claim) -> ReportTable:
    """The comparisons behind one claim."""
    content = {(one.method, one.other, one.data): _interval(summary, one) for one in claim.comparisons}
    lines = [
        TableRow(
            f"{summary.labels[method]} − {summary.labels[other]}",
            [content.get((method, other, data), [Cell(ABSENT)] * 2) for data in summary.names],
        )
        for method, other in dict.fromkeys(key[:2] for key in content)
    ]
    return ReportTable("Comparison", [(data, ["difference", "verdict"]) for data in summary.names], lines)


def selection_table(summary: Summary) -> ReportTable:
    """What the paper leaves out: the true non-zeros that were zeroed, and the time."""
    timings = summary.manifest.timings

    def milliseconds(seconds: float, count: int) -> Cell:
        return Cell(number(1000 * seconds / count, 1))

    def cells(data: str, method: str) -> list[Cell]:
        cell = summary.cells[data, method]
        time = milliseconds(timings.methods.get(data, {}).get(method, math.nan), cell["replicates"])
        return [Cell(number(cell["false_zeros_pct"], 1)), Cell(number(cell["nonzeros"], 1)), time]

    table = by_method(summary, lambda _: ["false zeros %", "non-zeros", "ms"], cells)
    shared = [milliseconds(timings.shared.get(data, math.nan), len(summary.values(data))) for data, _ in table.groups]
    table.lines.append(TableRow("Shared work", [[Cell(""), Cell(""), time] for time in shared], "shared"))
    return table
