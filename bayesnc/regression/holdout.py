"""Rows that a fit has not seen, kept in the form that scores sparse fits fastest."""

from collections.abc import Callable

import numpy as np

from bayesnc.solver.scoring import residual_squares
from bayesnc.support.arrays import Floats


class Holdout:
    """Scores fits by their mean squared error.

    Only cross-products matter, so `response` and `column(j)` may be any vectors with the same inner products as the
    held-out y and x_j. A column is asked for when a fit first uses it.
    """

    def __init__(
        self, response: Floats, column: Callable[[int], Floats], p: int, size: float, unit: float = 1.0
    ) -> None:
        self.size = size
        self._scale = unit * unit / size
        self._response = np.array(response)
        self._column = column
        # Memory is only committed as rows are written, so room for many columns costs nothing until it is used.
        self._columns = np.empty((min(p, 2048), response.size))
        self._slot = np.full(p, -1)
        self._used = 0
        self._scratch, self._rows = np.empty(response.size + p), np.empty(p, np.int64)

    @classmethod
    def of_rows(cls, table: Floats, size: float, unit: float = 1.0) -> "Holdout":
        """From the matrix [X y]. `unit` is the size of one unit of its y in the data's own units."""
        if len(table) > 4 * table.shape[1]:
            table = np.asarray(np.linalg.qr(table, mode="r"))
        return cls(table[:, -1], lambda j: table[:, j], table.shape[1] - 1, size, unit)

    def score(self, coefs: Floats) -> tuple[Floats, Floats]:
        """The mean squared error and the number of non-zeros of each row of coefs."""
        out = np.empty((2, len(coefs)))
        while not residual_squares(self._columns, self._slot, self._response, coefs, self._scratch, self._rows, out):
            for j in np.flatnonzero(coefs.any(axis=0) & (self._slot < 0)).tolist():
                self._add(j)
        return out[0] * self._scale, out[1]

    def _add(self, j: int) -> None:
        if self._used == len(self._columns):
            larger = np.empty((min(2 * self._used, self._slot.size), self._response.size))
            larger[: self._used] = self._columns
            self._columns = larger
        self._columns[self._used] = self._column(j)
        self._slot[j] = self._used
        self._used += 1
