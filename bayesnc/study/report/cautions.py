"""What a reader should know before trusting a cell."""

import re
from collections import Counter

from bayesnc.study.columns import BETWEEN_WARNINGS
from bayesnc.study.report.summary import Summary
from bayesnc.study.report.tables import failure_counts
from bayesnc.support.errors import counted, listing

_TO_CONVERGE = " To converge, raise max_iter, max_sweeps or the estimator's own limit."
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d*)?")


def warnings(summary: Summary) -> list[str]:
    """Each kind is said once, with the cells that it applies to."""
    found = [
        f"{data}: replicates {ranges(numbers)} are missing."
        for data, numbers in summary.results.missing(summary.manifest.numbers()).items()
    ]
    raised = summary.rows[summary.rows["status"] == "error"].groupby(["data", "method"])["message"].first()
    failed: dict[str, list[str]] = {}
    edges = []
    for (data, method), cell in summary.cells.items():
        where = f"{summary.labels[method]} on {summary.titles[data]}"
        if cell["failures"]:
            advice = _TO_CONVERGE if cell["unconverged"] else ""
            cause = f" The first error was {raised[data, method]}" if cell["raised"] else ""
            failed.setdefault(advice + cause, []).append(f"{where}: {failure_counts(cell)} of {cell['replicates']}")
        if cell["edge_pct"] > 0:
            edges.append(f"{where} ({cell['edge_pct']:.3g}%)")
    found += [
        f"{'; '.join(cells[:12])}{'; and others' if cells[12:] else ''}.{ending}" for ending, cells in failed.items()
    ]
    found += _warnings_of_fits(summary)
    for name in summary.measures:
        if summary.rows[name].isna().all() and (summary.rows["status"] != "error").any():
            found.append(
                f"The measure {name} is undefined for every fit: no method or design here gives what it needs."
            )
    if len(edges) > 12:
        shares = summary.rows.groupby("method", sort=False)["edge"].mean()
        edges = [f"{summary.labels[method]} ({100 * share:.2g}%)" for method, share in shares.items() if share > 0]
    if edges:
        found.append(f"Some choices are on a grid's edge, with the error still falling: {listing(edges, 24)}.")
    if summary.manifest.published and not any(cell.data in summary.titles for cell in summary.manifest.published):
        found.append("No published figure is about a data set that was run.")
    chosen = summary.config.report.baseline
    if chosen and chosen.lower() not in map(str.lower, summary.labels):
        found.append(f"The baseline {chosen} was not run, so another method stands in for it.")
    return found


def _warnings_of_fits(summary: Summary) -> list[str]:
    """What users' code has warned of: once for each method, with how many of its fits gave it or one like it."""
    warned = summary.rows[summary.rows["status"] != "error"].dropna(subset="message")
    counts = Counter[tuple[str, str]]()
    texts: dict[tuple[str, str], dict[str, None]] = {}
    for method, message in zip(warned["method"], warned["message"], strict=True):
        own = {(method, _NUMBER.sub("#", text)): text for text in message.split(BETWEEN_WARNINGS)}
        counts.update(own.keys())
        for kind, text in own.items():
            texts.setdefault(kind, {})[text] = None
    fits = summary.rows["method"].value_counts()
    return [
        f"{summary.labels[kind[0]]} warned in {count:,} of {counted(fits[kind[0]], 'fit')}"
        f"{', with other numbers in some' if len(texts[kind]) > 1 else ''}: {next(iter(texts[kind]))}"
        for kind, count in counts.most_common()
    ]


def ranges(numbers: list[int]) -> str:
    """'1-3, 7' for rising numbers."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return listing((f"{first}-{last}" if last > first else first for first, last in runs), most=60)
