"""The array types that the package passes around, and what numpy lacks for them."""

import hashlib

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def repeated_rows(table: Floats) -> list[int]:
    """The rows that are exact copies of an earlier one. Only those whose first values agree are read in full."""
    sums = np.sum(table[:, :256] * np.sqrt(np.arange(2.0, table.shape[1] + 2)[:256]), axis=1)
    _, group, sizes = np.unique(sums, return_inverse=True, return_counts=True)
    firsts: dict[bytes, int] = {}
    suspects = np.flatnonzero(sizes[group] > 1).tolist()
    return [row for row in suspects if firsts.setdefault(hashlib.sha256(table[row].tobytes()).digest(), row) != row]
