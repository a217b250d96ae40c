"""The rows that a method is given: X and y, their weights and groups, and how they are to be scaled."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from bayesnc.solver.family import BINOMIAL, GAUSSIAN, Family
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
    family: Family = GAUSSIAN

    @property
    def has_classes(self) -> bool:
        """Whether y is 0 and 1 for two classes. Such data always have a `scaling`."""
        return self.family == BINOMIAL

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
        rows, matrix = np.flatnonzero(self.row_weights), Matrix.of(self.X, self.threads)
        return standardized_views(matrix, self.y, self.weights, [rows, *row_sets], self.scaling)

    def training(self) -> Training:
        """Return all the rows as one training set."""
        training = Training(self.views()[0], self.scaling)
        begin([training])
        return training


# The three things that a row's weight can mean, and how they are told apart.
#
# - `counts`: the row is a cell of a table, and stands for so many different cases. They are dealt to the folds one by
#   one, so the table gives what its rows written out would give.
# - `repeats`: the row counts so many times, but its copies are not different cases. They stay in one fold.
# - `survey`: the row is one person. The weights are scaled to average one, and the row stays in one fold.

WeightsAre = Literal["counts", "repeats", "survey"]

#: In a table, the predictors' patterns are at most this share of the rows: each comes with several outcomes.
_MOST_PATTERNS = 0.8
#: Weights are unlike repeats if their mean is above this: when they are not whole, and when they are.
_LARGEST_MEANS = (1.2, 50.0)


def are_whole(weights: Floats) -> bool:
    """Whether the weights are whole numbers, and so could count something."""
    return not np.any(weights % 1)


def are_counts(patterns: np.ndarray, y: Floats, weights: Floats) -> bool:
    """Whether the rows are the cells of a table. `patterns` has the same number for rows with the same predictors.

    In a table, the same predictors come in several rows, and so does each outcome, but no two rows agree in both. If
    the rows were people, with that few distinct predictors and outcomes, some would agree in both by chance.
    """
    patterns, y, weights = (values[weights > 0] for values in (patterns, y, weights))
    if not are_whole(weights) or weights.max() <= 1:
        return False
    recur = np.unique(patterns).size <= _MOST_PATTERNS * y.size and np.unique(y).size <= y.size / 2
    return bool(recur and np.unique(np.column_stack([patterns, y]), axis=0).shape[0] == y.size)


def are_like_repeats(weights: Floats) -> bool:
    """Survey weights and precisions are seldom whole, and those that are, are large."""
    return bool(weights.sum() / np.count_nonzero(weights) <= _LARGEST_MEANS[are_whole(weights)])


def as_repeats(weights: Floats) -> Floats:
    """Weights count as repeats of a row. Those that average less than one cannot, and are scaled to average one."""
    return weights * max(1.0, np.count_nonzero(weights) / weights.sum())


def weights_note(weights: Floats) -> str:
    """Say how many rows the weights stand for, when they add up to more than their own."""
    rows = np.count_nonzero(weights)
    return f"a weight counts copies of its row, so these {rows:,} rows count as {weights.sum():,.0f}"
