"""The posterior of a data set."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesnc.posterior.chains.starts import far_apart
from bayesnc.posterior.likelihoods.base import Likelihood
from bayesnc.posterior.likelihoods.normal import NormalLikelihood
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.sampler import Sampling, Watch, sample
from bayesnc.solver.data import Data

#: Up to this many cells, rows are put in a standard order and their repeats merged.
_SMALL = 2**18


def fit_posterior(
    data: Data,
    settings: Sampling,
    watch: Watch | None = None,
    kind: type[Likelihood] = NormalLikelihood,
    prior: SupportPrior | None = None,
) -> tuple[Posterior, Likelihood]:
    """Sample, and also give the likelihood, which has the standardised data. `data.scaling` must standardise."""
    assert data.scaling is not None
    scaling = replace(data.scaling, held=prior.left_out(data.scaling.unpenalized) if prior else ())
    data = replace(_canonical(data), scaling=scaling)
    likelihood = kind(data.views()[0], scaling.intercept, prior)
    starts = far_apart(data, likelihood, settings.chains)
    return sample(likelihood, scaling.categories, starts, settings, watch), likelihood


def _canonical(data: Data) -> Data:
    """So that not even Monte Carlo error tells a weight from repeated rows, or one order of the rows from another."""
    if data.X.shape[0] * data.X.shape[1] > _SMALL:
        return data
    table = np.column_stack([data.y, data.X.toarray() if sparse.issparse(data.X) else data.X])
    weights = data.row_weights
    table = table[weights > 0]
    weights = weights[weights > 0]
    order = np.lexsort(table.T[::-1]) if np.unique(table[:, 0]).size < len(table) else np.argsort(table[:, 0])
    table = table[order]
    weights = weights[order]
    firsts = np.flatnonzero(np.append(True, (table[1:] != table[:-1]).any(axis=1)))
    return replace(data, X=table[firsts, 1:], y=table[firsts, 0], weights=np.add.reduceat(weights, firsts))
