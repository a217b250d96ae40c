"""The methods over all the data sets at once: overall.csv, and its table."""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.study.report.comparisons import TIE_SHARE, is_behind
from bayesnc.study.report.summary import Estimate, Summary
from bayesnc.support.report.tables import ABSENT, Cell, Digits, ReportTable, TableRow

#: The ranking has a column for each entry of `data`, if there are at most this many.
_MOST_DATA_MODELS = 6


class Overall(NamedTuple):
    """A row of overall.csv. A ratio is of a method's mean error to the lowest of any method's but the oracle's."""

    method: str
    spe_geomean: float
    spe_geomean_se: float
    spe_worst_ratio: float
    ratio_geomean: float  #: it takes in the data sets that have only an MSE
    data_sets: int
    failures: int


class Ranked(NamedTuple):
    """A method of ours or a published one, with its mean error on each data set."""

    label: str
    method: str
    is_published: bool
    errors: dict[str, Estimate]
    overall: Estimate
    apart: str = ""  #: why it is shown apart from the ranking, if it is


def average(estimates: list[Estimate]) -> Estimate:
    """Average estimates over data sets.

    Each data set has draws of its own, so errors add in squares. The count gives Satterthwaite's degrees.
    """
    if not estimates:
        return Estimate(math.nan, math.nan, 0)
    values, errors, counts = np.array(estimates).T
    variance = float(errors @ errors)
    degrees = variance**2 / np.sum(errors**4 / np.maximum(counts - 1, 1)) if variance > 0 else counts.min() - 1
    return Estimate(float(values.mean()), math.sqrt(variance) / values.size, round(np.nan_to_num(degrees)) + 1)


def geometric_mean(estimates: list[Estimate]) -> Estimate:
    """Return the geometric mean of estimates, with its standard error by the delta method.

    NaN unless every estimate is positive.
    """
    if not all(estimate.value > 0 for estimate in estimates):
        return Estimate(math.nan, math.nan, 0)
    mean, se, count = average([Estimate(math.log(value), se / value, count) for value, se, count in estimates])
    return Estimate(math.exp(mean), math.exp(mean) * se, count)


def relative_errors(summary: Summary, method: str) -> dict[str, Estimate]:
    """Return a method's mean error over the lowest, on each data set that it ran on."""
    ratios = {}
    for data, (mean, se, count) in _errors(summary, method).items():
        means = (summary.estimate(data, rival, center="mean").value for rival in summary.rivals)
        lowest = min((value for value in means if value > 0), default=math.nan)
        ratios[data] = Estimate(mean / lowest, se / lowest, count)
    return ratios


def _errors(summary: Summary, method: str) -> dict[str, Estimate]:
    ran = (data for data in summary.names if (data, method) in summary.cells)
    return {data: summary.estimate(data, method, center="mean") for data in ran}


def overall(summary: Summary) -> list[Overall]:
    """A row for each method. One that has no score on a data set has no overall score either."""
    rows = []
    for method in summary.labels:
        errors = _errors(summary, method)
        ratios = relative_errors(summary, method)
        simulated = [data for data in errors if summary.metric(data) == "spe"]
        spe = geometric_mean([errors[data] for data in simulated])
        worst = float(np.max([ratios[data].value for data in simulated] or [math.nan]))
        failures = sum(summary.cells[data, method]["failures"] for data in errors)
        ratio = geometric_mean(list(ratios.values())).value
        rows.append(Overall(method, spe.value, spe.se, worst, ratio, len(errors), failures))
    return rows


def is_by_spe(summary: Summary) -> bool:
    """Whether every data set has an SPE. If not, errors in different units are ranked by their ratios."""
    return all(summary.metric(data) == "spe" for data in summary.names)


