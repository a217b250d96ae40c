"""Rows that a fit has not seen, kept in the form that scores sparse fits fastest.

A held-out error is ‖y - Σ b_j x_j‖² / n, summed over the fit's support alone. A column is put into the solver's units
when a fit first uses it, and then kept. Gain: Table 3 is fitted 2.1 to 2.7 times as fast as with one numpy product on
the columns that each batch uses.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesnc.solver.family import BINOMIAL
from bayesnc.solver.linalg.vectors import assign, dot, subtract_rows
from bayesnc.solver.linalg.view import View
from bayesnc.solver.logistic import log_odds
from bayesnc.solver.problem import Fits, Status, unchecked_fits
from bayesnc.solver.training import WHOLE_COLUMNS, Training
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.clock import aside
from bayesnc.support.jit.decorators import hot_entry_point

#: Above this many columns, factorising the held-out rows costs more than it saves in scoring.
_FEW_COLUMNS = 256
_NOT_KEPT = -1


class KeptColumns(NamedTuple):
    """The held-out y, the columns that fits have used so far, and room to work."""

    response: Floats
    columns: Floats  #: one in each row
    slots: Integers  #: for each column of the data, its row in `columns`, or `_NOT_KEPT`
    lengths: Integers  #: each of those rows is zero from here on, as a triangular factor's are
    residual: Floats
    support: Integers  #: room for one fit's slots...
    values: Floats  #: ...and for its non-zeros


class Holdout:
    """Scores fits by their mean squared error.

    Only cross-products matter, so `response` and the rows of `columns(index)` may be any vectors with the same inner
    products as the held-out y and those x_j.
    """

    def __init__(
        self, response: Floats, columns: Callable[[Integers], Floats], p: int, size: float, unit: float = 1.0
    ) -> None:
        self.size = size
        self.unit = unit
        self.null_error = float(response @ response / size)
        self._fetch = columns
        self._kept = KeptColumns(
            response=np.array(response),
            columns=np.empty((p if p <= WHOLE_COLUMNS else 64, response.size)),
            slots=np.full(p, _NOT_KEPT, np.int64),
            lengths=np.zeros(0, np.int64),
            residual=np.empty(response.size),
            support=np.empty(p, np.int64),
            values=np.empty(p),
        )

    @classmethod
    def of(cls, view: View) -> "Holdout":
        """Make a holdout from a view of the held-out rows.

        Many rows of few columns are replaced by their triangular factor.
        """
        p = view.matrix.p
        unit = view.standardizer.y_scale
        if view.rows.size <= 4 * p or p > _FEW_COLUMNS:
            return cls(view.response, view.columns, p, view.n, unit)
        table = view.triangle(np.arange(p))
        return cls(table[-1], lambda index: table[index], p, view.n, unit)

    def score(self, fits: Fits, status: Integers, ratio: float) -> Floats:
        """Return two rows: each fit's mean squared error in the solver's units, times `ratio`; and its non-zeros.

        A saturated fit is scored as the empty model, since its columns would be fetched for nothing.
        """
        index, coefs = fits.columns, fits.coefs
        scores = np.empty((2, len(coefs)))
        if not _score_in_place(self._kept, index, coefs, status, ratio / self.size, scores):
            used = index[coefs[status != Status.SATURATED.value].any(axis=0)]
            with aside():  # it draws the columns, and whichever method came first would pay for all
                self._keep(used[self._kept.slots[used] == _NOT_KEPT])
            _score_in_place(self._kept, index, coefs, status, ratio / self.size, scores)
        return scores

    def errors(self, coefs: Floats) -> Floats:
        """The mean squared error, in the data's own units, of rows of coefficients for every column."""
        fits = unchecked_fits(np.arange(coefs.shape[1], dtype=np.int64), np.array(coefs, np.float64))
        return self.score(fits, fits.status, self.unit**2)[0]

    def _keep(self, index: Integers) -> None:
        new = self._fetch(index)
        columns = self._kept.columns
        first = self._kept.lengths.size
        end = first + index.size
        if end > len(columns):
            columns = np.empty((min(3 * end // 2, self._kept.slots.size), new.shape[1]))
            columns[:first] = self._kept.columns[:first]
        columns[first:end] = new
        self._kept.slots[index] = np.arange(first, end)
        lengths = new.shape[1] - (new != 0)[:, ::-1].argmax(axis=1)
        self._kept = self._kept._replace(columns=columns, lengths=np.append(self._kept.lengths, lengths))


class LogisticHoldout:
    """Scores fits for two classes by their mean log loss, which needs the rows themselves."""

    unit = 1.0
    null_error = 1.0  #: only its order of size is used

    def __init__(self, view: View) -> None:
        self.size = view.n
        self._view = view

    def score(self, fits: Fits, status: Integers, ratio: float) -> Floats:
        """Return two rows: each fit's mean log loss, and its non-zeros."""
        view = self._view
        losses = BINOMIAL.losses(view.y[view.rows], log_odds(view, fits))
        return np.array([losses @ view.root_weights**2 / view.n, np.count_nonzero(fits.coefs, axis=1)])


AnyHoldout = Holdout | LogisticHoldout


def holdout_of(training: Training, view: View) -> AnyHoldout:
    """Make the holdout that scores a training set's fits, from a view of other rows in the same units."""
    return LogisticHoldout(view) if training.has_classes else Holdout.of(view)


@hot_entry_point
def _score_in_place(
    kept: KeptColumns, index: Integers, coefs: Floats, status: Integers, scale: float, scores: Floats
) -> bool:
    """Fill in `scores`, or return False on meeting a column that is not yet kept."""
    for fit in range(len(coefs)):
        count = 0
        if status[fit] != Status.SATURATED.value:
            for j in range(index.size):
                if coefs[fit, j] != 0.0:
                    if kept.slots[index[j]] == _NOT_KEPT:
                        return False
                    kept.support[count] = kept.slots[index[j]]
                    kept.values[count] = coefs[fit, j]
                    count += 1
        assign(kept.residual, kept.response)
        for first in range(0, count, 4):
            slots = kept.support[first : min(first + 4, count)]
            length = 0
            for slot in slots:
                length = max(length, kept.lengths[slot])
            subtract_rows(kept.residual[:length], kept.columns, slots, kept.values[first:])
        scores[0, fit] = scale * dot(kept.residual, kept.residual)
        scores[1, fit] = count
    return True
