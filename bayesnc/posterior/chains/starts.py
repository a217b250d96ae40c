"""Where the chains start: at sparse fits that are different explanations of y.

Chains that start together agree, whether or not they have missed a mode, and then R-hat sees nothing. So the second and
the third start may use none of the columns of those before them, while any are left. Later ones are other fits on the
first one's path. The likelihood supplies the fits: ECME modes for numbers, and the logistic lasso for two classes.
"""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from bayesnc.posterior.likelihoods.base import Likelihood, SparseFit
from bayesnc.solver.data import Data
from bayesnc.solver.problem import log_choices
from bayesnc.support.arrays import Floats

#: A path is followed until a fit has this many more non-zeros than twice the best's.
_BEYOND = 30
#: How many explanations with no column in common are sought.
_DISJOINT = 3


def far_apart(data: Data, likelihood: Likelihood, count: int) -> Floats:
    """A row of coefficients for each chain."""
    usable = likelihood.view.standardizer.usable
    n = likelihood.view.n
    best, *others = _best(likelihood.candidates(data, ()), n, usable, count + 1)
    starts = [best]
    while len(starts) < min(count, _DISJOINT) and starts[-1].any():
        used = np.any(starts, axis=0)
        if not (usable & ~used).any():
            break
        starts.append(_best(likelihood.candidates(data, tuple(np.flatnonzero(used).tolist())), n, usable & ~used, 1)[0])
    return np.array([*starts, *others][:count])


def _best(path: Iterator[SparseFit], n: float, usable: np.ndarray, count: int) -> Floats:
    """Of the path's distinct supports, the best by the extended BIC."""
    p = int(usable.sum())
    found: dict[frozenset[int], tuple[float, SparseFit]] = {}
    for fit in path:
        size = fit.columns.size
        if found and size > 2 * len(min(found, key=lambda support: found[support][0])) + _BEYOND:
            break
        score = fit.deviance + size * math.log(n) + 2 * float(log_choices(p, size))
        support = frozenset(fit.columns.tolist())
        before = found.get(support, (math.inf,))[0]
        if score < before:
            found[support] = score, fit
        if size == p and score > before - 1:
            break
    starts = np.zeros((count, usable.size))
    for start, (_, fit) in zip(starts, cycle(sorted(found.values(), key=lambda one: one[0]))):
        start[fit.columns] = fit.coefs
    return starts
