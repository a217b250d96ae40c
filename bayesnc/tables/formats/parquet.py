"""Parquet: a file, or a folder of parts. pyarrow reads it."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.support.errors import InputError
from bayesnc.tables.formats import typed
from bayesnc.tables.formats.libraries import check_unpacked, read_by_library, require
from bayesnc.tables.rows import check_cells
from bayesnc.tables.table import Declared


def parquet_columns(path: Path, content: bytes | None = None) -> list[typed.Typed]:
    """Read the columns of a Parquet file.

    With no content, `path` is a folder. A subfolder such as year=2020 gives its rows a column.
    """
    if content is None and not any(path.rglob("*.parquet")):
        raise InputError(f"{path}: this is a folder, and it has no Parquet parts; name a file in it")
    require(path, "Parquet", "pyarrow", "parquet")
    import pandas.core.arrays.arrow.extension_types  # noqa: F401 - it teaches pyarrow what a period is
    import pyarrow as pa
    from pyarrow import parquet

    with read_by_library(path, "Parquet file"):
        dataset = parquet.ParquetDataset(path if content is None else pa.BufferReader(content))
        parts = [fragment.metadata for fragment in dataset.fragments]
        check_cells(path, sum(part.num_rows for part in parts) * max(len(dataset.schema) - 1, 1))
        groups = (part.row_group(k) for part in parts for k in range(part.num_row_groups))
        check_unpacked(path, sum(group.total_byte_size for group in groups))
        table = dataset.read(use_threads=False)
        table.validate(full=True)
        from_pandas = table.schema.pandas_metadata or {}
        # Parquet keeps a dictionary type only for text. For other levels, it is pandas's metadata that says so.
        factors = {own["field_name"] for own in from_pandas.get("columns", ()) if own["pandas_type"] == "categorical"}
        stored = parts[0].schema.to_arrow_schema() if parts else table.schema
        factors |= _dictionaries(parts[0].metadata if parts else None) | (set(table.column_names) - set(stored.names))
        found = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            typed = _column(re.sub(r"^__index_level_\d+__$", "", name), column, name in factors)
            is_index = name in from_pandas.get("index_columns", ()) and typed.declared.kind != "date"
            found.append(typed._replace(declared=Declared("label")) if is_index else typed)
    return found


def _dictionaries(metadata: dict[bytes, bytes] | None) -> set[str]:
    """The columns that had a dictionary type in the Arrow table that was written."""
    import base64

    import pyarrow as pa

    if not (written := (metadata or {}).get(b"ARROW:schema")):
        return set()
    schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(written)))
    return {field.name for field in schema if pa.types.is_dictionary(field.type)}


def _column(name: str, column: Any, is_factor: bool) -> typed.Typed:
    import pandas as pd
    from pyarrow import types

    if is_factor and not types.is_nested(column.type):
        parts = column.chunks if types.is_dictionary(column.type) else ()
        levels = (level for part in parts for level in part.dictionary.to_pylist())
        return typed.categories(name, column.to_pylist(), levels)
    if types.is_nested(getattr(column.type, "storage_type", column.type)):
        return typed.unusable(name, len(column))
    if getattr(column.type, "extension_name", "") == "pandas.period":
        return typed.of_series(name, pd.Series(column.type.to_pandas_dtype().__from_arrow__(column)))
    if types.is_integer(column.type):
        return typed.numbers(name, np.ma.array(column.fill_null(0).to_numpy(), mask=column.is_null().to_numpy()))
    return typed.of_series(name, column.to_pandas(date_as_object=False))
