"""Groups of correlated columns that surely hold an effect, though no one of them may be sure to."""

import numpy as np

from bayesnc.linalg.view import View
from bayesnc.posterior.draws import Draws
from bayesnc.support.arrays import Floats, Integers

#: Every two columns of a group have at least this absolute correlation.
_CORRELATED = 0.5
#: A group's summed effect has one sign in this share of the draws.
_SURE = 0.95
#: Columns are considered, up to this many, if they have their commoner sign in this share of the draws.
_MOST_CONSIDERED, _CONSIDERED = 500, 0.005
#: A group is grown only from a column that has its sign this often, and only to this size.
_SEED, _LARGEST = 0.05, 30
#: It is grown from this many related columns, the likeliest. The search ends after this many seeds in a row fail.
_CHOICES, _FAILURES = 48, 20


def credible_sets(view: View, draws: Draws, sign_probability: Floats) -> list[Integers]:
    """Disjoint groups, each grown from the likeliest column left, and pruned. Unpenalised columns are in none."""
    pool = np.flatnonzero((sign_probability >= _CONSIDERED) & (view.units.gain > 0))
    pool = pool[np.argsort(-sign_probability[pool], kind="stable")[:_MOST_CONSIDERED]]
    products = view.cross_products(pool)[:-1, :-1]
    correlations = products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    effects = draws.of_columns(pool) / view.units.gain[pool, None]
    effects = (effects / (np.abs(effects).max(initial=0.0) or 1.0)).astype(np.float32)
    signs = np.where((effects > 0).sum(axis=1) >= (effects < 0).sum(axis=1), 1, -1)
    effects *= signs[:, None]
    # Signs are aligned if two columns push the fitted values the same way.
    related = correlations * np.outer(signs, signs) >= _CORRELATED

    free = sign_probability[pool] < _SURE
    groups, failures = [[int(alone)] for alone in np.flatnonzero(~free)], 0
    for seed in np.flatnonzero(sign_probability[pool] >= _SEED).tolist():
        if free[seed] and failures < _FAILURES:
            group = _grow(seed, effects, related, free)
            free[group], failures = False, 0 if group else failures + 1
            groups += [group] * bool(group)
    return [np.sort(pool[group]) for group in groups]


def _grow(seed: int, effects: np.ndarray, related: np.ndarray, free: np.ndarray) -> list[int]:
    """Add whichever related column helps most, until the sum is sure. Empty if it never is."""
    group, total, allowed = [seed], effects[seed].copy(), related[seed] & free
    needed, agreeing = _SURE * total.size, np.count_nonzero(total > 0)
    allowed[seed] = False
    allowed[np.flatnonzero(allowed)[_CHOICES:]] = False
    while agreeing < needed:
        choices = np.flatnonzero(allowed)
        counts = np.bitwise_count(np.packbits(effects[choices] > -total, axis=1)).sum(axis=1, dtype=np.int64)
        # Each column helps less than the one before it, as a rule, so a group that cannot get there is given up.
        if (counts.max(initial=0) - agreeing) * min(_LARGEST - len(group), choices.size) < needed - agreeing:
            return []
        best, agreeing = int(choices[counts.argmax()]), counts.max()
        group.append(best)
        total += effects[best]
        allowed &= related[best]
        allowed[best] = False
    for column in group[::-1]:
        rest = [other for other in group if other != column]
        if np.count_nonzero(effects[rest].sum(axis=0) > 0) >= needed:
            group = rest
    return group
