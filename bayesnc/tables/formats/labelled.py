"""Stata's .dta, which pandas reads, and SPSS's .sav, which pyreadstat does. Declared missing values are missing."""

import io
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from bayesnc.support.errors import InputError
from bayesnc.tables.formats import typed
from bayesnc.tables.formats.libraries import in_own_process, read_by_library, require
from bayesnc.tables.rows import check_cells

#: SPSS counts seconds from the first day of the Gregorian calendar, which was this many before 1970.
_SPSS_EPOCH = 12_219_379_200
#: Stata counts from 1960.
_STATA_EPOCH = 315_619_200


def is_stata(content: bytes) -> bool:
    """An older file has no mark of its own, so pandas is asked whether it can read the header."""
    import pandas as pd

    with suppress(InputError), read_by_library(Path(), ""), pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        return bool(reader.variable_labels())
    return False


def stata_columns(path: Path, content: bytes) -> list[typed.Typed]:
    """The columns of a Stata file."""
    import pandas as pd

    with read_by_library(path, "Stata file"):
        if content.startswith(b"<") and not content.endswith(b"</stata_dta>"):
            raise EOFError("it has no end")
        with pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as reader:
            width = len(reader.variable_labels())
            # pandas has no public way to these three. Its own use of labels fails when two values share one.
            check_cells(path, reader._nobs * max(width - 1, 1))
            sets, styles = list(reader._lbllist), list(reader._fmtlist)
            frame = reader.read()
            labels = reader.value_labels()
        if labels and not content.endswith((b"</stata_dta>", b"\0")):  # an older file ends with its last label
            raise EOFError("its labels have no end")
        found = []
        for name, own, style in zip(frame, sets, styles, strict=True):
            column = typed.of_series(name, frame[name])
            # pandas converts neither a time with leap seconds, nor a date that is shown flush left.
            if frame[name].dtype.kind != "M" and (unit := re.match("%-?t?([dcC])", style)):
                seconds = frame[name].astype(float) * (86_400 if unit[1] == "d" else 1e-3)
                column = typed.dates(name, seconds - _STATA_EPOCH)
            found.append(typed.labelled(column, labels.get(own, {})))
        return found


def spss_columns(path: Path, content: bytes) -> list[typed.Typed]:
    """The columns of an SPSS file."""
    require(path, "an SPSS file", "pyreadstat", "formats")
    return in_own_process(path, "SPSS file", _spss_columns, content)


def _spss_columns(path: Path, content: bytes) -> list[typed.Typed]:
    import pyreadstat

    stated = pyreadstat.read_sav(io.BytesIO(content), metadataonly=True, output_format="dict")[1]
    check_cells(path, (stated.number_rows or 0) * max(stated.number_columns - 1, 1))
    values, about = pyreadstat.read_sav(io.BytesIO(content), disable_datetime_conversion=True, output_format="dict")
    found = []
    for name, cells in values.items():
        if stated.number_rows and len(cells) != stated.number_rows:
            raise EOFError(f"it has {len(cells):,} of its {stated.number_rows:,} rows")
        style = about.original_variable_types[name] or ""
        if about.readstat_variable_types[name] == "string":
            column = typed.texts(name, (cell if isinstance(cell, str) else None for cell in cells))
        elif re.match("[AEJS]?DATE|[MQW][OK]?YR|YMDHMS", style):
            column = typed.dates(name, np.array(cells, np.float64) - _SPSS_EPOCH)
        elif re.match("[DM]?TIME", style):
            column = typed.durations(name, cells)
        else:
            column = typed.numbers(name, np.array(cells, np.float64))
        found.append(typed.labelled(column, about.variable_value_labels.get(name, {})))
    return found
