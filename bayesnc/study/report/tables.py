"""The report's tables."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from bayesnc.methods.base import Method
from bayesnc.methods.ecme import ECME
from bayesnc.study.designs.base import Facts
from bayesnc.study.designs.simulated import Simulated
from bayesnc.study.measures import LOG_LOSSES, title_of
from bayesnc.study.report.comparisons import TIE_SHARE, Claim, Paired, leaders, useless
from bayesnc.study.report.ranking import ranking_table
from bayesnc.study.report.summary import Summary, key_title, rounded
from bayesnc.support.errors import counted, listing
from bayesnc.support.report.latex import latex_file, latex_float
from bayesnc.support.report.tables import ABSENT, Cell, Digits, ReportTable, TableRow

_NOTES = {
    " *": "* Algorithm 3 as published. It gives every coefficient one weight, so each fit is a lasso solution. With "
    "any penalty but ℓ1/2, α_t limits that weight, and a small α_t leaves only near-empty or near-unpenalised fits.",
    " **": "** Not Zhang and Li's: α_t = n + 2p, which lifts the limit that α_t puts on the penalty. Algorithm 3 can "
    "then tie the lasso, but not beat it.",
    " ‡": "‡ Not Zhang and Li's: α_t = n + 2p.",
}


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
    return ReportTable("Method", [(summary.titles[data], headers(data)) for data in names], lines)


def _mark(method: Method) -> str:
    if not isinstance(method, ECME):
        return ""
    is_scaled = method.algorithm.alpha_t == "scaled"
    if method.algorithm.definition.shares_eta:
        return " **" if is_scaled else " *"
    return " ‡" if is_scaled else ""


def estimate_cells(
    summary: Summary, measure: str | None, digits: Digits | None = None, spread: str = "se"
) -> dict[tuple[str, str], Cell]:
    """Write each method's estimate on each data set, with its failures. The `leaders` are marked.

    The `spread` is "se" for its standard error, "sd" for the replicates' standard deviation, or empty.
    """
    cells = {}
    for data in summary.names:
        name = measure or summary.metric(data)
        ran = (rival for rival in summary.labels if (data, rival) in summary.cells)
        estimates = {rival: summary.estimate(data, rival, name) for rival in ran}
        write = digits or summary.digits(data, name)
        best = leaders(summary, data, name)
        for method, (value, se, count) in estimates.items():
            counts = summary.cells[data, method]
            undefined = counts["replicates"] - counts["raised"] - count
            if spread != "se":
                se = float(np.nanstd(summary.column(data, method, name), ddof=1)) if spread and count > 1 else math.nan
            if count or not undefined:
                cells[data, method] = write.with_se(value, se)._replace(
                    detail=f"{undefined} undefined" if undefined else "",
                    mark=f"†{counts['failures']}" if counts["failures"] else "",
                    is_best=method in best,
                )
    return cells


def main_table(summary: Summary, with_sd: bool = True) -> ReportTable:
    """The errors and the zeros, as in Zhang and Li's Table 3."""
    errors = estimate_cells(summary, None)

    def sparsity(data: str) -> str:
        return "zeros_pct" if summary.metric(data) in Simulated.errors else "nonzeros"

    def headers(data: str) -> list[str]:
        return [f"{title_of(summary.metric(data))} ± se", *(["sd"] if with_sd else []), title_of(sparsity(data))]

    def cells(data: str, method: str) -> list[Cell]:
        sd = [Cell(summary.digits(data)(summary.cells[data, method]["sd"]))] if with_sd else []
        zeros = summary.estimate(data, method, sparsity(data)).value
        return [errors.get((data, method), Cell(ABSENT)), *sd, Cell(Digits(1)(zeros))]

    table = by_method(summary, headers, cells)
    metrics = set(map(summary.metric, summary.names))
    note = extent(summary)
    if "spe" in metrics:
        note += " SPE: test error over noise variance, so 1 is the floor."
    note += "".join(f" {definition(summary, name)}" for name in LOG_LOSSES if name in metrics)
    if metrics.intersection(Simulated.errors):
        note += " Zeros %: true zeros estimated as zero."
        note += " It is a mean, since it is a rate." * (summary.center_for("zeros_pct") != summary.center)
    if "mse" in metrics:
        note += " MSE: mean squared error on the test rows."
    table.notes.extend([note, *footnotes(summary)])
    return table


