"""Published figures. They reach the report only, never a fit."""

import logging
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_serializer

from bayesnc.study.config import BASELINES
from bayesnc.study.designs.base import Facts
from bayesnc.study.measures import FORMULAS, LOG_LOSSES
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, counted, listing
from bayesnc.tables.columns.amounts import strict_numbers
from bayesnc.tables.numbers import is_number
from bayesnc.tables.reader import read_table
from bayesnc.tables.rows import Reading
from bayesnc.tables.table import TEXT, Table, name_key

#: For each centre, the ending of the column that gives its spread.
SPREADS = {"mean": "sd", "median": "median_se"}
#: A number that was rounded to five digits is within this share of the exact one.
_FIVE_DIGITS = 6e-5
#: A column of designs.csv that only some designs have, such as covariance.block.
_OF_A_PART = re.compile(r"(coefficients|covariance|rows|noise)\.")

log = logging.getLogger(__name__)


class PublishedCell(BaseModel):
    """One method's figures on one data set, under the names of the file's columns: `spe_mean`, `spe_sd`, ..."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float | None]

    data: str
    method: str  #: in lower case
    written: str | None = None  #: the same as the file has it, where that differs and it is no kind of ours

    @model_serializer(mode="wrap")
    def _without_gaps(self, dump: Callable[[Self], dict]) -> dict:
        return {key: value for key, value in dump(self).items() if value is not None}

    def figure(self, measure: str, part: str) -> float:
        """A measure's mean, sd, median or median_se; NaN if it is not given. `zeros_pct` alone is a mean."""
        figures = self.__pydantic_extra__
        value = figures.get(f"{measure}_{part}", figures.get(measure) if part == "mean" else None)
        return math.nan if value is None else value


def read_published(path: Path, designs: Sequence[Facts], measures: Sequence[str]) -> list[PublishedCell]:
    """The figures for those rows of designs.csv. `measures` are those that the study has."""
    table = read_table(path, ["method"], Reading(all_text=True), [])
    methods = _names(table, _required(table, "method", "the method's id"))
    figures = _figures(table, measures)
    cells: dict[tuple[str, str], PublishedCell] = {}
    for row, (data, method) in enumerate(zip(_data_sets(table, designs), methods, strict=True)):
        if data is None:
            continue
        if (data, method.lower()) in cells:
            raise InputError(f"{path}, {table.where(row)}: {method!r} on {data!r} is listed twice")
        given = {name: float(values[row]) for name, values in figures.items() if not math.isnan(values[row])}
        written = None if method == method.lower() or method.lower() in BASELINES else method
        cells[data, method.lower()] = PublishedCell(data=data, method=method.lower(), written=written, **given)
    for note in table.notes:
        log.info("%s: %s", path.name, note)
    return list(cells.values())


def _required(table: Table, name: str, meaning: str) -> int:
    if (column := table.find(name)) is None:
        raise InputError(f"{table.path}: it needs a column {name!r}, for {meaning}; it has {listing(table.names, 20)}")
    return column


def _names(table: Table, column: int) -> list[str]:
    names = table.texts(column)
    if "" in names:
        raise table.error(names.index(""), column, "must not be empty")
    return names


def _figures(table: Table, measures: Sequence[str]) -> dict[str, Floats]:
    """The columns that hold figures of the study's measures."""
    figures = {}
    for measure in measures:
        for center, spread in SPREADS.items():
            for part, partner in ((center, None), (spread, center)):
                column = table.find(name := f"{measure}_{part}")
                if column is None and name == "zeros_pct_mean":
                    column = table.find(name := measure)
                if column is not None:
                    if partner and measure not in figures:
                        _required(table, f"{measure}_{partner}", f"what {name} is the spread of")
                    figures[name] = _numbers(table, column, measure, is_spread=partner is not None)
    if not figures:
        needed = "columns such as spe_mean and spe_sd, or spe_median and spe_median_se"
        raise InputError(f"{table.path}: it needs {needed}, for one of the study's measures: {listing(measures, 20)}")
    for measure in set(FORMULAS) - {"seconds", *measures}:
        if any(table.find(f"{measure}_{center}") is not None for center in SPREADS):
            log.warning("%s has figures of %s: list it under `metrics` to compare them", table.path.name, measure)
    return figures


