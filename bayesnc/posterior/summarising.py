"""From the chains' segments to what is reported, in the data's own units."""

import numpy as np
from numpy.random import SeedSequence
from scipy import sparse

from bayesnc.posterior.chain import Segment
from bayesnc.posterior.diagnostics import diagnose, watched_rows
from bayesnc.posterior.draws import Categories, by_commonest, unidentified
from bayesnc.posterior.likelihoods.base import Flat, Likelihood
from bayesnc.posterior.result import SELECTED, Posterior
from bayesnc.posterior.state import Move
from bayesnc.solver.linalg.view import View
from bayesnc.support.arrays import Floats, Integers

#: A noise below this share of y's standard deviation is the rounding error of a perfect fit.
_PERFECT = 1e-12
#: Chains disagree on a column if the shares of their draws in which it has its sign differ by this much.
_DISAGREEMENT = 0.5


def summarise(
    likelihood: Likelihood, anchors: Integers, chains: list[list[Segment]], categories: Categories, seed: SeedSequence
) -> Posterior:
    """The anchors' means and probabilities average the conditional ones of each sweep, which is less noisy."""
    view = likelihood.view
    segments = [segment for chain in chains for segment in chain]
    coefs = sparse.vstack([segment.coefs for segment in segments], "csr")
    scalars = np.vstack([segment.scalars for segment in segments])
    flat = likelihood.flat_draws(scalars, np.random.default_rng(seed))
    draws = likelihood.draws(*_in_own_units(likelihood.sampled, coefs, flat), scalars)
    categories = by_commonest(view, categories)
    unknown = unidentified(view, categories)
    reported = draws.contrasted(categories)

    positive, negative = _signs_by_chain(reported.coefs, len(chains))
    positive[:, unknown] = negative[:, unknown] = 0.5
    means = np.array([coefs.mean(axis=0), (positive + negative).mean(axis=0), positive.mean(axis=0)])
    sweeps = sum(len(segment.sweeps) for segment in segments)
    conditional = np.sum([segment.sums for segment in segments], axis=0) / sweeps
    is_plain = ~np.isin(anchors, [j for levels in categories for j in levels])
    means[0, anchors] = conditional[0]
    means[1:, anchors[is_plain]] = conditional[1:, is_plain]
    sign_probability = np.minimum(np.maximum(means[2], means[1] - means[2]), np.minimum(means[1], 1.0))

    rows = watched_rows(view.rows)
    # A column that one chain selects is watched, though the others may bring its probability down to a quarter.
    selected = np.max([*positive, *negative, sign_probability], axis=0) >= SELECTED
    shown = np.union1d(np.flatnonzero(selected), np.setdiff1d(view.standardizer.unpenalized, unknown)).astype(np.int64)
    watched = [draws.means_at(view.matrix.columns(draws.used, rows).T), reported.of_columns(shown)]
    watched.append(reported.intercepts)
    # With nothing left but rounding error, σ has no distribution to converge to.
    if np.median(scalars[:, 0]) > _PERFECT:
        watched += draws.parameters.values()
    flat_means = Flat(np.zeros(1), np.zeros_like(flat.unpenalized[:1]), True)
    if not flat.is_centred:
        flat_means = Flat(flat.intercepts.mean(keepdims=True), flat.unpenalized.mean(axis=0, keepdims=True), True)
    coef, intercept = _in_own_units(likelihood.sampled, sparse.csr_array(means[:1]), flat_means)
    log_x = np.log(max(view.standardizer.usable.sum(), 1)) + scalars[:, 1] + scalars[:, 2]
    gaps = np.maximum(np.ptp(positive, axis=0), np.ptp(negative, axis=0))
    tally = np.sum([segment.tally for segment in segments], axis=0)
    return Posterior(
        draws,
        len(chains),
        segments[-1].sweeps[-1],
        coef.toarray()[0],
        float(intercept[0]),
        inclusion=np.minimum(means[1], 1.0),
        sign_probability=sign_probability,
        log_prior_inclusion=scalars[:, 1],
        diagnostics=diagnose(np.vstack(watched), len(chains)),
        prediction_error=_error_between_chains(watched[0], len(chains)),
        categories=categories,
        unidentified=unknown,
        near_bound=float(np.mean(log_x > likelihood.largest_log_x - np.log(10))),
        disputed=tuple(np.flatnonzero(selected & (gaps > _DISAGREEMENT)).tolist()),
        acceptance=tuple((own.name.lower(), float(tally[own, 1] / tally[own, 0])) for own in Move if tally[own, 0]),
    )


def _error_between_chains(values: Floats, chains: int) -> float:
    """The standard error of the rows' means over their standard deviation, each as a root mean square over the rows."""
    centred = values - values.mean(axis=1, keepdims=True)
    if chains < 2 or not (size := np.abs(centred).max()):
        return np.nan
    by_chain = centred.reshape(len(values), chains, -1) / size
    return float(np.sqrt(np.mean(by_chain.mean(axis=2) ** 2) / (chains - 1) / np.mean(by_chain**2)))


def _signs_by_chain(coefs: sparse.csr_array, chains: int) -> Floats:
    """The shares of the draws in which each column is positive, and negative: a row for each chain."""
    length, p = coefs.shape[0] // chains, coefs.shape[1]
    parts = [slice(*coefs.indptr[[first, first + length]]) for first in range(0, chains * length, length)]
    counts = [[np.bincount(coefs.indices[part], sign * coefs.data[part] > 0, p) for part in parts] for sign in (1, -1)]
    return np.array(counts) / length


def _in_own_units(view: View, coefs: sparse.csr_array, flat: Flat) -> tuple[sparse.csr_array, Floats]:
    """Rows of coefficients, with the unpenalised ones filled in; and their intercepts."""
    standardizer = view.standardizer
    values = coefs.data * standardizer.inverse_scale[coefs.indices]
    own = sparse.csr_array((values, coefs.indices, coefs.indptr), coefs.shape)
    if (projection := standardizer.projection) is not None:
        count, width = flat.unpenalized.shape
        drawn = (projection.y_loadings - coefs @ projection.loadings.T + flat.unpenalized) * projection.inverse_scale
        columns = np.tile(projection.columns, count).astype(np.int32)
        offsets = np.arange(0, drawn.size + 1, width, dtype=np.int32)
        own = own + sparse.csr_array((drawn.ravel(), columns, offsets), coefs.shape)
    own = own * standardizer.y_scale
    return own, standardizer.y_centre - own @ standardizer.centre + flat.intercepts * standardizer.y_scale
