"""The data as the sampler takes them: an anchor set of columns that every sweep visits, and subsamples of the rest.

With very many columns, nearly all are zero in nearly every draw, and visiting them is most of the work. So a round of
sweeps visits the anchor set, the columns that are non-zero, and each other column with a chance ρ. The idea, and the
word anchor, are those of Jankowiak (2023), "Bayesian Variable Selection in a Million Dimensions".

The subsample is an auxiliary variable. A column outside the anchor set is in it with probability 1 if it is non-zero,
and ρ if it is zero. Given the subsample, then, the columns outside it are zero, and those in it have their odds of
being non-zero multiplied by 1/ρ. Drawing the subsample and sweeping are Gibbs steps on that joint law, so the chain
keeps the exact posterior, whatever the anchor set is. A good one only makes it mix faster.
"""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np
from numpy.random import Generator

from bayesnc.posterior.likelihoods.base import Likelihood, SparseFit
from bayesnc.posterior.state import Block
from bayesnc.solver.data import Data
from bayesnc.solver.problem import log_choices
from bayesnc.solver.training import WHOLE_COLUMNS
from bayesnc.support.arrays import Floats, Integers

#: Every column is an anchor if there are at most `WHOLE_COLUMNS`; or twice as many, with at most this many cells.
_SMALL = 2**21
#: A subsample has this many columns for each non-zero, but at most this many cells.
_PER_NONZERO = 8
_MOST_CELLS = 2**23
#: How many of the columns that are most correlated with a start's become anchors.
_CORRELATES = 4
#: With many columns: how many that each start's residual points to become anchors, and how many others are sampled.
_POINTED_TO = 96
_SAMPLED = 256


class Target:
    """The anchor set and the subsamples, for a likelihood and the chains' starts."""

    def __init__(self, likelihood: Likelihood, starts: Floats) -> None:
        self.likelihood = likelihood
        self.view = view = likelihood.sampled
        self._weights = likelihood.prior.scaled_weights(view.standardizer.usable)
        usable = np.flatnonzero(view.standardizer.usable)
        is_whole = usable.size <= WHOLE_COLUMNS * (2 if usable.size * view.rows.size <= _SMALL else 1)
        self.anchors = usable if is_whole else np.intersect1d(usable, _anchor_set(likelihood, starts))
        self.others = np.setdiff1d(usable, self.anchors, assume_unique=True)
        inverse_rate = max(self.others.size / _SAMPLED, 1.0)
        self.block = likelihood.block(self.anchors)._replace(inverse_sampling_rate=inverse_rate)

    def widen(self, nonzeros: float) -> None:
        """Make the subsamples large enough for supports of that size. From half of the columns, they take them all."""
        if not self.others.size:
            return
        most = _MOST_CELLS / self.view.rows.size
        size = min(_PER_NONZERO * nonzeros, most)
        inverse_rate = 1.0 if self.others.size <= min(2 * size, most) else self.others.size / max(size, 1.0)
        self.block = self.block._replace(inverse_sampling_rate=min(inverse_rate, self.block.inverse_sampling_rate))

    def with_subsample(self, held: Integers, rng: Generator) -> tuple[Block, Integers]:
        """A block of the anchors, the columns `held`, and each other with chance ρ; and which columns these are."""
        block = self.block
        count = rng.binomial(self.others.size, 1.0 / self.block.inverse_sampling_rate)
        drawn = self.others[rng.choice(self.others.size, count, replace=False, shuffle=False)]
        extra = np.concatenate([held, np.setdiff1d(drawn, held)])
        columns = self.view.columns(extra)
        wider = block._replace(
            columns=np.vstack([block.columns, columns]),
            squares=np.append(block.squares, np.einsum("ij,ij->i", columns, columns)),
            xty=np.append(block.xty, columns @ block.response),
            weights=np.append(block.weights, self._weights[extra]),
        )
        return wider, np.concatenate([self.anchors, extra])


def _anchor_set(likelihood: Likelihood, starts: Floats) -> Integers:
    """The starts' columns, their closest correlates, and what y and each start's residual point to."""
    view = likelihood.view
    support = np.flatnonzero(starts.any(axis=0))
    anchors = [support]
    probes = [(np.vstack([view.response, likelihood.residuals(support, starts[:, support])]), _POINTED_TO)]
    strongest = support[np.argsort(-np.abs(starts[:, support]).max(axis=0))[:_POINTED_TO]]
    probes += [(view.columns(strongest[at : at + 16]), _CORRELATES) for at in range(0, strongest.size, 16)]
    for vectors, count in probes:
        anchors += [np.argpartition(-np.abs(row), count)[:count].copy() for row in view.gradients(vectors)]
    return np.unique(np.concatenate(anchors))


# Where the chains start: at sparse fits that are different explanations of y.
#
# Chains that start together agree, whether or not they have missed a mode, and then R-hat sees nothing. So the second
# and the third start may use none of the columns of those before them, while any are left. Later ones are other fits on
# the first one's path. The likelihood supplies the fits: ECME modes for numbers, and the logistic lasso for two
# classes.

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
    """Pick the best of the path's distinct supports, by the extended BIC."""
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
    for start, (_, fit) in zip(starts, cycle(sorted(found.values(), key=lambda scored: scored[0]))):
        start[fit.columns] = fit.coefs
    return starts
