"""Dividing the rows, or the cases of a table of counts, into folds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesnc.solver.data import Data
from bayesnc.support.arrays import Floats, Integers

#: The kept rows and the held-out rows of each fold.
Folds = Sequence[tuple[Integers, Integers]]
#: Is given the row of each case, and returns folds of the cases. A row of a table of counts comes several times.
Divide = Callable[[Integers], Folds]

#: Up to this many cases are dealt one by one. Beyond it, each row's are dealt by one multinomial draw.
_MOST_DEALT = 1_000_000


class Share(NamedTuple):
    """What one fold holds out: some rows, and how much of the weight of each."""

    rows: Integers
    weights: Floats


def shuffled_places(data: Data, cases: Integers, rng: np.random.Generator) -> Integers:
    """Put some cases, which are given by their rows, in a random order. Return the place of each.

    A group has one place. For two classes the order is by the share of events, and random only among equals. So
    folds that are dealt in turn are stratified.
    """
    units = np.arange(cases.size) if data.groups is None else np.unique(data.groups[cases], return_inverse=True)[1]
    places = rng.permutation(units.max() + 1)
    if data.has_classes:
        places = np.argsort(np.lexsort((places, np.bincount(units, data.y[cases]) / np.bincount(units))))
    return places[units]


def shuffled_folds(data: Data, count: int, rng: np.random.Generator) -> Divide:
    """Return what divides the data's cases into `count` random folds, or into fewer if need be."""

    def divide(cases: Integers) -> Folds:
        fold = shuffled_places(data, cases, rng) % count
        return [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in range(fold.max() + 1)]

    return divide


def held_shares(data: Data, divide: Divide, sizes: Sequence[float], rng: np.random.Generator) -> list[Share]:
    """Find what each fold holds out: some of the rows that have any weight, or some of a table's cases.

    `sizes` are in proportion to those of the folds that `divide` makes. They and `rng` serve a table that is too large.
    """
    weights = data.row_weights
    if not data.has_counts:
        rows = np.flatnonzero(weights)
        return [Share(rows[held], weights[rows[held]]) for _, held in divide(rows)]
    counts = weights.astype(np.int64)
    if counts.sum() > _MOST_DEALT:
        dealt = list(rng.multinomial(counts, np.divide(sizes, sum(sizes))).T)
    else:
        cases = np.repeat(np.arange(counts.size), counts)
        dealt = [np.bincount(cases[held]) for _, held in divide(cases)]
    return [Share(np.flatnonzero(held), held[held > 0].astype(np.float64)) for held in dealt]


def folded(data: Data, divide: Divide, sizes: Sequence[float], rng: np.random.Generator) -> tuple[Data, Folds]:
    """Make the folds of `held_shares`, and return them with the data whose rows they number.

    A table of counts comes back with a row for each fold's share of each of its rows.
    """
    shares = held_shares(data, divide, sizes, rng)
    rows, weights = map(np.concatenate, zip(*shares, strict=True))
    if not data.has_counts:
        return data, [(np.setdiff1d(rows, share.rows), share.rows) for share in shares]
    fold = np.repeat(np.arange(len(shares)), [share.rows.size for share in shares])
    folds = [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in range(len(shares))]
    return replace(data.take(rows), weights=weights), folds
