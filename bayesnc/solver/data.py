"""The rows that a method is given: X and y, their weights and groups, and how they are to be scaled."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.solver.linalg.scaling import Scaling, standardized_views
from bayesnc.solver.linalg.view import View
from bayesnc.solver.training import Training, begin
from bayesnc.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Data:
    """X and y, and how to prepare them. With no `scaling` they are used as given. Rows of weight zero are left out."""

    X: Any  #: an array, or a sparse matrix
    y: Floats
    weights: Floats | None = None
    scaling: Scaling | None = None
    threads: int = 1
    groups: Integers | None = None  #: rows with one label stay in one fold
    has_counts: bool = False  #: the weights count different cases, which are dealt to the folds one by one

    @property
    def row_weights(self) -> Floats:
        """The weights, or ones if there are none."""
        return np.ones(len(self.y)) if self.weights is None else self.weights

    def take(self, rows: Integers) -> "Data":
        """Return a copy with those rows alone."""
        weights = None if self.weights is None else self.weights[rows]
        groups = None if self.groups is None else self.groups[rows]
        return replace(self, X=self.X[rows], y=self.y[rows], weights=weights, groups=groups)

    def views(self, *row_sets: Integers) -> list[View]:
        """Return a view of all the rows, and then one of each of those sets. Each is scaled by its own rows."""
        if self.scaling is None and self.weights is None and not row_sets:
            return [View.as_given(self.X, self.y)]
        rows = np.flatnonzero(self.row_weights)
        return standardized_views(
            Matrix.of(self.X, self.threads), self.y, self.weights, [rows, *row_sets], self.scaling
        )

    def training(self) -> Training:
        """Return all the rows as one training set."""
        training = Training(self.views()[0], self.scaling)
        begin([training])
        return training
