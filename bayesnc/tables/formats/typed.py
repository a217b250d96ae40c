"""Columns of files that give each one a type. Every such format comes down to these few kinds."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from bayesnc.tables.table import TEXT, Declared

_DAY = timedelta(days=1)
#: Beyond this, two whole numbers can be one float.
_EXACT = 2**53
#: With more values than this that have no label, or with one label among several values, the labels only mark
#: special values of a measurement.
_MOST_UNLABELLED = 10


class Typed(NamedTuple):
    """A column of numbers or of text, and what its file says that it is."""

    name: str
    cells: np.ndarray
    declared: Declared = Declared()
    stored: tuple[Any, int] | None = None  #: a sparse matrix and its place there. `cells` then gives only its length

    def dense(self) -> np.ndarray:
        """Return the column's cells, even if they are stored in a sparse matrix."""
        return self.cells if self.stored is None else self.stored[0][:, [self.stored[1]]].toarray().ravel()


def typed_text(value: Any) -> str:
    """A cell that has a type of its own. 2.125 is written 2.1250, so that its point cannot seem to mark thousands."""
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        value = value.date()
    elif isinstance(value, timedelta):
        value = value / _DAY
    text = "" if value is None else str(value)
    return text + "0" if isinstance(value, float | Decimal) and re.fullmatch(r"-?\d+\.\d{3}", text) else text


def cell_text(cell: Any) -> str:
    """A workbook's cell as text. Every number there is a float, and a whole one is written without its point."""
    return typed_text(int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell)


def texts(name: str, values: Iterable[Any]) -> Typed:
    """Cells that are read as a text file's are. None is missing."""
    return Typed(name, np.strings.strip(np.array(list(map(typed_text, values)), TEXT)))


def numbers(name: str, values: Any) -> Typed:
    """Masked values are missing. Whole numbers that floats would merge stay text."""
    values = np.ma.asarray(values)
    if values.dtype.kind in "iu" and ((values > _EXACT) | (values < -_EXACT)).any():
        return texts(name, values.tolist())
    cells = values.astype(np.float64).filled(np.nan)
    return Typed(name, np.where(np.isnan(cells), np.nan, cells))  # R's NA is a NaN that makes arithmetic warn


def sparse_columns(names: Sequence[str], matrix: Any) -> list[Typed]:
    """Make columns of a sparse matrix. They stay in the matrix, unless some of its numbers are missing."""
    blank = np.broadcast_to(0.0, matrix.shape[0])
    found = [Typed(name, blank, stored=(matrix, j)) for j, name in enumerate(names)]
    return found if np.isfinite(matrix.data).all() else [numbers(column.name, column.dense()) for column in found]


def categories(name: str, values: Iterable[Any], levels: Iterable[Any] = ()) -> Typed:
    """A factor, whatever its levels look like."""
    return texts(name, values)._replace(declared=Declared("category", levels=tuple(map(typed_text, levels))))


def dates(name: str, seconds: Any) -> Typed:
    """Make a column of dates, from seconds since 1970 in UTC."""
    seconds = np.asarray(seconds, np.float64)
    known = np.isfinite(seconds)
    moments = np.round(np.where(known, seconds, 0) * 1e6).astype("datetime64[us]").tolist()
    column = texts(name, (moment if is_known else None for moment, is_known in zip(moments, known, strict=True)))
    return column._replace(declared=Declared("date"))


def durations(name: str, seconds: Any) -> Typed:
    """Make a column of durations in days, as the differences of dates are."""
    return Typed(name, np.asarray(seconds, np.float64) / _DAY.total_seconds(), Declared("duration"))


def unusable(name: str, rows: int) -> Typed:
    """Lists, records and the like."""
    return Typed(name, np.full(rows, np.nan), Declared("nested"))


def labelled(column: Typed, labels: Mapping[Any, Any]) -> Typed:
    """A column of Stata's or SPSS's, with labels for some or all of its values."""
    if not labels:
        return column
    counts = Counter(labels.values())
    names = {code: f"{label} ({code})" if counts[label] > 1 or not label else label for code, label in labels.items()}
    if column.cells.dtype == TEXT:
        values = (names.get(cell, cell) for cell in column.cells.tolist())
        return categories(column.name, values, map(names.get, sorted(names)))
    present = np.unique(column.cells[~np.isnan(column.cells)]).tolist()
    used = {code: str(names[code]).strip() for code in present if code in names}
    is_category = used and len(present) - len(used) <= (_MOST_UNLABELLED if len(used) > 1 else 2)
    levels = tuple(used.get(code, repr(code).removesuffix(".0")) for code in present) if is_category else ()
    return column._replace(declared=Declared("category" if is_category else None, used, levels))


def of_series(name: str, series: Any) -> Typed:
    """A pandas column, with its type kept."""
    import pandas as pd

    kind = series.dtype.kind
    if isinstance(series.dtype, pd.PeriodDtype):
        return of_series(name, series.dt.start_time)
    if kind == "M":
        moments = series.dt.tz_convert(None) if series.dt.tz else series
        return dates(name, (moments.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s"))
    if kind == "m":
        return durations(name, series.dt.total_seconds())
    if kind in "iuf":
        return numbers(name, np.ma.array(series.fillna(0).to_numpy(), mask=series.isna().to_numpy()))
    values = series.astype(object).where(series.notna(), None)
    is_factor = isinstance(series.dtype, pd.CategoricalDtype)
    return categories(name, values, series.dtype.categories) if is_factor else texts(name, values)
