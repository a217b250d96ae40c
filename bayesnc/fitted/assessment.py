"""Measure a fit on rows that neither it nor its tuning saw."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesnc.fitted.family import Family
from bayesnc.methods.scorer import pooled
from bayesnc.support.arrays import Floats

#: The level of the intervals whose coverage is measured.
COVERED = 0.9


class FoldResult(NamedTuple):
    """One fold's held-out rows, as models that were fitted without them predict them."""

    y: Floats
    weights: Floats
    predictions: dict[str, Floats]  #: of the mean of y, by method
    failed: bool = False  #: see `Family.failed`
    lasso_failed: bool = False  #: the rival did not converge
    intervals: Floats | None = None  #: for a new y
    cut_short: bool = False  #: the chains had not yet converged


@dataclass(frozen=True)
class Assessment:
    """Nested cross-validation."""

    family: Family
    folds: list[FoldResult]

    def held_out(self, method: str) -> tuple[Floats, Floats, Floats]:
        """y, the method's prediction and the weight, of all the folds' rows."""
        y, predictions, weights = map(np.concatenate, zip(*self._by_fold(method), strict=True))
        return y, predictions, weights

    def scores(self) -> dict[str, dict[str, float]]:
        """Each method's mean loss, its standard error across the folds, and the family's further scores."""
        methods = list(self.folds[0].predictions)
        means, errors = self._pooled(np.column_stack([self._losses(method) for method in methods]))
        return {
            method: {self.family.loss: mean, "se": se} | self.family.further_scores(self._by_fold(method))
            for method, mean, se in zip(methods, means, errors, strict=True)
        }

    def beside_lasso(self, method: str) -> dict[str, float]:
        """The method's loss less the lasso's, with the standard error of that difference across the same folds."""
        (difference,), (se,) = self._pooled((self._losses(method) - self._losses("lasso"))[:, None])
        return {"difference": difference, "se": se}

    def coverage(self) -> dict[str, float]:
        """The share of the rows that lie in their intervals, with their level; or nothing, if they have none."""
        inside = [
            fold.weights @ ((fold.intervals[:, 0] <= fold.y) & (fold.y <= fold.intervals[:, 1]))
            for fold in self.folds
            if fold.intervals is not None
        ]
        total = sum(fold.weights.sum() for fold in self.folds)
        return {"level": COVERED, "coverage": float(sum(inside) / total)} if inside else {}

    def _losses(self, method: str) -> Floats:
        """The mean loss in each fold."""
        folds = self._by_fold(method)
        return np.array([np.average(self.family.losses(y, means), weights=weights) for y, means, weights in folds])

    def _pooled(self, losses: Floats) -> list[list[float]]:
        sizes = np.array([fold.weights.sum() for fold in self.folds])
        unit = np.abs(losses).max() or 1.0  # in y's own units, the variance of the losses could overflow
        return list(np.multiply(pooled(losses / unit, sizes / sizes.sum()), unit).tolist())

    def _by_fold(self, method: str) -> list[tuple[Floats, Floats, Floats]]:
        return [(fold.y, fold.predictions[method], fold.weights) for fold in self.folds]
