"""The sentences that open the page: at most five, each said once. All are computed from the results."""

import math
from collections import Counter

from bayesnc.report.layout import error
from bayesnc.report.studies.claims import Claim
from bayesnc.report.studies.comparisons import Beside, paired
from bayesnc.report.studies.summary import Summary
from bayesnc.report.studies.tables import failure_counts
from bayesnc.support.errors import counted, listing

#: A finding names at most this many methods, or claims.
_NAMED = 3


def findings(summary: Summary, published: list[Beside], claims: list[Claim]) -> dict[str, str]:
    """Each finding under its heading."""
    found = {
        "Lowest error": _lowest_error(summary),
        "Other measures": _measures(summary),
        "Beside the published figures": _agreement(published),
        "The paper's claims": _claims(summary, claims),
        "How sure": _certainty(summary),
    }
    return {heading: text for heading, text in found.items() if text}


def _leaders(summary: Summary, measure: str | None) -> dict[str, list[str]]:
    """Each method that has the best mean somewhere, with those data sets. The oracle is no rival."""
    methods = [method.id for method in summary.study.methods if not method.needs_truth] or list(summary.labels)
    sign = -1 if measure and summary.measures[measure].direction == "higher" else 1
    leaders = dict[str, list[str]]()
    for data in summary.names:
        means = {
            one: sign * mean for one in methods if not math.isnan(mean := summary.estimate(data, one, measure).mean)
        }
        if means:
            leaders.setdefault(min(means, key=means.__getitem__), []).append(data)
    return dict(sorted(leaders.items(), key=lambda item: -len(item[1])))


def _lowest_error(summary: Summary) -> str:
    leaders = _leaders(summary, None)

    def place(method: str, data: str) -> str:
        metric = summary.metric(data)
        return f"{data} ({metric.upper()} {error(summary.estimate(data, method).mean, metric)})"

    parts = [
        f"{summary.labels[one]} on {listing((place(one, data) for data in sets), _NAMED)}"
        for one, sets in leaders.items()
    ]
    rivals = [method.id for method in summary.study.methods if not method.needs_truth]
    close = Counter(
        rival
        for best, sets in leaders.items()
        for data in sets
        for rival in rivals
        if (one := paired(summary, data, rival, best)) and (rival == best or one.verdict != "worse")
    )
    always = [summary.labels[rival] for rival, count in close.items() if count == sum(map(len, leaders.values()))]
    never_behind = f" Nowhere clearly behind: {listing(always, 4)}." if always and len(rivals) > 1 else ""
    return (
        "; ".join(parts[:_NAMED] + ["others elsewhere"] * (len(parts) > _NAMED)) + "." + never_behind if parts else ""
    )


def _measures(summary: Summary) -> str:
    wins: dict[str, list[str]] = {}
    for name, measure in summary.measures.items():
        if measure.direction and (leaders := _leaders(summary, name)):
            best, sets = next(iter(leaders.items()))
            share = f" ({len(sets)} of {len(summary.names)} data sets)" * (len(summary.names) > 1)
            wins.setdefault(summary.labels[best], []).append(name + share)
    return "; ".join(f"{label} has the best mean {listing(names)}" for label, names in wins.items()) + "." * bool(wins)


def _agreement(published: list[Beside]) -> str:
    counts = Counter(cell.verdict for cell in published)
    if counts["unclear"] == len(published):
        return "One replicate is too few to compare." * bool(published)
    return (
        f"Of {counted(len(published), 'cell')}, ours agree within Monte Carlo error in {counts['agrees']}, "
        f"are better in {counts['better']} and are worse in {counts['worse']}."
    )


def _claims(summary: Summary, claims: list[Claim]) -> str:
    """Those about the paper's own methods. The table has the rest, and each data set's verdict."""
    kinds: dict[str, list[str]] = {"Upheld on every data set": [], "Upheld in part": [], "Not upheld": []}
    for claim in claims:
        verdicts = set(filter(None, map(claim.verdict, summary.names)))
        if "scaled" not in claim.text:
            list(kinds.values())[0 if verdicts == {"holds"} else 1 if verdicts & {"holds", "mixed"} else 2].append(
                claim.text
            )
    return " ".join(f"{kind}: {_joined(texts)}." for kind, texts in kinds.items() if texts)


def _joined(claims: list[str]) -> str:
    """Claims that differ only in the algorithm that they end with are said once."""
    stems: dict[str, list[str]] = {}
    for stem, _, number in (claim.rpartition(" ") for claim in claims):
        stems.setdefault(stem.replace("The ", "the "), []).append(number)
    return "; ".join(f"{stem}{'s' * (len(numbers) > 1)} {' and '.join(numbers)}" for stem, numbers in stems.items())


def _certainty(summary: Summary) -> str:
    frame = summary.frame
    shares = [cell["se"] / cell["mean"] for cell in summary.cells.values() if cell["mean"] > 0 and cell["se"] >= 0]
    precision = "With one replicate there is no measure of uncertainty."
    if shares:
        precision = f"The standard error of a mean error is {100 * min(shares):.1f}% to {100 * max(shares):.1f}% of it."
    failures = int(frame["failures"].sum())
    outcome = f"{failures:,} failed ({failure_counts(frame.sum(numeric_only=True))})" if failures else "none failed"
    return f"{precision} Of {counted(int(frame['replicates'].sum()), 'tuned fit')}, {outcome}."