def _numbers(table: Table, column: int, measure: str, is_spread: bool) -> Floats:
    """Read a column of published figures. For a percentage, 98.2 and 98.2% are the same."""
    is_percentage = measure.endswith("_pct")
    if is_percentage:
        table.columns[column] = np.array([cell.removesuffix("%").strip() for cell in table.texts(column)], TEXT)
    values = strict_numbers(table, column)
    if is_percentage and (wrong := (values < 0) | (values > 100)).any():
        raise table.error(int(wrong.argmax()), column, "must be a percentage")
    if (is_spread or measure in ("spe", "mse", *LOG_LOSSES)) and (values < 0).any():
        raise table.error(int((values < 0).argmax()), column, "must be a number, at least 0")
    return values


def _data_sets(table: Table, designs: Sequence[Facts]) -> Sequence[str | None]:
    """Name the data set that each row is about, or give None if it is about none of the study's."""
    known = list(dict.fromkeys(key for design in designs for key in design))
    keys = [key for key in (*known, *filter(_OF_A_PART.match, table.names)) if table.find(key) is not None]
    if not keys:
        needed = f"it needs some of the columns {listing(known, 20)}"
        raise InputError(f"{table.path}: to say which design a row is about, {needed}")
    matches = np.ones((len(table), len(designs)), bool)
    if is_named := "data" in keys:  # by a data set's own name, or by that of its sweep
        names = np.array(_names(table, table.require("data")))[:, None]
        ours = [str(design["data"]) for design in designs]
        matches = (names == ours) | (names == [name.partition("[")[0] for name in ours])
        if keys == ["data"]:
            advice = "columns of designs.csv would tell if one is changed"
            table.notes.append(f"its designs are known only by name; {advice}")
    by_name = matches.copy()
    changed: dict[str, list[str]] = {}
    for key in (key for key in keys if key != "data"):
        agree = _agree(table, table.require(key), [design.get(key) for design in designs])
        matches &= agree
        if is_named:
            for name in dict.fromkeys(names[by_name.any(axis=1) & ~(by_name & agree).any(axis=1), 0].tolist()):
                changed.setdefault(name, []).append(key)
    for row in np.flatnonzero(matches.sum(axis=1) > 1).tolist():
        if not is_named:
            fitting = listing((designs[int(place)]["data"] for place in np.flatnonzero(matches[row])), 3)
            cause = f"this row fits {fitting}; add a column that tells them apart"
            raise InputError(f"{table.path}, {table.where(row)}: {cause}")
        matches[row] = False
    if unmatched := int((~matches.any(axis=1)).sum()):
        changes = (f"{name} differs in {' and '.join(own)}" for name, own in changed.items())
        why = f" ({listing(changes)})" * bool(changed)
        table.notes.append(f"left out {counted(unmatched, 'row')} about designs that the study does not have{why}")
    return [str(designs[int(found.argmax())]["data"]) if found.any() else None for found in matches]


def _agree(table: Table, column: int, ours: list) -> np.ndarray:
    """Say whether each row agrees with each design, in that column. An empty cell agrees with any design."""
    texts = filter(None, table.texts(column))
    if any(isinstance(value, str) for value in ours) or (set(ours) == {None} and not all(map(is_number, texts))):
        cells = np.array([name_key(cell) for cell in table.texts(column)])[:, None]
        return (cells == "") | (cells == np.array([name_key(str(value or "")) for value in ours]))
    numbers = strict_numbers(table, column)[:, None]
    return np.isnan(numbers) | np.isclose(numbers, np.array(ours, np.float64), rtol=_FIVE_DIGITS, atol=0)
