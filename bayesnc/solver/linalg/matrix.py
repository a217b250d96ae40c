"""X as the solver and the sampler see it: dense or sparse, read a block at a time, and never copied whole."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.machine import each

#: A block that is made dense has at most about this many cells: 8 MB.
BLOCK_CELLS = 2**20

Result = TypeVar("Result")


class Matrix(ABC):
    """The data as given. A `View` adds rows, weights, centres and scales to it."""

    is_sparse = False
    #: A pass over X takes this many columns at a time: its products stay in the cache, and threads end together.
    pass_width = 2048

    def __init__(self, values: Any, threads: int) -> None:
        self.values = values
        self.threads = threads
        self.n, self.p = values.shape

    @staticmethod
    def of(X: Any, threads: int = 1) -> "Matrix":
        """Wrap an array of floats or a scipy sparse matrix."""
        if isinstance(X, np.ndarray):
            return DenseMatrix(X, threads)
        columns = X.tocsc()
        if not columns.has_canonical_format:
            columns = columns.copy()
            columns.sum_duplicates()
        return SparseMatrix(columns, threads)

    def each_part(self, work: Callable[[slice], Result], width: int) -> list[Result]:
        """work(part) for consecutive parts of the columns. The parts do not depend on the number of threads."""
        return each(work, (slice(first, min(first + width, self.p)) for first in range(0, self.p, width)), self.threads)

    def gathered(self, work: Callable[[slice], Floats], width: int) -> Floats:
        """The results of `each_part`, side by side."""
        return np.concatenate(self.each_part(work, width), axis=-1)

    @cached_property
    def row_hashes(self) -> Floats:
        """A number for each row, with the same bits for equal rows and all but surely others for different ones."""
        return self._row_sums(np.random.default_rng(0).uniform(1.0, 2.0, self.p))

    @abstractmethod
    def _row_sums(self, multipliers: Floats) -> Floats:
        """X · multipliers, with every row summed in the same order."""

    @abstractmethod
    def columns(self, index: Integers, rows: Integers) -> Floats:
        """A new array, with one of those columns in each row."""

    @abstractmethod
    def times(self, index: Integers, coefs: Floats) -> Floats:
        """X[:, index] b for each row b of coefs, as rows."""

    @abstractmethod
    def products(self, vectors: Floats, part: slice) -> Floats:
        """vᵀX[:, part] for each row v of vectors."""

    @abstractmethod
    def moments(self, row_weights: Floats) -> tuple[Floats, Floats, Floats]:
        """An origin for each column; and about it, the mean and the mean square under each set of row weights."""

    @abstractmethod
    def largest_values(self) -> Floats:
        """Return each column's largest absolute value."""


class DenseMatrix(Matrix):
    """A numpy array, in any memory order."""

    def _row_sums(self, multipliers: Floats) -> Floats:
        width = 1 + BLOCK_CELLS // 4 // self.n
        total = np.zeros(self.n)
        for first in range(0, self.p, width):
            total += (self.values[:, first : first + width] * multipliers[first : first + width]).sum(axis=1)
        return total

    def columns(self, index: Integers, rows: Integers) -> Floats:
        # Whole lines of memory are copied first. Gain over the last way: 1.6 to 3.8, 1.2 to 2.7, and 1.3 to 2.2 times.
        if self.values.flags.f_contiguous and 4 * rows.size > self.n:
            return self.values.T[index].take(rows, axis=1)
        if self.values.flags.c_contiguous and 2 * rows.size > self.n:
            return np.ascontiguousarray(self.values.take(index, axis=1)[rows].T)
        if self.values.flags.c_contiguous and 4 * index.size > self.p:
            return np.ascontiguousarray(self.values[rows].take(index, axis=1).T)
        return np.ascontiguousarray(self.values[rows[:, None], index].T)

    def times(self, index: Integers, coefs: Floats) -> Floats:
        return coefs @ self.values[:, index].T

    def products(self, vectors: Floats, part: slice) -> Floats:
        return vectors @ self.values[:, part]

    def moments(self, row_weights: Floats) -> tuple[Floats, Floats, Floats]:
        # About a value that the column takes, a large offset cancels exactly, and a constant is exactly zero.
        origin = np.array(self.values[int(row_weights.sum(axis=0).argmax())])
        height = min(self.n, 2048)

        def block(part: slice) -> Floats:
            sums = np.zeros((2, len(row_weights), part.stop - part.start))
            for first in range(0, self.n, height):
                rows = slice(first, first + height)
                shifted = self.values[rows, part] - origin[part]
                sums[0] += row_weights[:, rows] @ shifted
                sums[1] += row_weights[:, rows] @ np.square(shifted, out=shifted)
            return sums

        means, squares = self.gathered(block, BLOCK_CELLS // 4 // height)
        return origin, means, squares

    def largest_values(self) -> Floats:
        def block(part: slice) -> Floats:
            return np.maximum(self.values[:, part].max(axis=0), -self.values[:, part].min(axis=0))

        return self.gathered(block, max(BLOCK_CELLS // self.n, 1024))


class SparseMatrix(Matrix):
    """A scipy matrix of compressed columns."""

    is_sparse = True
    pass_width = 4096

    def _row_sums(self, multipliers: Floats) -> Floats:
        return np.asarray(self.values @ multipliers)

    def columns(self, index: Integers, rows: Integers) -> Floats:
        picked = self.values[:, index]
        if 2 * rows.size > self.n:
            return np.asarray(picked.T.toarray().take(rows, axis=1))
        return np.asarray(picked[rows].T.toarray(order="C"))

    def times(self, index: Integers, coefs: Floats) -> Floats:
        return np.asarray(self.values[:, index] @ coefs.T).T

    def products(self, vectors: Floats, part: slice) -> Floats:
        return np.asarray(self._transposed(part) @ vectors.T).T

    def _transposed(self, part: slice) -> Any:
        """Return some columns as rows. scipy's own slice would copy them."""
        from scipy import sparse

        starts = self.values.indptr[part.start : part.stop + 1]
        entries = slice(starts[0], starts[-1])
        rows = sparse.csr_array((len(starts) - 1, self.n))
        rows.data = self.values.data[entries]
        rows.indices = self.values.indices[entries]
        rows.indptr = starts - starts[0]
        return rows

    def moments(self, row_weights: Floats) -> tuple[Floats, Floats, Floats]:
        means, squares = np.empty((2, len(row_weights), self.p))

        def block(part: slice) -> None:
            rows = self._transposed(part)
            means[:, part] = (rows @ row_weights.T).T
            squares[:, part] = (rows.power(2) @ row_weights.T).T

        self.each_part(block, 2**15)
        return np.zeros(self.p), means, squares

    def largest_values(self) -> Floats:
        return self.gathered(lambda part: abs(self._transposed(part)).max(axis=1).toarray().ravel(), 2**15)
