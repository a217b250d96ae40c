"""Published figures. They reach the report only, never a fit."""

import logging
import math
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from bayesnc.data.columns.amounts import strict_numbers
from bayesnc.data.reader import read_table
from bayesnc.data.rows import Layout
from bayesnc.data.table import TEXT, Table
from bayesnc.support.errors import InputError

log = logging.getLogger(__name__)


class PublishedCell(BaseModel):
    """One method's figures on one data model."""

    data: str
    method: str
    spe_mean: float
    spe_sd: float
    zeros_pct: float | None


def read_published(path: Path) -> list[PublishedCell]:
    """Read a table with the columns data, method, spe_mean, spe_sd and, optionally, zeros_pct."""
    table = read_table(path, ["spe_mean"], Layout(), [])
    columns = (_names(table, "data"), _names(table, "method"), _errors(table, "spe_mean"), _errors(table, "spe_sd"))
    cells: dict[tuple[str, str], PublishedCell] = {}
    for line, data, method, mean, sd, zeros in zip(table.lines, *columns, _percentages(table), strict=True):
        if (data, method.lower()) in cells:
            raise InputError(f"{path}, line {line}: {method!r} on {data!r} is listed twice")
        cells[data, method.lower()] = PublishedCell(
            data=data, method=method.lower(), spe_mean=mean, spe_sd=sd, zeros_pct=None if math.isnan(zeros) else zeros
        )
    for note in table.notes:
        log.info("%s: %s", path.name, note)
    return list(cells.values())


def _names(table: Table, name: str) -> list[str]:
    column = table.require(name)
    names = table.texts(column)
    if "" in names:
        raise table.error(names.index(""), column, "must not be empty")
    return names


def _errors(table: Table, name: str) -> list[float]:
    column = table.require(name)
    values = strict_numbers(table, column)
    if not (values >= 0).all():
        raise table.error(int((values >= 0).argmin()), column, "must be a number, at least 0")
    return values.tolist()


def _percentages(table: Table) -> list[float]:
    """98.2 and 98.2% are the same here."""
    column = table.find("zeros_pct")
    if column is None:
        return [math.nan] * len(table)
    table.columns[column] = np.array([cell.removesuffix("%").strip() for cell in table.texts(column)], TEXT)
    values = strict_numbers(table, column)
    if (wrong := (values < 0) | (values > 100)).any():
        raise table.error(int(wrong.argmax()), column, "must be a percentage")
    return values.tolist()
