"""Published figures. They reach the report only, never a fit."""

import math
from pathlib import Path

from pydantic import BaseModel

from bayesnc.data.table import read_table
from bayesnc.support.errors import InputError


class PublishedCell(BaseModel):
    """One method's figures on one data model."""

    data: str
    method: str
    spe_mean: float
    spe_sd: float
    zeros_pct: float | None


def read_published(path: Path) -> list[PublishedCell]:
    """Read a table with the columns data, method, spe_mean, spe_sd and, optionally, zeros_pct."""
    table = read_table(path, ["spe_mean"])
    names, ids = (table.cells[:, table.require(name)].tolist() for name in ("data", "method"))
    figures = {}
    for name, most in (("spe_mean", math.inf), ("spe_sd", math.inf), ("zeros_pct", 100.0)):
        optional = name == "zeros_pct"
        column = table.find(name) if optional else table.require(name)
        figures[name] = [math.nan] * len(names) if column is None else table.strict_numbers(column).tolist()
        for row, value in enumerate(figures[name]):
            if column is not None and not 0 <= value <= most and not (optional and math.isnan(value)):
                raise table.error(row, column, "must be a percentage" if optional else "must be a number, at least 0")
    cells: dict[tuple[str, str], PublishedCell] = {}
    for line, data, method, mean, sd, zeros in zip(table.lines, names, ids, *figures.values(), strict=True):
        if (data, method.lower()) in cells:
            raise InputError(f"{path}, line {line}: {method!r} on {data!r} is listed twice")
        cells[data, method.lower()] = PublishedCell(
            data=data, method=method.lower(), spe_mean=mean, spe_sd=sd, zeros_pct=None if math.isnan(zeros) else zeros
        )
    return list(cells.values())
