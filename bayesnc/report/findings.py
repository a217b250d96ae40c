"""The sentences that open the page, and the warnings. All are computed from the results."""

import math
from collections import Counter

from bayesnc.report.claims import Claim
from bayesnc.report.comparisons import Beside, paired
from bayesnc.report.layout import error
from bayesnc.report.summary import Summary
from bayesnc.report.tables import failure_counts
from bayesnc.support.errors import counted, listing

_PHRASES = {"holds": "holds", "fails": "fails", "mixed": "is mixed", "unclear": "is unclear"}


def findings(summary: Summary, published: list[Beside], claims: list[Claim]) -> list[tuple[str, list[str]]]:
    """Headings, each with its sentences."""
    sections = [
        ("Lowest error", [sentence for data in summary.names if (sentence := _leader(summary, data))]),
        ("Beside the published figures", _agreement(summary, published)),
        ("The paper's claims", _claims(summary, claims)),
        ("How sure", _certainty(summary)),
    ]
    return [(heading, sentences) for heading, sentences in sections if sentences]


def _leader(summary: Summary, data: str) -> str | None:
    fitted = [method.id for method in summary.study.methods if not method.needs_truth] or list(summary.labels)
    means = {one: summary.cells[data, one]["mean"] for one in fitted if (data, one) in summary.cells}
    means = {method: mean for method, mean in means.items() if not math.isnan(mean)}
    if not means:
        return None
    best, metric = min(means, key=means.__getitem__), summary.metric(data)
    sentence = f"{data}: {summary.labels[best]}, with {metric.upper()} {error(means[best], metric)}"
    if "lasso" in means and best != "lasso":
        sentence += f" against the lasso's {error(means['lasso'], metric)}"
    rivals = (paired(summary, data, method, best) for method in means if method != best)
    close = [summary.labels[one.method] for one in rivals if one and one.verdict != "worse"]
    return sentence + (f". Not clearly behind it: {listing(close, most=4)}." if close else ".")


def _agreement(summary: Summary, published: list[Beside]) -> list[str]:
    if not published:
        return []
    counts = Counter(cell.verdict for cell in published)
    if counts["unclear"] == len(published):
        return ["One replicate is too few to compare."]
    sentences = [
        f"Of {counted(len(published), 'cell')}, ours agree within Monte Carlo error in {counts['agrees']}, "
        f"are better in {counts['better']} and are worse in {counts['worse']}."
    ]
    variants = {method.id: method.label.partition(" + ")[0] for method in summary.ecme}
    for verdict in ("better", "worse"):
        places = (
            f"{variants.get(c.method, summary.labels[c.method])} on {c.data}" for c in published if c.verdict == verdict
        )
        if tally := Counter(places):
            sentences.append(
                f"{verdict.capitalize()}: {listing((f'{place} ({n})' for place, n in tally.items()), 10)}."
            )
    return sentences


def _claims(summary: Summary, claims: list[Claim]) -> list[str]:
    """The claims about the paper's own methods. Those about the scaled variant are left to the table."""
    sentences = []
    for claim in claims:
        places: dict[str, list[str]] = {}
        for data in summary.names:
            if verdict := claim.verdict(data):
                places.setdefault(verdict, []).append(data)
        if "scaled" not in claim.text:
            parts = [f"{_PHRASES[verdict]} on {listing(names, most=4)}" for verdict, names in places.items()]
            sentences.append(f"{claim.text}: {'; '.join(parts)}.")
    return sentences


def _certainty(summary: Summary) -> list[str]:
    frame = summary.frame
    shares = [cell["se"] / cell["mean"] for cell in summary.cells.values() if cell["mean"] > 0 and cell["se"] >= 0]
    precision = "With one replicate there is no measure of uncertainty."
    if shares:
        precision = f"The standard error of a mean is {100 * min(shares):.1f}% to {100 * max(shares):.1f}% of it."
    failures = int(frame["failures"].sum())
    outcome = f"{failures:,} failed ({failure_counts(frame.sum(numeric_only=True))})" if failures else "none failed"
    return [precision, f"Of {counted(int(frame['replicates'].sum()), 'tuned fit')}, {outcome}."]


def warnings(summary: Summary) -> list[str]:
    """What a reader should know before trusting a cell."""
    found = [
        f"{data}: replicates {ranges(numbers)} are missing."
        for data, numbers in summary.results.missing(summary.manifest.numbers()).items()
    ]
    raised = summary.rows[summary.rows["status"] == "error"].groupby(["data", "method"])["message"].first()
    for (data, method), cell in summary.cells.items():
        where = f"{summary.labels[method]} on {data}"
        if cell["failures"]:
            advice = " Raise solver.max_iter, or the estimator's own limit." if cell["unconverged"] else ""
            cause = f" The first error was {raised[data, method]}" if cell["raised"] else ""
            found.append(f"{where}: {failure_counts(cell)} of {cell['replicates']}.{advice}{cause}")
        if cell["edge_pct"] > 0:
            found.append(
                f"{where}: {cell['edge_pct']:.3g}% of choices are on a grid's edge, with the error still falling."
            )
    ran = {(data, method.lower()) for data, method in summary.cells}
    if summary.manifest.published and not ran & {(cell.data, cell.method) for cell in summary.manifest.published}:
        found.append("No published figure has the name of a data set and a method that were run.")
    chosen = summary.config.report.baseline
    if chosen and chosen.lower() not in map(str.lower, summary.labels):
        found.append(f"The baseline {chosen} was not run, so another method stands in for it.")
    return found


def ranges(numbers: list[int]) -> str:
    """'1-3, 7' for rising numbers."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return listing((f"{first}-{last}" if last > first else first for first, last in runs), most=60)
