"""LIBSVM's "label index:value ...", which scikit-learn reads. It stays sparse.

The label is the column y, and every other column has its index for a name.
"""

import io
from bisect import bisect_left
from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.support.errors import InputError
from bayesnc.tables.rows import check_cells
from bayesnc.tables.table import SparseColumns, Table


def libsvm_table(path: Path, content: bytes, is_skipped: Container[int], notes: list[str]) -> Table:
    """Read a LIBSVM file as a table of the columns that some row mentions."""
    from scipy import sparse

    check_cells(path, content.count(b":"))
    every = enumerate(content.removeprefix(b"\xef\xbb\xbf").splitlines(), 1)
    rows = {number: line for number, line in every if line.partition(b"#")[0].strip() and number not in is_skipped}
    texts = list(rows.values())
    if (parsed := _parsed(texts)) is None:
        first = bisect_left(range(len(texts)), True, key=lambda last: _parsed(texts[: last + 1]) is None)
        cause = "a LIBSVM row is a number, and then index:value for rising indices and finite values"
        raise InputError(f"{path}, line {list(rows)[first]}: {cause}")
    X, y = parsed
    used, places = np.unique(X.indices, return_inverse=True)
    X = sparse.csr_array((X.data, places, X.indptr), shape=(len(y), used.size))
    columns = SparseColumns(X.tocsc(), [y]) if used.size else [y]
    names = [*map(str, used.tolist()), "y"]
    return Table(path, names, columns, np.array(list(rows), np.int64), notes, place="line", is_libsvm=True)


def _parsed(lines: list[bytes]) -> tuple[Any, Any] | None:
    from sklearn.datasets import load_svmlight_file

    try:
        X, y = load_svmlight_file(io.BytesIO(b"\n".join(lines)), zero_based=True)
    except (ValueError, OverflowError):
        return None
    return (X, y) if np.isfinite(X.data).all() else None
