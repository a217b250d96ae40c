"""Measure a fit on rows that neither it nor its tuning saw."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesnc.fitted.outcome import Outcome
from bayesnc.methods.candidates import pooled
from bayesnc.support.arrays import Floats

#: The level of the intervals whose coverage is measured.
COVERED = 0.9


class FoldResult(NamedTuple):
    """One fold's held-out rows, as models that were fitted without them predict them."""

    y: Floats
    weights: Floats
    predictions: dict[str, Floats]  #: the linear predictor, by method
    failed: frozenset[str] = frozenset()  #: the methods that did not converge, or that had no posterior
    intervals: Floats | None = None  #: for a new y
    cut_short: bool = False  #: the chains had not yet converged


@dataclass(frozen=True)
class Assessment:
    """Nested cross-validation."""

    outcome: Outcome
    folds: list[FoldResult]

    def held_out(self, method: str) -> tuple[Floats, Floats, Floats]:
        """Return y, the method's predicted mean and the weight, for all the folds' rows."""
        y, predictions, weights = map(np.concatenate, zip(*self._by_fold(method), strict=True))
        return y, predictions, weights

    def scores(self) -> dict[str, dict[str, float]]:
        """Return each method's mean loss, its standard error across the folds, and the family's further scores."""
        methods = list(self.folds[0].predictions)
        means, errors = self._pooled(np.column_stack([self._losses(method) for method in methods]))
        return {
            method: {self.outcome.family.loss: mean, "se": se} | self.outcome.further_scores(self._by_fold(method))
            for method, mean, se in zip(methods, means, errors, strict=True)
        }

    def beside(self, method: str, rival: str) -> dict[str, float]:
        """Return a method's loss less a rival's, with the standard error of that difference across the same folds."""
        (difference,), (se,) = self._pooled((self._losses(method) - self._losses(rival))[:, None])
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
        losses = (self.outcome.family.losses(fold.y, fold.predictions[method]) for fold in self.folds)
        return np.array([np.average(own, weights=fold.weights) for own, fold in zip(losses, self.folds, strict=True)])

    def _pooled(self, losses: Floats) -> list[list[float]]:
        sizes = np.array([fold.weights.sum() for fold in self.folds])
        unit = np.abs(losses).max() or 1.0  # in y's own units, the variance of the losses could overflow
        return list(np.multiply(pooled(losses / unit, sizes / sizes.sum()), unit).tolist())

    def _by_fold(self, method: str) -> list[tuple[Floats, Floats, Floats]]:
        return [(fold.y, self.outcome.family.mean(fold.predictions[method]), fold.weights) for fold in self.folds]