def ranking(summary: Summary) -> list[Ranked]:
    """Best first, and then those that are apart. A published method needs a mean SPE for every data set."""
    errors_of = _errors if is_by_spe(summary) else relative_errors
    entries = [(label, method, False, errors_of(summary, method)) for method, label in summary.labels.items()]
    published: dict[str, dict[str, Estimate]] = {}
    for cell in summary.manifest.published if is_by_spe(summary) else ():
        if cell.data in summary.titles and not math.isnan(mean := cell.figure("spe", "mean")):
            # Nothing says that their designs had independent draws, so no standard error follows.
            published.setdefault(cell.method, {})[cell.data] = Estimate(mean, math.nan, 0)
    for method, errors in published.items():
        if len(errors) == len(summary.names):
            entries.append((f"{summary.label_of(method)} (published)", method, True, errors))
    source = summary.config.report.published
    reasons = {name.lower(): reason for name, reason in source.apart.items()} if source else {}
    ranked = [
        Ranked(label, method, theirs, errors, geometric_mean(list(errors.values())), reasons.get(method, "") * theirs)
        for label, method, theirs, errors in entries
        if errors
    ]
    return sorted(ranked, key=lambda own: (bool(own.apart), np.nan_to_num(own.overall.value, nan=math.inf), own.label))


def contenders(summary: Summary) -> list[Ranked]:
    """The methods of the ranking that were run here and have a score, but the oracle."""
    ours = (entry for entry in ranking(summary) if not entry.is_published and entry.method in summary.rivals)
    return [entry for entry in ours if entry.overall.value > 0]


def overall_leaders(summary: Summary) -> list[str]:
    """The first of them, and then those that cannot be told from it. None, if there can be no test."""
    order = [entry.method for entry in contenders(summary)]
    if len(order) < 2 or not summary.has_uncertainty:
        return []

    def log_ratio(data: str, method: str) -> Estimate:
        """Estimate the log ratio of a method's mean error to the first's, on the same replicates.

        The standard error is by the delta method.
        """
        both = np.array([summary.column(data, compared) for compared in (method, order[0])])
        both = both[:, ~np.isnan(both).any(axis=0)]
        if (count := both.shape[1]) < 2:
            return Estimate(math.nan, math.nan, count)
        ours, theirs = both.mean(axis=1)
        spread = np.std(both[0] / ours - both[1] / theirs, ddof=1)
        return Estimate(math.log(ours / theirs), float(spread) * summary.error_scale(data, count), count)

    gaps = {method: average([log_ratio(data, method) for data in summary.names]) for method in order}
    return [rival for rival, (gap, se, count) in gaps.items() if not is_behind(gap, se, count - 1, 1.0, len(order) - 1)]


def ranking_table(summary: Summary) -> ReportTable:
    """The ranking, over all the data sets and over those of each entry of `data`."""
    data_models: dict[str, list[str]] = {}
    for data in summary.study.data:
        data_models.setdefault(data.key, []).append(data.name)
    if not 1 < len(data_models) <= _MOST_DATA_MODELS:
        data_models = {}
    ranked = ranking(summary)
    ours = {row.method: row for row in overall(summary)}
    digits = Digits()
    best = overall_leaders(summary)
    lines = []
    for entry in ranked:
        whole = Cell(digits(entry.overall.value), is_best=entry.method in best and not entry.is_published)
        groups = ([entry.errors[data] for data in names if data in entry.errors] for names in data_models.values())
        parts = [geometric_mean(group).value for group in groups]
        worst = Cell(ABSENT)
        if not entry.is_published:
            worst = Cell(digits(np.max([ratio.value for ratio in relative_errors(summary, entry.method).values()])))
            whole = whole._replace(mark=f"†{count}" if (count := ours[entry.method].failures) else "")
        cells = [whole, *(Cell(digits(part)) for part in (entry.overall.se, *parts)), worst]
        lines.append(TableRow(entry.label, [[cell] for cell in cells], entry.apart))
    what = "mean SPE" if is_by_spe(summary) else "mean error over the lowest"
    note = (
        f"The geometric mean over the data sets of each method's {what}, and its standard error. Worst ratio: its "
        "largest ratio on any one data set to the lowest mean error of a method run here, the oracle aside."
    )
    if best:
        note += f" In bold: the best of those, and any that cannot be told from it or is surely within {TIE_SHARE:.1%}."
    if any(row.failures for row in ours.values()):
        note += " † That many fits failed."
    source = summary.config.report.published
    if source and source.credit and any(entry.is_published for entry in ranked):
        note += f" Published figures: {source.credit.rstrip('.')}."
    headings = (f"All {len(summary.names):,}", "se", *data_models, "Worst ratio")
    apart = [f"{entry.label} is not ranked: {entry.apart.rstrip('.')}." for entry in ranked if entry.apart]
    return ReportTable("Method", [(heading, [""]) for heading in headings], lines, [note, *apart])
