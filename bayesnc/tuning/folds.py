"""Dividing the rows into training sets and held-out sets."""

from collections.abc import Sequence

import numpy as np

from bayesnc.linalg.matrix import Matrix
from bayesnc.linalg.view import View, cross_products_by_subtraction
from bayesnc.solver.lasso.screening import begin, first_columns
from bayesnc.solver.training import Data, Training
from bayesnc.support.arrays import Integers
from bayesnc.support.threads import each
from bayesnc.tuning.holdout import Holdout

Folds = Sequence[tuple[Integers, Integers]]
Split = tuple[Training, Holdout]


def shuffled_folds(rows: int, count: int, rng: np.random.Generator, groups: Integers | None = None) -> Folds:
    """The kept and the held-out rows of `count` random folds, or of fewer if need be. A group stays in one fold."""
    units = np.arange(rows) if groups is None else np.unique(groups, return_inverse=True)[1]
    count = min(count, units.max() + 1)
    fold = rng.permutation(units.max() + 1)[units] % count
    return [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in range(count)]


def split(data: Data, folds: Folds) -> tuple[Training, list[Split]]:
    """All the rows; and a training set and a holdout for each fold, which is scaled by its own training rows."""
    return split_views(data, folds, data.views(*(kept for kept, _ in folds)))


def split_views(data: Data, folds: Folds, views: Sequence[View]) -> tuple[Training, list[Split]]:
    """The same, from the views of all the rows and of each fold's kept rows."""
    whole = views[0]
    columns = first_columns(whole)
    products = whole.cross_products(columns)

    def fold(index: int) -> Split:
        view = views[index + 1]
        own = cross_products_by_subtraction(view, whole, columns, products)
        return Training(view, data.scaling, own), Holdout.of(view.over(folds[index][1]))

    splits = each(fold, range(len(folds)), data.threads)
    full = Training(whole, data.scaling, products)
    begin([full, *(training for training, _ in splits)])
    return full, splits


def held_out(data: Data, training: Training) -> Holdout:
    """All the rows of `data`, for scoring the fits of a training set that comes from other rows."""
    return Holdout.of(View(Matrix.of(data.X), data.y, data.weights, np.arange(len(data.y)), training.view.standardizer))
