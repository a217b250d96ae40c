"""A run's results as data frames, with the Monte Carlo error of each mean and median."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc, gammaln

from bayesnc.methods.base import Method, Rival
from bayesnc.methods.ecme import ECME
from bayesnc.methods.posterior import HorseshoeMean
from bayesnc.study.config import BASELINES, TEXT_COLUMNS, DataSet
from bayesnc.study.designs.base import Facts
from bayesnc.study.measures import ALWAYS, LOG_LOSSES, Measure, Nature, title_of
from bayesnc.study.plan import Study
from bayesnc.study.store.results import STATUSES, Results, identity
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError
from bayesnc.support.report.tables import Digits

# Data sets and their settings, as readers see them.

_SYMBOLS = {"snr": "SNR", "rho": "ρ", "noise_sd": "σ"}


def key_title(key: str) -> str:
    """A key of a data model, or a column of designs.csv."""
    return " ".join(_SYMBOLS.get(part, part.replace("_", " ")) for part in key.split("."))


def rounded(value: float | str, digits: int = 3) -> str:
    """A setting, to that many digits. Whole numbers keep all of theirs."""
    if isinstance(value, str):
        return value
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


def setting(key: str, value: float | str, digits: int = 3) -> str:
    """Write a setting for readers, as in "ρ = 0.35". A kind speaks for itself."""
    return value if isinstance(value, str) else f"{key_title(key)} = {rounded(value, digits)}"


def data_titles(sets: Sequence[DataSet]) -> dict[str, str]:
    """Give each data set a title, by its name, with the fewest digits that tell them apart."""
    for digits in range(3, 17):
        titles = {}
        for data in sets:
            settings = ", ".join(setting(key, value, digits) for key, value in data.point.items())
            titles[data.name] = f"{data.key}: {settings}" if settings else data.key
        if len(set(titles.values())) == len(titles):
            return titles
    return {data.name: data.name for data in sets}


# The bootstrap standard error of a median, exactly: with no resampling, and so no seed.
#
# The kth smallest of a resample of n is at most the ith smallest value if at least k draws are, which is a binomial
# tail. For odd n that gives the law of the median. For even n it is the mean of two neighbours, A ≤ B, and their
# product is needed too. A = x_i and B = x_j with i < j if half the draws are at most x_i and reach it, and the others
# are at least x_j and reach it. That probability is a product of a term in i and a term in j (Maritz and Jarrett,
# 1978).


def bootstrap_se_of_median(values: Floats) -> float:
    """The standard deviation of the median over all resamples."""
    n = values.size
    x = np.sort(values) - np.median(values)
    half = n // 2
    lower, upper = (np.diff(bdtrc(k, n, np.arange(n + 1) / n)) for k in ((n - 1) // 2, half))
    variance = (lower + upper) @ x**2 / 2 - ((lower + upper) @ x / 2) ** 2
    if n % 2 == 0:
        # ((A + B) / 2)² = (A² + B²) / 2 - (B - A)² / 4. The terms are far below the least float, so take logarithms.
        # Beyond twelve standard deviations from the middle they are nothing.
        near = np.arange(max(0, half - 6 * int(n**0.5) - 6), min(n, half + 6 * int(n**0.5) + 6))
        below = _log_reaching(near + 1, half, n)
        above = _log_reaching(n - near, half, n)
        ways = gammaln(n + 1) - 2 * gammaln(half + 1)
        for row, i in enumerate(near):
            variance -= np.exp(ways + below[row] + above[row + 1 :]) @ (x[near[row + 1 :]] - x[i]) ** 2 / 4
    return float(np.sqrt(max(variance, 0.0)))


def _log_reaching(count: np.ndarray, draws: int, n: int) -> Floats:
    """The log probability that all the draws are among `count` values, and that one of them is the last of those."""
    return draws * np.log(count / n) + np.log1p(-((1 - 1 / count) ** draws))


#: With more data sets than this, the report ranks the methods over all of them, and folds its long tables away.
MANY = 12
_FIRST_COLUMNS = [
    *("data", "method", "replicates", "failures", "spe_mean", "spe_sd", "spe_se"),
    *("zeros_pct", "false_zeros_pct", "edge_pct"),
]


class Estimate(NamedTuple):
    """A mean or a median, with its Monte Carlo standard error."""

    value: float
    se: float
    replicates: int


class Summary:
    """What every part of the report is built from."""

    def __init__(
        self, results: Results, part: Study | None = None, relative_to: str | None = None, center: str | None = None
    ) -> None:
        """Summarise the whole run, or a part of its study. Its `values` may be over those of one method.

        A `center` holds for every measure. Without one, the config's holds for all but the rates.
        """
        self._center = center
        self.relative_to = relative_to
        self.results = results
        self.manifest = results.manifest
        self.study = part or results.manifest.study()
        self.config = self.study.config
        self.center = center or self.config.report.center
        self.labels = {method.id: method.label for method in self.study.methods}
        #: The methods that can be best. The oracle knows the answer, so it is no rival.
        self.rivals = [method.id for method in self.study.methods if not method.needs_truth] or list(self.labels)
        self.ecme = [method for method in self.study.methods if isinstance(method, ECME)]
        self.measures = {measure.id: measure for measure in self.config.metrics}
        self.names = [data.name for data in self.study.data]
        self.titles = data_titles(self.study.data)
        self.has_many = len(self.names) > MANY
        self._models = {data.name: data.model for data in self.study.data}
        self._tables: dict[str, dict[Any, pd.DataFrame]] = {}
        self._estimates: dict[tuple[str, str, str, str], Estimate] = {}
        numeric = {column: "float64" for column in self.config.columns if column not in TEXT_COLUMNS}
        rows = pd.DataFrame(results.rows, columns=list(self.config.columns)).astype(numeric)
        if "seconds" not in rows:  # a user's measure may have that name
            rows["seconds"] = np.array([results.seconds.get(identity(row)) for row in results.rows], np.float64)
        self._all_methods = rows[rows["data"].isin(self.names)]
        self.rows = self._all_methods[self._all_methods["method"].isin(self.labels)]

    def metric(self, data: str) -> str:
        """The error that a data set is judged by."""
        return self._models[data].error

    def label_of(self, published: str) -> str:
        """The label for a method in the file of published figures, which need not have been run."""
        ours = [label for method, label in self.labels.items() if method.lower() == published]
        if issubclass(kind := BASELINES.get(published, Method), Rival | HorseshoeMean):
            ours.append(kind(kind=published).label)
        written = (cell.written for cell in self.manifest.published if cell.method == published and cell.written)
        return next(chain(ours, written), published)

    def measure(self, name: str) -> Measure:
        """A measure that the config lists, or that every fit has."""
        return self.measures.get(name) or Measure(kind=name)

    def nature(self, name: str) -> Nature:
        """What a measure's `values` are. A user's that is only ever 0 or 1 is a rate, and a ratio is none."""
        nature = self.measure(name).nature
        if self.relative_to:
            return replace(nature, bounds=(0, math.inf), is_rate=False)
        return replace(nature, bounds=(0, 1), is_rate=True) if name in self._indicators else nature

    @cached_property
    def _indicators(self) -> set[str]:
        own = (name for name, measure in self.measures.items() if measure.runs)
        return {name for name in own if self._all_methods[name].dropna().isin([0, 1]).all()}

    @cached_property
    def plain(self) -> "Summary":
        """The same summary, of the values themselves and not of their ratios."""
        return Summary(self.results, self.study) if self.relative_to else self

    def center_for(self, measure: str | None) -> str:
        """Say whether a measure, or by default the error, is summed up by its mean or by its median."""
        return self._center or ("mean" if measure and self.nature(measure).is_rate else self.center)

    def check_ratio(self, measure: str) -> None:
        """Refuse a measure whose ratio to that of the method `relative_to` would mean nothing."""
        nature, values = self.measure(measure).nature, self._all_methods[measure]
        divisors = values[self._all_methods["method"] == self.relative_to]
        if values.min() < 0 or (nature.bounds[0] < 0 and not self.measure(measure).runs):
            cause = "it can be negative"
        elif (nature.is_rate or measure in self._indicators) and (divisors == 0).any():
            cause = f"it is a rate, and that of {self.relative_to} is 0 in some replicates"
        else:
            return
        raise InputError(f"a ratio of {measure} means nothing, since {cause}; leave out --relative-to")

    def heading(self, measure: str) -> str:
        """A measure's title, to begin a sentence."""
        return self.measure(measure).heading(title_of(measure))

    @cached_property
    def has_uncertainty(self) -> bool:
        """Whether any cell has the two replicates that a standard error, an interval or a test needs."""
        return bool((self.frame["replicates"] - self.frame["raised"]).max() > 1)

    @cached_property
    def designs(self) -> list[Facts]:
        """The rows of designs.csv. An older folder has none, so there they are all that its config tells."""
        return self.manifest.designs or list(map(self.study.design, self.study.data))

    def overlap(self, data: str) -> float:
        """Splits of one file overlap, so they share some of their variance. This is that share."""
        facts = self.manifest.files.get(data)
        return self._models[data].overlap(facts.rows) if facts else 0.0

    def error_scale(self, data: str, count: int) -> float:
        """Return what turns a standard deviation over replicates into the standard error of their mean."""
        return math.sqrt(1 / count + self.overlap(data)) if count else math.nan

    def values(self, data: str, measure: str | None = None) -> pd.DataFrame:
        """A measure, or by default the error, for each replicate (rows) and method (columns). NaN where it has none."""
        name = measure or self.metric(data)
        if name not in self._tables:
            wide = self._all_methods.pivot(index=["data", "replicate"], columns="method", values=name)
            if self.relative_to:
                other = wide.reindex(columns=[self.relative_to])[self.relative_to]
                wide = wide.div(other.where(other != 0), axis=0)
            self._tables[name] = dict(iter(wide.reindex(columns=list(self.labels)).groupby("data")))
        table = self._tables[name].get(data)
        return pd.DataFrame(columns=list(self.labels), dtype=float) if table is None else table

    def column(self, data: str, method: str, measure: str | None = None) -> Floats:
        """Return one method's measure, or by default its error, on each replicate of a data set."""
        return self.values(data, measure).to_numpy()[:, list(self.labels).index(method)]

    def estimate(self, data: str, method: str, measure: str | None = None, center: str | None = None) -> Estimate:
        """The mean or the median of the same: by default, the one that suits the measure."""
        center = center or self.center_for(measure)
        key = (data, method, measure or self.metric(data), center)
        if key not in self._estimates:
            self._estimates[key] = self.center_of(data, self.column(data, method, measure), center)
        return self._estimates[key]

    def digits(self, data: str, measure: str | None = None) -> Digits:
        """Decide how a measure's values on a data set are written."""
        name = measure or self.metric(data)
        values = (self.estimate(data, method, name).value for method in self.labels)
        return Digits.fitting(values, "" if self.relative_to else name)

    def center_of(self, data: str, values: Floats, center: str) -> Estimate:
        """The mean or the median of any values, one for each replicate of a data set."""
        values = values[~np.isnan(values)]
        count = values.size
        if count < 2:
            return Estimate(float(values[0]) if count else math.nan, math.nan, count)
        scale = self.error_scale(data, count)
        if center == "median":
            return Estimate(float(np.median(values)), bootstrap_se_of_median(values) * scale * count**0.5, count)
        return Estimate(float(values.mean()), float(np.std(values - values[0], ddof=1)) * scale, count)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """summary.csv. Unconverged and saturated fits are in the means; a fit that raised has no score to add."""
        flags = {status: self.rows["status"] == status for status in STATUSES[1:]}
        groups = self.rows.assign(**flags).groupby(["data", "method"])
        frame = groups[list(ALWAYS)].mean()
        frame["replicates"] = groups.size()
        frame["edge_pct"] = 100 * groups["edge"].mean()
        frame[list(flags)] = groups[list(flags)].sum()
        frame["failures"] = frame[list(flags)].sum(axis=1)
        more: dict[str, Any] = {}
        losses = [name for name in LOG_LOSSES if name in self.rows]
        for metric in dict.fromkeys(("spe", "mse", *losses, *self.measures)):
            scales = [self.error_scale(data, count) for (data, _), count in groups[metric].count().items()]
            more[f"{metric}_mean"] = groups[metric].mean()
            more[f"{metric}_sd"] = groups[metric].std()
            more[f"{metric}_se"] = more[f"{metric}_sd"] * scales
            more[f"{metric}_undefined"] = frame["replicates"] - frame["error"] - groups[metric].count()
        for metric in self.config.measures if self.center == "median" else ():
            medians = [self.estimate(data, method, metric, "median")[:2] for data, method in frame.index]
            more[f"{metric}_median"], more[f"{metric}_median_se"] = np.reshape(medians, (-1, 2)).T
        frame = frame.join(pd.DataFrame(more, frame.index))
        order = [(data, method) for data in self.names for method in self.labels if (data, method) in frame.index]
        frame = frame.loc[order].drop(columns=["spe", "mse"]).reset_index().rename(columns={"error": "raised"})
        return frame[_FIRST_COLUMNS + [column for column in frame if column not in _FIRST_COLUMNS]]

    @cached_property
    def cells(self) -> dict[tuple[str, str], dict[str, Any]]:
        """The rows of summary.csv by data set and method, with the data set's own error as `mean`, `sd` and `se`."""
        cells = {(row["data"], row["method"]): row for row in self.frame.to_dict("records")}
        for (data, _), row in cells.items():
            row |= {part: row[f"{self.metric(data)}_{part}"] for part in ("mean", "sd", "se")}
        return cells