def measure_table(summary: Summary, measure: str) -> ReportTable:
    """Tabulate each method's estimate of a measure, where it applies. The main table marks the failures."""
    content = {key: [cell._replace(mark="")] for key, cell in estimate_cells(summary, measure).items()}
    table = by_method(summary, lambda _: [f"{title_of(measure)} ± se"], lambda *key: content.get(key, []))
    is_mean = summary.center_for(measure) != summary.center
    said = [definition(summary, measure), "These are means, since it is a rate." * is_mean, _left_out(summary, content)]
    table.notes.append(" ".join(filter(None, said)))
    return table


def _left_out(summary: Summary, content: Collection[tuple[str, str]]) -> str:
    """Name the methods and the designs that a table with those cells lacks."""
    methods = [label for method, label in summary.labels.items() if all(method != key[1] for key in content)]
    shown = {data for data, _ in content}
    designs = [title for data, title in summary.titles.items() if data not in shown]
    lacking = [f"{word} {listing(names, 24)}" for word, names in (("of", methods), ("on", designs)) if names]
    return f"It is undefined for every fit {', and '.join(lacking)}." if lacking else ""


def result_tables(summary: Summary, with_sd: bool = True) -> list[ReportTable]:
    """The main table, and one for each listed measure that applies to some method."""
    measures = (measure_table(summary, measure) for measure in summary.measures if summary.rows[measure].count())
    return [main_table(summary, with_sd), *measures]


def definition(summary: Summary, measure: str) -> str:
    """A sentence that says what a measure is."""
    meaning = summary.measure(measure).meaning
    if said := summary.manifest.meanings.get(measure):
        meaning = f"{said.rstrip('.')}. {meaning}"
    return f"{summary.heading(measure)}: {meaning if meaning[1:2].isupper() else meaning[:1].lower() + meaning[1:]}"


def extent(summary: Summary, measure: str | None = None, spread: str = "se") -> str:
    """Say what the estimates of a measure, or by default of the error, are, and of how much."""
    shard = summary.manifest.shard
    fewest, most = (int(count) for count in summary.frame["replicates"].agg(["min", "max"]))
    replicates = ("" if fewest == most else f"{fewest:,} to ") + counted(most, "replicate")
    center = summary.center_for(measure)
    kind = "Monte Carlo" if center == "mean" else "bootstrap"
    what = f"{kind} standard errors" if spread == "se" else "standard deviations across them"
    errors = f", ± {what}" if summary.has_uncertainty else ""
    text = f"{center.capitalize()}s over {replicates}, seed {summary.config.seed}{errors}."
    if fewest < summary.config.replicates:
        part = " (shard {} of {})".format(*shard) if shard else ""
        text += f" Incomplete{part}: the study has {summary.config.replicates:,}."
    return text


def footnotes(summary: Summary, center: str | None = None) -> list[str]:
    """Say what the marks on methods and on cells mean."""
    marks = set(map(_mark, summary.study.methods))
    notes = [note for mark, note in _NOTES.items() if mark in marks]
    formulas = {method.penalty: method.formula for method in summary.ecme if method.formula}
    notes += [f"The penalty {name} is Ψ(x) = {formula}." for name, formula in formulas.items()]
    if summary.frame["failures"].any():
        notes.append(
            f"† That many fits failed ({failure_counts(summary.frame.sum(numeric_only=True))} in all). "
            f"Those that raised an error have no score; the others are in the {center or summary.center}s."
        )
    return notes


def failure_counts(cell: Any) -> str:
    """'2 unconverged, 1 raised'."""
    return listing(f"{cell[kind]:.0f} {kind}" for kind in ("unconverged", "saturated", "raised") if cell[kind])


def _interval(summary: Summary, pair: Paired) -> list[Cell]:
    write = summary.digits(pair.data, pair.metric)
    difference = Cell(write(pair.difference, signed=True))
    if pair.pairs < 2:
        return [difference, Cell(ABSENT)]
    limits = " to ".join(write(limit, signed=True) for limit in (pair.low, pair.high))
    return [difference._replace(detail=limits), Cell(pair.verdict, pair.verdict)]


def bold_note(summary: Summary, *measures: str | None) -> str:
    """State the rule that sets some measures, or by default the error, in bold type."""
    aside = ", the oracle aside," if len(summary.rivals) < len(summary.labels) else ","
    rooms, centers, barred = {}, {}, {}
    for measure in measures or [None]:
        nature = summary.nature(name := measure or summary.metric(summary.names[0]))
        which = f" in {title_of(name)}" * (len(measures) > 1)
        best = nature.bounds[nature.direction == "higher"]
        rooms[f"its distance from {best:g}{which}" if best and math.isfinite(best) else "it"] = True
        centers[summary.center_for(measure)] = True
        if any(useless(summary, data, measure) for data in summary.names):
            what = "miss every effect" if nature.won_by == "nothing" else "select every column"
            barred[f" A method is never bold{which} where most of its fits {what}."] = True
    return (
        f"In bold: the best for each design{aside} and those that paired tests cannot tell from it or that are surely "
        f"within {TIE_SHARE:.1%} of {', or of '.join(rooms)}. The tests are of the {' or '.join(centers)} difference, "
        f"at 5% with Bonferroni's correction.{''.join(barred)}"
    )


