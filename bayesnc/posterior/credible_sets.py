"""Credible sets: correlated columns that very probably hold an effect, though no one of them may.

The idea is that of Wang, Sarkar, Carbonetto and Stephens (2020), for SuSiE. Here a set is sure if the sum of its
columns' effects has one sign in nearly all the draws. Sets are found greedily, so a set need not be the smallest.
"""

import numpy as np

from bayesnc.linalg.view import View
from bayesnc.posterior.draws import Draws
from bayesnc.support.arrays import Floats, Integers

#: Every two columns of a set have at least this absolute correlation.
_CORRELATED = 0.5
#: A set's summed effect has one sign in this share of the draws.
_SURE = 0.95
#: Columns are considered, up to this many, if they have their commoner sign in this share of the draws.
_MOST_CONSIDERED = 500
_CONSIDERED = 0.005
#: A set is grown only from a column that has its sign this often, and only to this size.
_SEED = 0.05
_LARGEST = 30
#: It is grown from this many related columns, the likeliest. The search ends after this many seeds in a row fail.
_CHOICES = 48
_FAILURES = 20


def credible_sets(view: View, draws: Draws, sign_probability: Floats) -> list[Integers]:
    """Disjoint sets, each grown from the likeliest column left, and pruned. Unpenalised columns are in none."""
    pool = np.flatnonzero((sign_probability >= _CONSIDERED) & view.standardizer.usable)
    pool = pool[np.argsort(-sign_probability[pool], kind="stable")[:_MOST_CONSIDERED]]
    products = view.cross_products(pool)[:-1, :-1]
    correlations = products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    effects = draws.of_columns(pool) / view.standardizer.inverse_scale[pool, None]
    effects = (effects / (np.abs(effects).max(initial=0.0) or 1.0)).astype(np.float32)
    signs = np.where((effects > 0).sum(axis=1) >= (effects < 0).sum(axis=1), 1, -1)
    effects *= signs[:, None]
    # Signs are aligned if two columns push the fitted values the same way.
    related = correlations * np.outer(signs, signs) >= _CORRELATED

    available = sign_probability[pool] < _SURE
    sets = [[int(alone)] for alone in np.flatnonzero(~available)]
    failures = 0
    for seed in np.flatnonzero(sign_probability[pool] >= _SEED).tolist():
        if available[seed] and failures < _FAILURES:
            members = _grow(seed, effects, related, available)
            if members:
                available[members] = False
                sets.append(members)
                failures = 0
            else:
                failures += 1
    return [np.sort(pool[members]) for members in sets]


def _grow(seed: int, effects: np.ndarray, related: np.ndarray, available: np.ndarray) -> list[int]:
    """Add whichever related column helps most, until the sum is sure. Empty if it never is."""
    members = [seed]
    total = effects[seed].copy()
    allowed = related[seed] & available
    needed = _SURE * total.size
    agreeing = np.count_nonzero(total > 0)
    allowed[seed] = False
    allowed[np.flatnonzero(allowed)[_CHOICES:]] = False
    while agreeing < needed:
        choices = np.flatnonzero(allowed)
        counts = np.bitwise_count(np.packbits(effects[choices] > -total, axis=1)).sum(axis=1, dtype=np.int64)
        # Each column helps less than the one before it, as a rule, so a set that cannot get there is given up.
        if (counts.max(initial=0) - agreeing) * min(_LARGEST - len(members), choices.size) < needed - agreeing:
            return []
        best = int(choices[counts.argmax()])
        agreeing = counts.max()
        members.append(best)
        total += effects[best]
        allowed &= related[best]
        allowed[best] = False
    for column in members[::-1]:
        rest = [other for other in members if other != column]
        if np.count_nonzero(effects[rest].sum(axis=0) > 0) >= needed:
            members = rest
    return members
