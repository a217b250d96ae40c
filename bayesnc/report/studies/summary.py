"""A run's results as data frames, with each mean's Monte Carlo error."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from bayesnc.methods.builtin.ecme import ECME
from bayesnc.metrics.standard import ALWAYS
from bayesnc.runner.store.results import STATUSES, Results
from bayesnc.study.columns import TEXT_COLUMNS

_FIRST_COLUMNS = [
    *("data", "method", "replicates", "failures", "spe_mean", "spe_sd", "spe_se"),
    *("zeros_pct", "false_zeros_pct", "edge_pct"),
]


class Estimate(NamedTuple):
    """A mean, with its Monte Carlo standard error."""

    mean: float
    se: float
    replicates: int


class Summary:
    """What every part of the report is built from."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.manifest = results.manifest
        self.study = results.manifest.study()
        self.config = self.study.config
        self.labels = {method.id: method.label for method in self.study.methods}
        self.ecme = [method for method in self.study.methods if isinstance(method, ECME)]
        self.measures = {measure.id: measure for measure in self.config.metrics}
        self._values: dict[tuple[str, str], pd.DataFrame] = {}
        self.names = [data.name for data in self.study.data]
        numeric = {column: "float64" for column in self.config.columns if column not in TEXT_COLUMNS}
        self.rows = pd.DataFrame(results.rows, columns=list(self.config.columns)).astype(numeric)

    def metric(self, data: str) -> str:
        """The error that a data set is judged by."""
        return self.manifest.metric(data)

    def error_scale(self, data: str, count: int) -> float:
        """What turns a standard deviation over replicates into the standard error of their mean.

        Splits of one file overlap, so their errors are correlated. That adds to the usual 1 / count.
        """
        facts = self.manifest.files.get(data)
        overlap = self.study.data[self.names.index(data)].model.overlap(facts.rows) if facts else 0.0
        return math.sqrt(1 / count + overlap) if count else math.nan

    def values(self, data: str, measure: str | None = None) -> pd.DataFrame:
        """A measure, or by default the error, for each replicate (rows) and method (columns). NaN where it has none."""
        if (key := (data, measure or self.metric(data))) not in self._values:
            table = self.rows[self.rows["data"] == data].pivot(index="replicate", columns="method", values=key[1])
            self._values[key] = table.reindex(columns=list(self.labels))
        return self._values[key]

    def estimate(self, data: str, method: str, measure: str | None = None) -> Estimate:
        """The mean of the same over replicates."""
        cell = self.cells.get((data, method), {})
        name = measure or self.metric(data)
        count = int(self.values(data, name)[method].count())
        return Estimate(cell.get(f"{name}_mean", math.nan), cell.get(f"{name}_se", math.nan), count)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """summary.csv. Unconverged and saturated fits are in the means; a fit that raised has no score to add."""
        flags = {status: self.rows["status"] == status for status in STATUSES[1:]}
        groups = self.rows.assign(**flags).groupby(["data", "method"])
        frame = groups[list(ALWAYS)].mean()
        frame["replicates"], frame["edge_pct"] = groups.size(), 100 * groups["edge"].mean()
        frame[list(flags)] = groups[list(flags)].sum()
        frame["failures"] = frame[list(flags)].sum(axis=1)
        for metric in dict.fromkeys(("spe", "mse", *self.measures)):
            scales = [self.error_scale(data, count) for (data, _), count in groups[metric].count().items()]
            frame[f"{metric}_mean"], frame[f"{metric}_sd"] = groups[metric].mean(), groups[metric].std()
            frame[f"{metric}_se"] = frame[f"{metric}_sd"] * scales
            frame[f"{metric}_undefined"] = frame["replicates"] - frame["error"] - groups[metric].count()
        order = [(data, method) for data in self.names for method in self.labels if (data, method) in frame.index]
        frame = frame.loc[order].drop(columns=["spe", "mse"]).reset_index().rename(columns={"error": "raised"})
        return frame[_FIRST_COLUMNS + [column for column in frame if column not in _FIRST_COLUMNS]]

    @cached_property
    def cells(self) -> dict[tuple[str, str], dict[str, Any]]:
        """The same by data set and method, with the data set's own error as `mean`, `sd` and `se`."""
        return {
            (row["data"], row["method"]): row
            | {part: row[f"{self.metric(row['data'])}_{part}"] for part in ("mean", "sd", "se")}
            for row in self.frame.to_dict("records")
        }