def tally_table(corner: str, verdicts: Iterable[tuple[str, str | None]]) -> ReportTable:
    """Tabulate how often each row, by its label, has each verdict. It serves a study of many data sets."""
    counts = Counter((label, verdict) for label, verdict in verdicts if verdict)
    words = sorted({verdict for _, verdict in counts})
    labels = dict.fromkeys(label for label, _ in counts)
    lines = [TableRow(label, [[Cell(f"{counts[label, word]:,}")] for word in words]) for label in labels]
    return ReportTable(corner, [(word, [""]) for word in words], lines, ["The numbers of data sets with each verdict."])


def means_table(summary: Summary, measures: list[str]) -> ReportTable:
    """Tabulate each method's mean of some measures, over all its fits. It serves a study of many data sets."""
    means = summary.rows.groupby("method")[measures].mean().reindex(summary.labels).dropna(axis=1, how="all")
    digits = {name: Digits.fitting(means[name], name) for name in means}
    lines = [
        TableRow(label, [[Cell(write(means.at[method, name]))] for name, write in digits.items()])
        for method, label in summary.labels.items()
    ]
    return ReportTable("Method", [(title_of(name), [""]) for name in means], lines, ["Means over all the data sets."])


def baseline_table(summary: Summary, comparisons: list[Paired]) -> ReportTable:
    """Tabulate each method against the baseline."""
    content = {(pair.data, pair.method): _interval(summary, pair) for pair in comparisons}
    return by_method(summary, lambda _: ["difference", "verdict"], lambda *key: content.get(key, []))


def claims_table(summary: Summary, claims: list[Claim]) -> ReportTable:
    """Tabulate each claim's verdict on each data set."""

    def cell(claim: Claim, data: str) -> Cell:
        verdict = claim.verdict(data)
        comparisons = claim.on.get(data, [])
        better = sum(pair.verdict == "better" for pair in comparisons)
        return Cell(verdict, verdict, f"{better} of {len(comparisons)}") if verdict else Cell(ABSENT)

    lines = [TableRow(claim.text, [[cell(claim, data)] for data in summary.names]) for claim in claims]
    return ReportTable("Claim", [(title, [""]) for title in summary.titles.values()], lines)


def claim_table(summary: Summary, claim: Claim) -> ReportTable:
    """The comparisons behind one claim."""
    content = {(pair.method, pair.other, pair.data): _interval(summary, pair) for pair in claim.comparisons}
    lines = []
    for method, other in dict.fromkeys(key[:2] for key in content):
        cells = [content.get((method, other, data), [Cell(ABSENT)] * 2) for data in summary.names]
        lines.append(TableRow(f"{summary.labels[method]} − {summary.labels[other]}", cells))
    groups = [(title, ["difference", "verdict"]) for title in summary.titles.values()]
    return ReportTable("Comparison", groups, lines)


def selection_table(summary: Summary) -> ReportTable:
    """Tabulate what Table 3 leaves out: the true non-zeros that were zeroed, and the time."""
    timings = summary.manifest.timings
    write = Digits(1)

    def cells(data: str, method: str) -> list[Cell]:
        cell = summary.cells[data, method]
        time = 1000 * timings.methods.get(data, {}).get(method, math.nan) / max(cell["replicates"] - cell["raised"], 1)
        return [Cell(write(value)) for value in (cell["false_zeros_pct"], cell["nonzeros"], time or math.nan)]

    table = by_method(summary, lambda _: ["false zeros %", "non-zeros", "ms"], cells)
    note = (
        "False zeros are true non-zeros that were estimated as zero. Times are milliseconds for each replicate on one "
        "core, tuning included. "
    )
    if timings.stand_alone:
        note += "Each is the method's time if it ran alone, so the lasso path is counted for every method that uses it."
    else:
        note += "They leave out the cross-products and the lasso path, which this folder's release timed apart."
    table.notes.append(note)
    return table


# What the designs are: designs.csv, and its tables on the page.

#: A kind that goes without saying, if every design has it.
_USUAL = {"rows": "gaussian", "noise": "gaussian"}


def design_columns(designs: list[Facts]) -> list[str]:
    """The columns of designs.csv."""
    return list(dict.fromkeys(key for design in designs for key in design))


