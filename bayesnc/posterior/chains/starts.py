"""Where the chains start: at ECME modes that are different explanations of y.

Chains that start together agree, whether or not they have missed a mode, and then R-hat sees nothing. So the second and
the third start may use none of the columns of those before them. Later ones are other modes on the first one's path.
"""

import math
from dataclasses import replace
from itertools import cycle

import numpy as np
from scipy.special import gammaln

from bayesnc.penalties import penalty
from bayesnc.solver.algorithms import ALGORITHMS
from bayesnc.solver.ecme import ecme_workspace, from_zero
from bayesnc.solver.lasso.screening import solve_exactly
from bayesnc.solver.model import Hyperparameters, Model
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Data, Training
from bayesnc.support.arrays import Floats

#: Modes are sought at this many weights to a decade, over this many decades below λmax...
_PER_DECADE = 4
_DECADES = 8
#: ...or until one has this many more non-zeros than twice the best's.
_BEYOND = 30
#: How many explanations with no column in common are sought.
_DISJOINT = 3


def far_apart(data: Data, training: Training, count: int) -> Floats:
    """A row of coefficients for each chain. `training` is all of `data`."""
    assert data.scaling is not None
    best, *others = _modes(training, count + 1)
    starts = [best]
    while len(starts) < min(count, _DISJOINT) and starts[-1].any():
        used = np.any(starts, axis=0)
        if not (training.view.standardizer.usable & ~used).any():
            break
        scaling = replace(data.scaling, held=tuple(np.flatnonzero(used).tolist()))
        starts.append(_modes(replace(data, scaling=scaling).training(), 1)[0])
    return np.array([*starts, *others][:count])


def _modes(training: Training, count: int) -> Floats:
    """Algorithm 1 from zero, at falling weights. Of its distinct supports, the best by the extended BIC."""
    p = training.p
    n = training.n
    hyper = Model(ALGORITHMS[1], penalty("log"), tol=1e-3, max_iter=50).hyperparameters(1.0, p)
    top = training.working.path.lambda_max
    yty = training.working.problem.yty
    found: dict[tuple[int, ...], tuple[float, Floats]] = {(): (0.0, np.zeros(0))}
    for step in range(1, _PER_DECADE * _DECADES + 1 if top else 0):
        fits = _mode(training, hyper, top * 10 ** (-step / _PER_DECADE))
        used = np.flatnonzero(fits.coefs[0])
        best = min(found, key=lambda support: found[support][0])
        if fits.status[0] == Status.SATURATED or used.size > 2 * len(best) + _BEYOND:
            break
        log_choices = gammaln(p + 1) - gammaln(used.size + 1) - gammaln(p - used.size + 1)
        score = n * math.log(max(fits.rss[0] / yty, 1e-12)) + used.size * math.log(n) + 2 * log_choices
        found.setdefault(tuple(fits.columns[used].tolist()), (score, fits.coefs[0, used]))
        if used.size == np.count_nonzero(training.view.standardizer.usable):
            break
    starts = np.zeros((count, training.view.matrix.p))
    for start, support in zip(starts, cycle(sorted(found, key=lambda support: found[support][0]))):
        start[list(support)] = found[support][1]
    return starts


def _mode(training: Training, hyper: Hyperparameters, lam: float) -> Fits:
    """The mode at the β_t that gives a zero the penalty weight λ."""

    def solve(_: int) -> Fits:
        working = training.working
        betas = np.array([hyper.numerator / lam])
        return from_zero(working.problem, training.workspace(ecme_workspace), hyper, betas, working.path)

    return solve_exactly([training], solve)[0]
