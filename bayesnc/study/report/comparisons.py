"""Differences between methods on the same replicates, with their uncertainty."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from bayesnc.study.report.summary import Summary

#: Two methods tie if the whole interval lies within this share of the second's `Nature.room`.
TIE_SHARE = 0.005
#: The verdicts on a value below another, and above it, by which way is better.
VERDICTS = {"lower": ("better", "worse"), "higher": ("worse", "better"), None: ("lower", "higher")}


class Paired(NamedTuple):
    """The mean of method's measure minus other's, over the replicates on which both have one."""

    data: str
    method: str
    other: str
    pairs: int
    difference: float
    se: float
    low: float
    high: float
    verdict: str  #: better or worse (higher or lower, if neither is better), tie or unclear
    metric: str


def half_width(se: float, degrees: float) -> float:
    """The half-width of a 95% t interval. It is NaN with no degrees of freedom."""
    return float(stdtrit(degrees, 0.975)) * se if degrees > 0 else math.nan


def paired(summary: Summary, data: str, method: str, other: str, measure: str | None = None) -> Paired | None:
    """Compare two methods, by default on their errors; or None if they share no scored replicate."""
    ours, theirs = (summary.column(data, compared, measure) for compared in (method, other))
    both = ~np.isnan(ours - theirs)
    differences = (ours - theirs)[both]
    if not differences.size:
        return None
    mean = float(differences.mean())
    count = differences.size
    se = float(differences.std(ddof=1)) * summary.error_scale(data, count) if count > 1 else math.nan
    low, high = (mean + sign * half_width(se, count - 1) for sign in (-1, 1))
    nature = summary.nature(measure or summary.metric(data))
    tied = max(-low, high) <= TIE_SHARE * nature.room(theirs[both].mean())
    below, above = VERDICTS[nature.direction]
    verdict = "tie" if tied else below if high < 0 else above if low > 0 else "unclear"
    return Paired(data, method, other, count, mean, se, low, high, verdict, measure or summary.metric(data))


def is_behind(shortfall: float, se: float, degrees: float, scale: float, others: int) -> bool:
    """Whether a method can be told from the best, which is ahead by that much and is compared with so many others.

    The best was picked by these same results, so the 95% interval is widened by Bonferroni's rule. Then, however many
    methods are equally good, any one of them is seldom left out. A tie, within a share of `scale`, is not behind.
    """
    margin = float(stdtrit(degrees, 1 - 0.025 / others)) * se if degrees > 0 else math.nan
    return shortfall > margin and shortfall + half_width(se, degrees) > TIE_SHARE * abs(scale)


def useless(summary: Summary, data: str, measure: str | None) -> list[str]:
    """Find the rivals that win a measure for nothing: most of their fits miss every effect, or select every column."""
    won_by = summary.nature(measure or summary.metric(data)).won_by
    if won_by is None:
        return []
    name, value = ("false_zeros_pct", 100) if won_by == "nothing" else ("zeros_pct", 0)
    columns = {rival: summary.plain.column(data, rival, name) for rival in summary.rivals}
    return [rival for rival, own in columns.items() if 2 * np.sum(own == value) > np.isfinite(own).sum()]


def leaders(summary: Summary, data: str, measure: str | None = None) -> list[str]:
    """The best method but the oracle, and then those that cannot be told from it. None, if there can be no test."""
    nature = summary.nature(measure or summary.metric(data))
    sign = -1 if nature.direction == "higher" else 1
    barred = useless(summary, data, measure)
    found = {rival: summary.estimate(data, rival, measure) for rival in summary.rivals if rival not in barred}
    estimates = {rival: estimate for rival, estimate in found.items() if estimate.replicates}
    order = sorted(estimates, key=lambda rival: (sign * estimates[rival].value, rival))
    if not nature.direction or len(order) < 2 or estimates[order[0]].replicates < 2:
        return []

    def keeps_up(method: str) -> bool:
        """A table of medians is tested by the median of the differences, and one of means by their mean."""
        differences = summary.column(data, method, measure) - summary.column(data, order[0], measure)
        shortfall, se, pairs = summary.center_of(data, sign * differences, summary.center_for(measure))
        return not is_behind(shortfall, se, pairs - 1, nature.room(estimates[order[0]].value), len(order) - 1)

    return list(filter(keeps_up, order))


def baseline(summary: Summary) -> str:
    """The method that the config chose; else the lasso; else the last. It must be among those that were run."""
    ids = {method.lower(): method for method in summary.labels}
    return ids.get((summary.config.report.baseline or "").lower()) or ids.get("lasso") or list(summary.labels)[-1]


def against_baseline(summary: Summary, measure: str | None = None) -> list[Paired]:
    """Every other method against the baseline."""
    other = baseline(summary)
    rivals = [rival for rival in summary.labels if rival != other]
    return list(filter(None, (paired(summary, data, own, other, measure) for data in summary.names for own in rivals)))


# Zhang and Li's claims, each tested by paired comparisons of the methods that it is about.

_FOUR = ("log", "exp", "lfr", "cel")
_VARIANTS = {"alg1": "Algorithm 1", "alg2": "Algorithm 2", "alg3": "Algorithm 3", "alg3-scaled": "scaled Algorithm 3"}


class Claim(NamedTuple):
    """A statement that some methods have a lower error than others."""

    text: str
    on: dict[str, list[Paired]]  #: its comparisons, by data set

    @property
    def comparisons(self) -> list[Paired]:
        """Those on all the data sets."""
        return [comparison for own in self.on.values() for comparison in own]

    def verdict(self, data: str) -> str | None:
        """holds: every comparison supports it. fails: none does, and one is worse or all tie. mixed: some do."""
        verdicts = {comparison.verdict for comparison in self.on.get(data, ()) if comparison.pairs > 1}
        if not verdicts:
            return None
        if "better" in verdicts:
            return "holds" if len(verdicts) == 1 else "mixed"
        return "fails" if "worse" in verdicts or verdicts == {"tie"} else "unclear"


def paper_claims(summary: Summary) -> list[Claim]:
    """The claims that this run has the methods to test. They are about numbers, and not two classes."""
    claims = []
    linear = [data.name for data in summary.study.data if not data.model.has_classes]
    for text, pairs in _statements(summary):
        ran = [pair for pair in pairs if set(pair) <= set(summary.labels)]
        found = {data: list(filter(None, (paired(summary, data, *pair) for pair in ran))) for data in linear}
        if any(found.values()):
            claims.append(Claim(text, found))
    return claims


def _statements(summary: Summary) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    penalties = list(dict.fromkeys(method.id.removeprefix(f"{method.variant}-") for method in summary.ecme))
    for variant, name in list(_VARIANTS.items())[1:]:
        yield f"Algorithm 1 beats {name}", [(f"alg1-{penalty}", f"{variant}-{penalty}") for penalty in penalties]
    for variant, name in _VARIANTS.items():
        pairs = [(f"{variant}-{penalty}", "lasso") for penalty in penalties]
        yield f"The nonconvex penalties beat the lasso, in {name}", pairs
    for variant, name in _VARIANTS.items():
        pairs = [(f"{variant}-{penalty}", f"{variant}-half") for penalty in _FOUR]
        yield f"LOG, EXP, LFR and CEL beat ℓ1/2, in {name}", pairs
