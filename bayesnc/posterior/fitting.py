"""The posterior of a data set, from chains that start at different ECME modes."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from bayesnc.linalg.view import View
from bayesnc.penalties import penalty
from bayesnc.posterior.sampler import Sampling, sample
from bayesnc.posterior.summary import Posterior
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
#: Up to this many cells, rows are put in a standard order and their repeats merged.
_SMALL = 2**18


def fit_posterior(
    data: Data, settings: Sampling, watch: Callable[[Posterior], None] | None = None
) -> tuple[Posterior, View]:
    """Sample, and also give the standardised data. `data.scaling` must standardise."""
    assert data.scaling is not None
    training = _canonical(data).training()
    view = training.view
    starts = _modes(training, settings.chains)
    del training
    return sample(view, data.scaling.intercept, starts, settings, watch), view


def _canonical(data: Data) -> Data:
    """So that not even Monte Carlo error tells a weight from repeated rows, or one order of the rows from another."""
    if data.X.shape[0] * data.X.shape[1] > _SMALL:
        return data
    table = np.column_stack([data.y, data.X.toarray() if sparse.issparse(data.X) else data.X])
    weights = np.ones(len(table)) if data.weights is None else data.weights
    table = table[weights > 0]
    weights = weights[weights > 0]
    order = np.lexsort(table.T[::-1]) if np.unique(table[:, 0]).size < len(table) else np.argsort(table[:, 0])
    table = table[order]
    weights = weights[order]
    firsts = np.flatnonzero(np.append(True, (table[1:] != table[:-1]).any(axis=1)))
    return replace(data, X=table[firsts, 1:], y=table[firsts, 0], weights=np.add.reduceat(weights, firsts))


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