def designs_table(summary: Summary, by_key: bool) -> ReportTable:
    """A row for each data set, or for each entry of `data` with the values that its sweep takes."""
    rows: dict[str, list[Facts]] = {}
    for data, design in zip(summary.study.data, summary.designs, strict=True):
        rows.setdefault(data.key if by_key else summary.titles[data.name], []).append(design)
    columns = design_columns(summary.designs)
    keys = [key for key in columns[1:] if any(own.get(key) not in (None, _USUAL.get(key)) for own in summary.designs)]
    # A swept setting is there under two names.
    keys = [key for key in keys if not any(other.endswith(f".{key}") for other in columns)]
    lines = [TableRow(name, [[Cell(_span(own, key))] for key in keys]) for name, own in rows.items()]
    note = "σ is the noise's standard deviation, SNR is sd(xᵀb) / σ, and s counts the true non-zeros"
    is_decaying = any(design.get("coefficients") == "decaying" for design in summary.designs)
    note += ", but only the large ones of a decaying pattern, which has no zeros." if is_decaying else "."
    return ReportTable("Design", [(key_title(key), [""]) for key in keys], lines, [note] if "noise_sd" in keys else [])


def _span(designs: list[Facts], key: str) -> str:
    """The values of a key: all of them, or the ends of many numbers."""
    values = list(dict.fromkeys(value for design in designs if (value := design.get(key)) is not None))
    numbers = [value for value in values if not isinstance(value, str)]
    if len(numbers) > 3:
        return " to ".join(dict.fromkeys(map(rounded, (min(numbers), max(numbers)))))
    return ", ".join(dict.fromkeys(map(rounded, values))) or ABSENT


# One table with a caption, to go into a paper as it is.


def paper_table(
    summary: Summary, measures: list[str | None], by_data: bool = False, digits: int | None = None, spread: str = "se"
) -> tuple[ReportTable, str, str]:
    """Make a table of some measures side by side, with its caption and its label. None stands for the error.

    As in Zhang and Li's Table 3, a rate that follows another measure has no spread.
    """
    first = measures[0]
    bare = [measure for measure in measures[1:] if measure and summary.nature(measure).is_rate]
    write = None if digits is None else Digits(digits)
    columns = [estimate_cells(summary, measure, write, "" if measure in bare else spread) for measure in measures]
    columns[1:] = [{key: cell._replace(mark="") for key, cell in own.items()} for own in columns[1:]]

    def headers(data: str) -> list[str]:
        titles = [title_of(name or summary.metric(data)) + f" ± {spread}" * (name not in bare) for name in measures]
        return titles if measures[1:] else [""]

    def cells(data: str, method: str) -> list[Cell]:
        found = [own.get((data, method)) for own in columns]
        return [cell or Cell(ABSENT) for cell in found] if any(found) else []

    table = by_method(summary, headers, cells)
    table.notes.extend(footnotes(summary, summary.center_for(first)))
    sentences = []
    for measure, own in zip(measures, columns, strict=True):
        names = dict.fromkeys(measure or summary.metric(data) for data in summary.names)
        sentences += [*(definition(summary, name) for name in names), _left_out(summary, own)]
        if (center := summary.center_for(measure)) != summary.center_for(first):
            sentences.append(f"It is given by its {center}.")
    if summary.relative_to:
        other = next(method.label for method in summary.config.methods() if method.id == summary.relative_to)
        sentences.append(f"Each replicate's value is divided by that of {other}, unless that is zero.")
    sentences.append(extent(summary, first, spread))
    has_best = (any(cell.is_best for cell in own.values()) for own in columns)
    if bold := list(compress(measures, has_best)):
        sentences.append(bold_note(summary, *bold))
    label = _label(summary, first or summary.metric(summary.names[0]))
    return table.transposed("Design") if by_data else table, " ".join(filter(None, sentences)), label


def table_tex(summary: Summary) -> str:
    """The contents of table.tex: the ranking of a large study, and of a small one its errors and its zeros."""
    if summary.has_many:
        table = ranking_table(summary)
        caption = " ".join(table.notes)
        return latex_file(latex_float(replace(table, notes=[]), caption, _label(summary, "ranking")))
    sparsity = "zeros_pct" if summary.rows["zeros_pct"].count() else "nonzeros"
    tables = [paper_table(summary, [measure]) for measure in (None, sparsity)]
    return latex_file(*(latex_float(table, caption, label) for table, caption, label in tables if table.lines))


def _label(summary: Summary, what: str) -> str:
    return "tab:" + re.sub(r"[^A-Za-z0-9]+", "-", f"{summary.config.name}-{what}").strip("-")
