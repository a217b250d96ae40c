"""The sentences that open the page: at most five, each said once. All are computed from the results."""

from collections import Counter

from bayesnc.metrics.standard import title_of
from bayesnc.report.layout import Digits
from bayesnc.report.studies.statistics.claims import Claim
from bayesnc.report.studies.statistics.comparisons import paired
from bayesnc.report.studies.statistics.published import Beside, agreement
from bayesnc.report.studies.statistics.ranking import is_by_spe, ranking
from bayesnc.report.studies.statistics.summary import Summary
from bayesnc.report.studies.tables import failure_counts
from bayesnc.support.errors import counted, listing

#: A finding names at most this many methods, or claims.
_NAMED = 3


def findings(summary: Summary, published: list[Beside], claims: list[Claim]) -> dict[str, str]:
    """Each finding under its heading."""
    found = {
        "Lowest error": _ranked(summary) if summary.has_many else _lowest_error(summary),
        "Other measures": _measures(summary),
        "Beside the published figures": agreement(summary, published),
        "The paper's claims": _claims(summary, claims),
        "How sure": _certainty(summary),
    }
    return {heading: text for heading, text in found.items() if text}


def _leaders(summary: Summary, measure: str | None) -> dict[str, list[str]]:
    """Each method that has the best estimate somewhere, with those data sets."""
    sign = -1 if measure and summary.measures[measure].direction == "higher" else 1
    leaders = dict[str, list[str]]()
    for data in summary.names:
        estimates = {one: summary.estimate(data, one, measure) for one in summary.rivals}
        if values := {method: sign * one.value for method, one in estimates.items() if one.replicates}:
            leaders.setdefault(min(values, key=values.__getitem__), []).append(data)
    return dict(sorted(leaders.items(), key=lambda item: -len(item[1])))


def _oracle_aside(summary: Summary) -> str:
    return " The oracle is left out." if len(summary.rivals) < len(summary.labels) else ""


def _ranked(summary: Summary) -> str:
    ours = [one for one in ranking(summary) if not one.is_published and one.method in summary.rivals]
    order = listing((f"{one.label} ({Digits()(one.overall.value)})" for one in ours), 2 * _NAMED)
    what = "SPE" if is_by_spe(summary) else "the error over the lowest"
    return f"By the geometric mean of {what} over {len(summary.names):,} data sets: {order}.{_oracle_aside(summary)}"


def _lowest_error(summary: Summary) -> str:
    leaders = _leaders(summary, None)
    if not leaders:
        return ""

    def place(method: str, data: str) -> str:
        value = summary.digits(data)(summary.estimate(data, method).value)
        return f"{summary.titles[data]} ({title_of(summary.metric(data))} {value})"

    parts = [
        f"{summary.labels[one]} on {listing((place(one, data) for data in sets), _NAMED)}"
        for one, sets in leaders.items()
    ]
    text = "; ".join(parts if len(parts) <= _NAMED else [*parts[:_NAMED], "others elsewhere"]) + "."
    close = Counter(
        rival
        for best, sets in leaders.items()
        for data in sets
        for rival in summary.rivals
        if (one := paired(summary, data, rival, best)) and (rival == best or one.verdict != "worse")
    )
    always = [summary.labels[rival] for rival, count in close.items() if count == sum(map(len, leaders.values()))]
    if always and len(summary.rivals) > 1:
        text += f" Best or within Monte Carlo error of the best on every data set: {listing(always, 4)}."
    return text + _oracle_aside(summary)


def _measures(summary: Summary) -> str:
    wins: dict[str, list[str]] = {}
    for name, measure in summary.measures.items():
        if measure.direction and (leaders := _leaders(summary, name)):
            best, sets = next(iter(leaders.items()))
            share = f" ({len(sets)} of {len(summary.names)} data sets)" if len(summary.names) > 1 else ""
            wins.setdefault(summary.labels[best], []).append(title_of(name) + share)
    text = "; ".join(f"{label} has the best {summary.center} {listing(names)}" for label, names in wins.items())
    return text and text + "."


def _claims(summary: Summary, claims: list[Claim]) -> str:
    """Those about the paper's own methods. The table has the rest, and each data set's verdict."""
    kinds: dict[str, list[str]] = {"Upheld on every data set": [], "Upheld in part": [], "Not upheld": []}
    for claim in claims:
        verdicts = set(filter(None, map(claim.verdict, summary.names)))
        if "scaled" not in claim.text:
            place = 0 if verdicts == {"holds"} else 1 if verdicts & {"holds", "mixed"} else 2
            list(kinds.values())[place].append(claim.text)
    return " ".join(f"{kind}: {_joined(texts)}." for kind, texts in kinds.items() if texts)


def _joined(claims: list[str]) -> str:
    """Claims that differ only in the algorithm that they end with are said once."""
    stems: dict[str, list[str]] = {}
    for stem, _, number in (claim.rpartition(" ") for claim in claims):
        stems.setdefault(stem.replace("The ", "the "), []).append(number)
    return "; ".join(f"{stem}{'s' if others[1:] else ''} {' and '.join(others)}" for stem, others in stems.items())


def _certainty(summary: Summary) -> str:
    frame = summary.frame
    estimates = (summary.estimate(*key) for key in summary.cells)
    shares = [one.se / one.value for one in estimates if one.value > 0 and one.se >= 0]
    precision = "With one replicate there is no measure of uncertainty."
    if shares:
        span = " to ".join(dict.fromkeys(f"{share:.1%}" for share in (min(shares), max(shares))))
        precision = f"The standard error of a {summary.center} error is {span} of it."
    failures = int(frame["failures"].sum())
    outcome = f"{failures:,} failed ({failure_counts(frame.sum(numeric_only=True))})" if failures else "none failed"
    return f"{precision} Of {counted(int(frame['replicates'].sum()), 'tuned fit')}, {outcome}."
