"""Dividing the rows into training sets and held-out sets."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesnc.methods.holdout import Holdout
from bayesnc.solver.lasso.screening import begin, first_columns
from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.solver.linalg.view import View, cross_products_by_subtraction
from bayesnc.solver.training import Data, Training
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.threads import each

Folds = Sequence[tuple[Integers, Integers]]
Split = tuple[Training, Holdout]

#: Up to this many cases are dealt one by one. Beyond it, each row's are dealt by one multinomial draw.
_MOST_DEALT = 1_000_000


class Share(NamedTuple):
    """What one fold holds out: some rows, and how much of the weight of each."""

    rows: Integers
    weights: Floats


def shuffled_folds(rows: int, count: int, rng: np.random.Generator, groups: Integers | None = None) -> Folds:
    """The kept and the held-out rows of `count` random folds, or of fewer if need be. A group stays in one fold."""
    units = np.arange(rows) if groups is None else np.unique(groups, return_inverse=True)[1]
    count = min(count, int(units.max()) + 1)
    fold = rng.permutation(units.max() + 1)[units] % count
    return [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in range(count)]


def dealt(counts: Floats, divide: Callable[[Integers], Folds], count: int, rng: np.random.Generator) -> list[Share]:
    """Deal the cases of a table to `count` folds. `divide` is given each case's row, and makes folds of the cases."""
    whole = counts.astype(np.int64)
    if whole.sum() > _MOST_DEALT:
        held = list(rng.multinomial(whole, np.full(count, 1 / count)).T)
    else:
        cases = np.repeat(np.arange(whole.size), whole)
        held = [np.bincount(cases[own]) for _, own in divide(cases)]
    return [Share(np.flatnonzero(own), own[own > 0].astype(np.float64)) for own in held]


def in_pieces(data: Data, shares: list[Share]) -> tuple[Data, Folds]:
    """The data with a row for each fold's share of each row, and the folds of those rows."""
    rows, weights = map(np.concatenate, zip(*shares, strict=True))
    fold = np.repeat(np.arange(len(shares)), [share.rows.size for share in shares])
    folds = [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in range(len(shares))]
    return replace(data, X=data.X[rows], y=data.y[rows], weights=weights), folds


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
