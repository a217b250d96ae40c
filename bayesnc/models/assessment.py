"""Measure a fit on rows that neither it nor its tuning saw."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats, Integers

#: The level of the intervals whose coverage is measured.
COVERED = 0.9


class FoldResult(NamedTuple):
    """One fold's held-out rows, as models that were fitted without them predict them."""

    rows: Integers
    predictions: dict[str, Floats]  #: by method
    failed: bool  #: the mode did not converge, or for two classes there was no posterior
    intervals: Floats | None = None
    cut_short: bool = False  #: the chains had not yet converged


@dataclass(frozen=True)
class Assessment:
    """Nested cross-validation."""

    y: Floats
    weights: Floats
    folds: list[FoldResult]

    def predictions(self, method: str) -> Floats:
        """Of each row, from the fold that held it out."""
        return self._in_order([fold.predictions[method] for fold in self.folds])

    def scores(self) -> dict[str, dict[str, float]]:
        """Each method's cross-validated error."""
        unit = float(np.ptp(self.y))
        scores = {}  # in y's own units, the errors' variance could overflow
        for method in self.folds[0].predictions:
            squares = ((self.predictions(method) - self.y) / unit) ** 2
            mse, se = self.mean_and_se(squares)
            scores[method] = {"mse": mse * unit**2, "se": se * unit**2}
        return scores

    def mean_and_se(self, losses: Floats) -> tuple[float, float]:
        """The mean of the rows' losses, and its standard error across the folds."""
        shares = np.array([self.weights[fold.rows].sum() for fold in self.folds]) / self.weights.sum()
        errors = np.array([np.average(losses[fold.rows], weights=self.weights[fold.rows]) for fold in self.folds])
        return float(shares @ errors), float(np.sqrt(shares @ (errors - shares @ errors) ** 2 / (len(errors) - 1)))

    def coverage(self) -> float:
        """The share of the rows that lie in their intervals."""
        lower, upper = self._in_order([fold.intervals for fold in self.folds if fold.intervals is not None]).T
        return float(np.average((lower <= self.y) & (self.y <= upper), weights=self.weights))

    def _in_order(self, parts: list[Floats]) -> Floats:
        return np.concatenate(parts)[np.argsort(np.concatenate([fold.rows for fold in self.folds]))]
