"""What a user may say about the prior of the support. docs/posterior.md has the whole prior.

With weights w that average one, column j is non-zero with the odds w_j π/(1 - π), and so with the probability
w_j π / (1 + (w_j - 1)π). A support A of k columns then has the probability

    π^k (1 - π)^(p - k) · ∏_A w_j / ∏_all (1 + (w_j - 1)π).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, number_above


@dataclass(frozen=True)
class SupportPrior:
    """The prior of which columns have an effect.

    By default, log π is uniform from one column to all of them, and every column is as likely as any other.
    """

    expected_effects: float | None = None  #: pπ is at most this
    weights: Floats | None = None  #: one for each column of X, on any scale

    def __post_init__(self) -> None:
        if self.expected_effects is not None:
            number_above("expected_effects", self.expected_effects, 1.0)
        if self.weights is not None and not (np.isfinite(self.weights) & (self.weights >= 0)).all():
            raise InputError("prior_weights must be finite numbers, none of them negative or missing")

    def left_out(self, unpenalized: tuple[int, ...]) -> tuple[int, ...]:
        """The columns of weight zero. The weight of an unpenalised column is not read."""
        if self.weights is None:
            return ()
        penalized = np.delete(np.arange(self.weights.size), unpenalized)
        if penalized.size and not self.weights[penalized].any():
            raise InputError("the prior weights of the penalised columns are all zero: give one a weight above zero")
        return tuple(penalized[self.weights[penalized] == 0].tolist())

    def scaled_weights(self, usable: np.ndarray) -> Floats:
        """Return a weight for every column. Those of the usable columns average one."""
        weights = np.ones(usable.size)
        if self.weights is not None and usable.any():
            relative = np.maximum(self.weights[usable] / self.weights[usable].max(), 1e-100)
            weights[usable] = relative / relative.mean()
        return weights

    def in_block(self, usable: np.ndarray, anchors: Integers) -> dict[str, Any]:
        """The fields of a `Block` that describe it."""
        p = int(usable.sum())
        weights = self.scaled_weights(usable)
        return {
            "p": p,
            "largest_log_inclusion": min(math.log((self.expected_effects or math.inf) / p), 0.0),
            "weights": weights[anchors],
            "weight_counts": np.column_stack(np.unique(weights[weights != 1], return_counts=True)),
        }
