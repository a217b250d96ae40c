"""Rows that a fit has not seen, kept in the form that scores sparse fits fastest."""

from collections.abc import Callable

import numpy as np

from bayesnc.linalg.view import View
from bayesnc.solver.lasso.screening import WHOLE_COLUMNS
from bayesnc.support.arrays import Floats, Integers
from bayesnc.tuning.mean_squares import mean_squares

#: Above this many columns, factorising the held-out rows costs more than it saves in scoring.
_FEW_COLUMNS = 256


class Holdout:
    """Scores fits by their mean squared error.

    Only cross-products matter, so `response` and the rows of `columns(index)` may be any vectors with the same inner
    products as the held-out y and those x_j. A column is asked for when a fit first uses it.
    """

    def __init__(
        self, response: Floats, columns: Callable[[Integers], Floats], p: int, size: float, unit: float = 1.0
    ) -> None:
        self.size, self.unit = size, unit
        self.null_error = float(response @ response / size)
        self._response, self._fetch = np.array(response), columns
        self._columns = np.empty((p if p <= WHOLE_COLUMNS else 64, response.size))
        self._slot, self._ends = np.full(p, -1), np.zeros(0, np.int64)
        self._scratch, self._rows = np.empty(response.size + p), np.empty(p, np.int64)

    @classmethod
    def of(cls, view: View) -> "Holdout":
        """From a view of the held-out rows. Many rows of few columns are replaced by their triangular factor."""
        p, unit = view.matrix.p, view.units.y_unit
        if view.rows.size <= 4 * p or p > _FEW_COLUMNS:
            return cls(view.response, view.columns, p, view.n, unit)
        table = view.triangle(np.arange(p))
        return cls(table[-1], lambda index: table[index], p, view.n, unit)

    def score(self, ratio: float, index: Integers, coefs: Floats, status: Integers) -> Floats:
        """Two rows: each fit's mean squared error in the solver's units, times `ratio`; and its non-zeros.

        A saturated fit is scored as the empty model, since its columns would be fetched for nothing.
        """
        out, scale = np.empty((2, len(coefs))), ratio / self.size
        while lacking := mean_squares(
            self._columns,
            self._ends,
            self._slot,
            self._response,
            index,
            coefs,
            status,
            scale,
            self._scratch,
            self._rows,
            out,
        ):
            self._add(self._rows[:lacking].copy())
        return out

    def errors(self, coefs: Floats) -> Floats:
        """The mean squared error, in the data's own units, of rows of coefficients for every column."""
        index, status = np.arange(coefs.shape[1]), np.zeros(len(coefs), np.int64)
        return self.score(1.0, index, np.array(coefs, order="C"), status)[0] * self.unit**2

    def _add(self, index: Integers) -> None:
        new, used, end = self._fetch(index), self._ends.size, self._ends.size + index.size
        if end > len(self._columns):
            larger = np.empty((min(3 * end // 2, self._slot.size), self._response.size))
            larger[:used] = self._columns[:used]
            self._columns = larger
        self._columns[used:end], self._slot[index] = new, np.arange(used, end)
        self._ends = np.append(self._ends, new.shape[1] - (new != 0)[:, ::-1].argmax(axis=1))
