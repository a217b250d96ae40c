"""The report's sentences: the findings that open the page, and the cautions that go with them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from bayesnc.study.config import BETWEEN_WARNINGS
from bayesnc.study.measures import title_of
from bayesnc.study.report.comparisons import TIE_SHARE, Claim, leaders
from bayesnc.study.report.published import Beside, agreement
from bayesnc.study.report.ranking import contenders, is_by_spe, overall_leaders
from bayesnc.study.report.summary import Summary
from bayesnc.study.report.tables import failure_counts
from bayesnc.support.errors import counted, listing, runs_of
from bayesnc.support.report.tables import ABSENT, Cell, Digits, ReportTable, TableRow

# The sentences that open the page. All are computed from the results, and none depends on the order of the methods.

#: A finding names at most this many methods at a time.
_NAMED = 24
#: With more data sets than this, the best methods are given in tables.
_IN_WORDS = 3
_OUTCOMES = ("Upheld on every data set", "Upheld in part", "Not upheld", "Too close to call")


def findings(summary: Summary, published: list[Beside], claims: list[Claim]) -> dict[str, str]:
    """Return each finding under its heading. A study that lists measures is taken to be about the first."""
    judged = _judged(summary)
    found = {f"Best {title_of(name)}": _best(summary, name) for name in judged[:1]}
    others = (f"{summary.heading(name)}: {text}" for name in judged[1:] if (text := _how_often(summary, name)))
    found |= {
        "Lowest error": _ranked(summary) if summary.has_many else _best(summary, None),
        "Other measures": _sentences(others) if len(summary.names) <= _IN_WORDS else "",
        "On what terms": _sentences(_terms(summary)),
        "Beside the published figures": agreement(summary, published),
        "Zhang and Li's claims": _claims(summary, claims),
        "How sure": _certainty(summary),
    }
    return {heading: text for heading, text in found.items() if text}


def finding_tables(summary: Summary) -> list[ReportTable]:
    """Tabulate the best methods, if there are several data sets: on each one, unless they are many, and in all."""
    if len(summary.names) <= _IN_WORDS:
        return []
    judged = _judged(summary)
    groups = {name: {data: leaders(summary, data, name) for data in summary.names} for name in [None, *judged]}
    groups = {name: own for name, own in groups.items() if any(own.values())}
    first = [name for name in (*judged[:1], None) if name in groups and not summary.has_many]
    tables = [_leaders_table(summary, name, groups[name]) for name in first]
    counts = [Counter(method for group in own.values() for method in group) for own in groups.values()]
    lines = [TableRow(summary.labels[rival], [[Cell(f"{own[rival]:,}")] for own in counts]) for rival in summary.rivals]
    headings = [f"{title_of(name or 'error')}, of {sum(map(bool, own.values())):,}" for name, own in groups.items()]
    note = f"On how many data sets each method is the best, or cannot be told from it. {_oracle_aside(summary)}".strip()
    return [*tables, ReportTable("Method", [(heading, [""]) for heading in headings], lines, [note])] if groups else []


def _leaders_table(summary: Summary, measure: str | None, groups: dict[str, list[str]]) -> ReportTable:
    lines = []
    for data, group in groups.items():
        cells = [ABSENT] * 3
        if group:
            close = "all the others" if _is_everyone(summary, data, measure, group) else _names(summary, group[1:])
            cells = [summary.labels[group[0]], _figure(summary, data, measure, group[0]), close or "none"]
        lines.append(TableRow(summary.titles[data], [[Cell(text)] for text in cells]))
    what = title_of(measure or "error")
    headings = f"Best in {what}", f"Its {summary.center_for(measure)}", "Cannot be told from it"
    return ReportTable("Design", [(heading, [""]) for heading in headings], lines)


def _judged(summary: Summary) -> list[str]:
    return [name for name in summary.measures if summary.nature(name).direction and summary.rows[name].count()]


def _figure(summary: Summary, data: str, measure: str | None, method: str) -> str:
    return summary.digits(data, measure)(summary.estimate(data, method, measure).value)


def _is_everyone(summary: Summary, data: str, measure: str | None, group: list[str]) -> bool:
    return len(group) == sum(summary.estimate(data, rival, measure).replicates > 0 for rival in summary.rivals)


def _sentences(parts: Iterable[str]) -> str:
    return " ".join(filter(None, parts))


def _names(summary: Summary, methods: Iterable[str]) -> str:
    return listing((summary.labels[method] for method in methods), _NAMED)


def _best(summary: Summary, measure: str | None) -> str:
    """Name the best method on each data set, with those that cannot be told from it."""
    if len(summary.names) > _IN_WORDS:
        return _raised(summary, summary.rivals) * (measure is None)
    parts = []
    named: list[str] = []
    for data in summary.names:
        if not (group := leaders(summary, data, measure)):
            continue
        what = f"{summary.center_for(measure)} {title_of(measure or summary.metric(data))}"
        figure = f"{what} {_figure(summary, data, measure, group[0])}"
        if _is_everyone(summary, data, measure, group):
            text = f"no method can be told from the best ({figure})"
        else:
            others = f", with {_names(summary, group[1:])}, which cannot be told from it" if group[1:] else ""
            text = f"{summary.labels[group[0]]} ({figure}){others}"
        parts.append(f"On {summary.titles[data]}: {text}.")
        named += group
    return _sentences([*parts, _oracle_aside(summary), _raised(summary, named)]) if parts else ""


def _how_often(summary: Summary, measure: str | None) -> str:
    """Say on how many data sets each method is the best, or cannot be told from it."""
    groups = [group for data in summary.names if (group := leaders(summary, data, measure))]
    by_count: dict[int, list[str]] = {}
    for method, count in sorted(Counter(method for group in groups for method in group).items()):
        by_count.setdefault(count, []).append(method)
    parts = [f"{_names(summary, by_count[count])} on {count:,}" for count in sorted(by_count, reverse=True)]
    among = f"best, or not to be told from the best, of {counted(len(groups), 'data set')}"
    return f"{'; '.join(parts)} ({among})." if parts else ""


def _ranked(summary: Summary) -> str:
    best = overall_leaders(summary)
    if not best:
        return ""
    figures = {entry.method: f"{entry.label} ({Digits()(entry.overall.value)})" for entry in contenders(summary)}
    first, *close = map(figures.pop, best)
    what = "SPE" if is_by_spe(summary) else "the error over the lowest"
    text = f"By the geometric mean of {what} over {len(summary.names):,} data sets: {first}"
    text += f", with {listing(close, _NAMED)}, which cannot be told from it." if close else "."
    behind = f"Then {listing(figures.values(), _NAMED)}." if figures else ""
    return _sentences([text, behind, _oracle_aside(summary), _raised(summary, summary.rivals)])


def _oracle_aside(summary: Summary) -> str:
    return "The oracle is left out." if len(summary.rivals) < len(summary.labels) else ""


def _raised(summary: Summary, methods: list[str]) -> str:
    """A method that raises on its hardest replicates looks better than it is."""
    counts = summary.frame.groupby("method")["raised"].sum()
    parts = [f"{counts[rival]:,} of {summary.labels[rival]}" for rival in sorted(set(methods)) if counts.get(rival)]
    return f"Fits that raised an error have no score, which may flatter a method: {listing(parts)}." if parts else ""


def _terms(summary: Summary) -> Iterator[str]:
    """Say what the methods were given, where that bears on any comparison of them."""
    candidates = summary.rows.groupby("method")["candidates"].max()
    rivals = sorted((own for own in summary.study.methods if own.id in summary.rivals), key=lambda own: own.id)
    by_rule: dict[str, list[str]] = {}
    for method in rivals:
        tuning = summary.config.tuning.changed_by(method.own_tuning)
        is_tuned = candidates.get(method.id, 0) > 1
        rule = f"Tuned by {tuning.rule}" if is_tuned else "Not tuned, and so on the training rows alone"
        if is_tuned and tuning.method == "validation":
            rule += f" of {_span(summary, 'validation_size')} rows, beside {_span(summary, 'n')} training rows"
        by_rule.setdefault(rule, []).append(method.algorithm_label)
    for rule, labels in sorted(by_rule.items(), reverse=True):
        yield f"{rule}: {listing(dict.fromkeys(labels), _NAMED) if len(by_rule) > 1 else 'every method'}."
    given, denied = (
        listing(dict.fromkeys(rival.algorithm_label for rival in rivals if rival.starts_from_subsets is answer))
        for answer in (True, False)
    )
    if given and denied and not all(data.model.has_classes for data in summary.study.data):
        yield "A nonconvex fit depends on where it starts."
        yield f"Best subsets are among the starts for {given}, and not for {denied}."


def _span(summary: Summary, key: str) -> str:
    values = [int(design.get(key) or 0) for design in summary.designs]
    return " to ".join(dict.fromkeys(f"{end:,}" for end in (min(values), max(values))))


def _claims(summary: Summary, claims: list[Claim]) -> str:
    """Summarise the verdicts on the paper's claims about its own methods.

    The table has the rest, and each data set's verdict.
    """
    kinds: dict[str, list[str]] = {kind: [] for kind in _OUTCOMES}
    for claim in claims:
        verdicts = set(filter(None, map(claim.verdict, summary.names)))
        if verdicts and "scaled" not in claim.text:
            applies = [verdicts == {"holds"}, bool(verdicts & {"holds", "mixed"}), "fails" in verdicts, True]
            kinds[_OUTCOMES[applies.index(True)]].append(claim.text)
    text = " ".join(f"{kind}: {_joined(texts)}." for kind, texts in kinds.items() if texts)
    fits = summary.rows[summary.rows["method"].isin([ecme.id for ecme in summary.ecme if ecme.variant == "alg3"])]
    if text and (empty := (fits["nonzeros"] == 0).sum()):
        text += f" But Algorithm 3 as published is the empty model in {empty:,} of its {counted(len(fits), 'fit')}, "
        text += "so the claims about it say little."
    return text


def _joined(claims: list[str]) -> str:
    """Claims that differ only in the algorithm that they end with are said once."""
    stems: dict[str, list[str]] = {}
    for stem, _, number in (claim.rpartition(" ") for claim in claims):
        stems.setdefault(stem.replace("The ", "the "), []).append(number)
    return "; ".join(f"{stem}{'s' if others[1:] else ''} {' and '.join(others)}" for stem, others in stems.items())


def _certainty(summary: Summary) -> str:
    frame = summary.frame
    estimates = (summary.estimate(*key) for key in summary.cells)
    shares = [100 * estimate.se / estimate.value for estimate in estimates if estimate.value > 0 and estimate.se >= 0]
    precision = "With one replicate there is no measure of uncertainty."
    precision += " Nothing is tested, and no method is called best."
    if shares:
        span = " to ".join(dict.fromkeys(f"{Digits(1)(share)}%" for share in (min(shares), max(shares))))
        precision = f"The standard error of a {summary.center} error is {span} of it."
        precision += f" A gap that is surely under {TIE_SHARE:.1%} of the error does not tell two methods apart."
    failures = int(frame["failures"].sum())
    outcome = f"{failures:,} failed ({failure_counts(frame.sum(numeric_only=True))})" if failures else "none failed"
    return f"{precision} Of {counted(int(frame['replicates'].sum()), 'tuned fit')}, {outcome}."


# What a reader should know before trusting a cell.

_TO_CONVERGE = " To converge, raise max_iter, max_sweeps or the estimator's own limit."
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d*)?")


def warnings(summary: Summary) -> list[str]:
    """List the cautions on a study. Each kind is said once, with the cells that it applies to."""
    missing = summary.results.missing(summary.manifest.numbers())
    found = [f"{data}: replicates {ranges(numbers)} are missing." for data, numbers in missing.items()]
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
    found += [f"{'; '.join(cells[:12])}{'; and others' * bool(cells[12:])}.{end}" for end, cells in failed.items()]
    found += _warnings_of_fits(summary)
    for name in summary.measures:
        if summary.rows[name].isna().all() and (summary.rows["status"] != "error").any():
            cause = "no method or design here gives what it needs"
            found.append(f"The measure {name} is undefined for every fit: {cause}.")
    if len(edges) > 12:
        shares = summary.rows.groupby("method", sort=False)["edge"].mean()
        edges = [f"{summary.labels[method]} ({100 * share:.2g}%)" for method, share in shares.items() if share > 0]
    if edges:
        found.append(f"Some choices are on a grid's edge, with the error still falling: {listing(edges, 24)}.")
    if summary.config.report.published and not any(cell.data in summary.titles for cell in summary.manifest.published):
        found.append("No published figure is about a design that was run.")
    chosen = summary.config.report.baseline
    if chosen and chosen.lower() not in map(str.lower, summary.labels):
        found.append(f"The baseline {chosen} was not run, so another method stands in for it.")
    return found


def _warnings_of_fits(summary: Summary) -> list[str]:
    """Say what users' code has warned of: once for each method, with how many of its fits gave it or one like it."""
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
    return listing(runs_of(numbers), most=60)
