"""A Parquet file's columns. It needs pyarrow, which is optional."""

import re
from pathlib import Path

import numpy as np

from bayesnc.data.formats.workbook import typed_text
from bayesnc.data.rows import check_cells
from bayesnc.data.table import TEXT
from bayesnc.support.errors import InputError


def parquet_columns(path: Path, content: bytes) -> tuple[list[str], list[np.ndarray]]:
    """The names, and each column as numbers or as text."""
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise InputError(f'{path}: Parquet needs an extra: in the checkout, run pip install ".[parquet]"') from None
    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        check_cells(path, file.metadata.num_rows * max(len(file.schema_arrow) - 1, 1))
        table = file.read(use_threads=False)
        columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_nested(column.type):
                raise InputError(f"{path}: column {name!r} holds lists or records; a table of plain values is needed")
            if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
                columns.append(np.array(column.to_numpy(), np.float64))
            else:
                columns.append(np.strings.strip(np.array(list(map(typed_text, column.to_pylist())), TEXT)))
    except (pa.ArrowException, OSError, OverflowError) as error:
        raise InputError(f"{path}: this is not a Parquet file that can be read ({error})") from None
    # That is how pandas stores row labels that have no name.
    return [re.sub(r"^__index_level_\d+__$", "", name) for name in table.column_names], columns
