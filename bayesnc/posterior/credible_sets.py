"""Credible sets: correlated columns that very probably hold an effect, though no one of them may.

The idea is that of Wang, Sarkar, Carbonetto and Stephens (2020), for SuSiE. Here a set is sure if the sum of its
columns' effects has one sign in nearly all the draws. Sets are found greedily, so a set need not be the smallest.
"""

from typing import NamedTuple

import numpy as np

from bayesnc._released import pickled_at_top_level
from bayesnc.posterior.result import Posterior
from bayesnc.solver.linalg.view import View
from bayesnc.support.arrays import Floats, Integers

#: By default, a set's summed effect has one sign in this share of the draws...
COVERAGE = 0.95
#: ...and every two of its columns have at least this absolute correlation.
MIN_CORRELATION = 0.5
#: Columns are considered, up to this many, if they have their commoner sign with this probability.
_MOST_CONSIDERED = 1500
_CONSIDERED = 0.0002
#: Each step looks at this many related columns, the likeliest. The search ends after this many seeds in a row fail.
_CHOICES = 48
_FAILURES = 20
#: Columns that are this correlated are copies. Only chance tells them apart, so a set has all of them or none.
_COPY = 0.99999


@pickled_at_top_level
class Pool(NamedTuple):
    """The columns that may be in a set, likeliest first, with what a search needs of the data."""

    columns: Integers
    sds: Floats
    directions: np.ndarray  #: a unit vector for each. Their inner products are the correlations


def pool_of(view: View, posterior: Posterior) -> Pool:
    """Unpenalised columns are not in it."""
    sure = posterior.sign_probability
    columns = np.flatnonzero((sure >= _CONSIDERED) & view.standardizer.usable)
    columns = columns[np.argsort(-sure[columns], kind="stable")[:_MOST_CONSIDERED]]
    if view.rows.size <= 2 * columns.size:
        directions = view.columns(columns)
    else:
        values, vectors = np.linalg.eigh(view.cross_products(columns)[:-1, :-1])
        directions = vectors * np.sqrt(np.maximum(values, 0.0))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return Pool(columns, 1 / view.standardizer.inverse_scale[columns], directions.astype(np.float32))


def credible_sets(
    pool: Pool, posterior: Posterior, coverage: float = COVERAGE, min_correlation: float = MIN_CORRELATION
) -> list[Integers]:
    """Disjoint sets, each grown from the likeliest column left, and pruned."""
    sure = posterior.sign_probability[pool.columns]
    signs = np.where(posterior.reported.coef[pool.columns] < 0, -1, 1).astype(np.float32)
    # Signs are aligned if two columns push the fitted values the same way.
    aligned = pool.directions * signs[:, None]
    correlations = aligned @ aligned.T
    related = correlations >= min(min_correlation, _COPY)
    available = sure < coverage
    sets = [[int(alone)] for alone in np.flatnonzero(~available)]
    # A sum is positive only if one of its terms is, so a set's probabilities must add up to the coverage.
    hopeful = np.flatnonzero(available & (related @ (sure * available) >= 0.9 * coverage))
    if hopeful.size:
        effects = posterior.reported.draws.of_columns(pool.columns) * (pool.sds * signs)[:, None]
        effects = (effects / (np.abs(effects).max() or 1.0)).astype(np.float32)
    failures = 0
    for seed in hopeful.tolist():
        if available[seed] and failures < _FAILURES:
            members = _grow(seed, effects, related, available, coverage)
            failures = 0 if members else failures + 1
            if members:
                members = np.flatnonzero(available & (correlations[members] >= _COPY).any(axis=0)).tolist()
                available[members] = False
                sets.append(members)
    return [np.sort(pool.columns[members]) for members in sets]


def _grow(seed: int, effects: np.ndarray, related: np.ndarray, available: np.ndarray, coverage: float) -> list[int]:
    """Add whichever related column helps most, until the sum is sure. Empty if it never is."""
    members = [seed]
    total = effects[seed].copy()
    allowed = related[seed] & available
    needed = coverage * total.size
    agreeing = np.count_nonzero(total > 0)
    allowed[seed] = False
    while agreeing < needed:
        choices = np.flatnonzero(allowed)[:_CHOICES]
        counts = np.bitwise_count(np.packbits(effects[choices] > -total, axis=1)).sum(axis=1, dtype=np.int64)
        # Each column helps less than the one before it, as a rule, so a set that cannot get there is given up.
        if (counts.max(initial=0) - agreeing) * np.count_nonzero(allowed) < needed - agreeing:
            return []
        best = int(choices[counts.argmax()])
        agreeing = counts.max()
        members.append(best)
        total += effects[best]
        allowed &= related[best]
        allowed[best] = False
    exact = effects[members].sum(axis=0, dtype=np.float64)
    terms = np.count_nonzero(effects[members], axis=0)  # with none left, a sum is zero whatever its rounding
    for column in members[::-1]:
        rest, left = exact - effects[column], terms - (effects[column] != 0)
        if np.count_nonzero((rest > 0) & (left > 0)) >= needed:
            members.remove(column)
            exact, terms = rest, left
    return members
