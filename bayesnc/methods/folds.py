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


def shuffled_folds(rows: int, count: int, rng: np.random.Generator, groups: Integers | None = None) -> Folds:
    """The kept and the held-out rows of `count` random folds, or of fewer if need be. A group stays in one fold."""
    units = np.arange(rows) if groups is None else np.unique(groups, return_inverse=True)[1]
    count = min(count, int(units.max()) + 1)
    fold = rng.permutation(units.max() + 1)[units] % count
    return [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in range(count)]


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


def folded(data: Data, divide: Divide, count: int, rng: np.random.Generator) -> tuple[Data, Folds]:
    """Make `count` folds, and return them with the data whose rows they number.

    A table of counts comes back with a row for each fold's share of each of its rows.
    """
    shares = held_shares(data, divide, [1] * count, rng)
    rows, weights = map(np.concatenate, zip(*shares, strict=True))
    if not data.has_counts:
        return data, [(np.setdiff1d(rows, share.rows), share.rows) for share in shares]
    fold = np.repeat(np.arange(len(shares)), [share.rows.size for share in shares])
    folds = [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in range(len(shares))]
    return replace(data.take(rows), weights=weights), folds
