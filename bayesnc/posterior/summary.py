"""From the chains' stretches to what is reported, in the data's own units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bayesnc._released import pickled_at_top_level, with_current_fields
from bayesnc.linalg.scaling import Scaling
from bayesnc.linalg.view import View
from bayesnc.posterior.chains.chain import Stretch
from bayesnc.posterior.chains.target import Target
from bayesnc.posterior.contrasts import Categories, by_commonest, contrasted, unidentified
from bayesnc.posterior.diagnostics import Diagnostics, diagnose
from bayesnc.posterior.draws import Draws
from bayesnc.posterior.moves.metropolis import Move
from bayesnc.support.arrays import Floats

#: A column is selected if its coefficient has one sign with this probability.
SELECTED = 0.9
#: The fitted values of at most this many rows, evenly spread, are watched for convergence.
_WATCHED_ROWS = 400
#: A noise below this share of y's standard deviation is the rounding error of a perfect fit.
_PERFECT = 1e-12
#: Chains disagree on a column if the shares of their draws in which it has its sign differ by this much.
_DISAGREEMENT = 0.5
#: What is kept of the draws has at most about this many non-zeros, but at least this many draws.
_KEPT_NONZEROS = 1_000_000
_KEPT_DRAWS = 1000


@pickled_at_top_level
@dataclass(frozen=True)
class Posterior:
    """The draws of all the chains, with their means, probabilities and diagnostics.

    Draws and means are of the model's own coefficients, and predict. `reported` has those that are shown.
    """

    draws: Draws
    chains: int
    sweeps: int  #: of each chain, warm-up included
    coef: Floats
    intercept: float
    inclusion: Floats  #: for a level, that it differs from the reference. So too the next
    sign_probability: Floats
    log_prior_inclusion: Floats  #: log π of each draw
    diagnostics: Diagnostics  #: of σ, the fitted values and the coefficients that any chain selects
    categories: Categories = ()
    unidentified: tuple[int, ...] = ()
    disputed: tuple[int, ...] = ()  #: the columns on which the chains disagree
    acceptance: tuple[tuple[str, float], ...] = ()  #: for each move that was tried, the share that was accepted

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "reported"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_current_fields(state))

    @cached_property
    def reported(self) -> "Posterior":
        """With each level as its difference from its category's commonest."""
        if not self.categories:
            return self
        coef, gained = contrasted(sparse.csr_array(self.coef[None]), self.categories)
        draws = self.draws.contrasted(self.categories)
        return replace(self, draws=draws, coef=coef.toarray()[0], intercept=self.intercept + gained[0], categories=())

    @property
    def support(self) -> np.ndarray:
        """Which columns are selected."""
        return self.sign_probability >= SELECTED

    @property
    def sizes(self) -> Floats:
        """The number of non-zeros in each draw."""
        return np.diff(self.draws.coefs.indptr).astype(np.float64)

    @cached_property
    def size_settled(self) -> bool:
        """Inclusion probabilities depend on the size, and predictions hardly. 100 effective draws will do."""
        r_hat, effective = diagnose(self.sizes[None], self.chains)
        return Diagnostics(r_hat, 4 * effective).converged

    def coef_interval(self, level: float) -> Floats:
        """Central intervals of what is reported. One that is not identified has no ends."""
        ends = self.reported.draws.coef_interval(level)
        ends[list(self.unidentified)] = -np.inf, np.inf
        return ends

    def compact(self) -> "Posterior":
        """With large supports, every few draws of each chain. Means and probabilities are still those of all."""
        count = self.sizes.size
        step = int(min(np.ceil(self.draws.coefs.nnz / _KEPT_NONZEROS), count // _KEPT_DRAWS))
        if step < 2:
            return self
        kept = np.arange(count).reshape(self.chains, -1)[:, ::step].ravel()
        return replace(self, draws=self.draws.at(kept), log_prior_inclusion=self.log_prior_inclusion[kept])


def summarise(target: Target, chains: list[list[Stretch]], scaling: Scaling, seed: np.random.SeedSequence) -> Posterior:
    """The anchors' means and probabilities average the conditional ones of each sweep, which is less noisy."""
    view = target.view
    stretches = [stretch for chain in chains for stretch in chain]
    coefs = sparse.vstack([one.coefs for one in stretches], "csr")
    scalars = np.vstack([one.scalars for one in stretches])
    draws = _in_own_units(view, coefs, scalars[:, 0], scaling.intercept, np.random.default_rng(seed))
    categories = by_commonest(view, scaling.categories)
    flat = unidentified(view, categories)
    reported = draws.contrasted(categories)

    positive, negative = _signs_by_chain(reported.coefs, len(chains))
    positive[:, flat] = negative[:, flat] = 0.5
    means = np.array([coefs.mean(axis=0), (positive + negative).mean(axis=0), positive.mean(axis=0)])
    conditional = np.sum([one.sums for one in stretches], axis=0) / sum(len(one.sweeps) for one in stretches)
    is_plain = ~np.isin(target.anchors, [j for levels in categories for j in levels])
    means[0, target.anchors] = conditional[0]
    means[1:, target.anchors[is_plain]] = conditional[1:, is_plain]
    sign_probability = np.clip(np.maximum(means[2], means[1] - means[2]), 0.0, 1.0)

    rows = view.rows[:: -(-view.rows.size // _WATCHED_ROWS)]
    # A column that one chain selects is watched, though the others may bring its probability down to a quarter.
    selected = np.max([*positive, *negative, sign_probability], axis=0) >= SELECTED
    watched = [draws.means_at(view.matrix.columns(draws.used, rows).T), reported.of_columns(np.flatnonzero(selected))]
    # With nothing left but rounding error, σ has no distribution to converge to.
    if np.median(scalars[:, 0]) > _PERFECT:
        watched.append(draws.noise_sds)
    gaps = np.maximum(np.ptp(positive, axis=0), np.ptp(negative, axis=0))
    tally = np.sum([one.tally for one in stretches], axis=0)
    return Posterior(
        draws,
        len(chains),
        stretches[-1].sweeps[-1],
        *view.standardizer.restore(means[0]),
        inclusion=np.minimum(means[1], 1.0),
        sign_probability=sign_probability,
        log_prior_inclusion=scalars[:, 1],
        diagnostics=diagnose(np.vstack(watched), len(chains)),
        categories=categories,
        unidentified=flat,
        disputed=tuple(np.flatnonzero(selected & (gaps > _DISAGREEMENT)).tolist()),
        acceptance=tuple(
            (move.name.lower(), float(tally[move, 1] / tally[move, 0])) for move in Move if tally[move, 0]
        ),
    )


def _signs_by_chain(coefs: sparse.csr_array, chains: int) -> Floats:
    """The shares of the draws in which each column is positive, and negative: a row for each chain."""
    length, p = coefs.shape[0] // chains, coefs.shape[1]
    parts = [slice(*coefs.indptr[[first, first + length]]) for first in range(0, chains * length, length)]
    counts = [[np.bincount(coefs.indices[part], sign * coefs.data[part] > 0, p) for part in parts] for sign in (1, -1)]
    return np.array(counts) / length


def _in_own_units(view: View, coefs: sparse.csr_array, sds: Floats, intercept: bool, rng: np.random.Generator) -> Draws:
    """Given the rest, the unpenalised coefficients and the intercept are normal about their least-squares values."""
    standardizer = view.standardizer
    values = coefs.data * standardizer.inverse_scale[coefs.indices]
    own = sparse.csr_array((values, coefs.indices, coefs.indptr), coefs.shape)
    if not standardizer.y_varies:
        sds = np.zeros(sds.size)
    if (projection := standardizer.projection) is not None:
        count = projection.columns.size
        noise = rng.standard_normal((sds.size, count)) @ _inverse_root(view.unpenalized_columns)
        drawn = (
            projection.y_loadings - coefs @ projection.loadings.T + sds[:, None] * noise
        ) * projection.inverse_scale
        places = (np.repeat(np.arange(sds.size), count), np.tile(projection.columns, sds.size))
        own = own + sparse.csr_array((drawn.ravel(), places), coefs.shape)
    own = own * standardizer.y_scale
    sds = sds * standardizer.y_scale
    intercepts = standardizer.y_centre - own @ standardizer.centre
    if intercept:
        intercepts += sds / np.sqrt(view.n) * rng.standard_normal(sds.size)
    return Draws(own, intercepts, sds)


def _inverse_root(columns: Floats) -> Floats:
    """S with SᵀS = (FᵀF)⁺, for columns F given as rows: the spread of their least-squares coefficients."""
    values, vectors = np.linalg.eigh(columns @ columns.T)
    kept = values > 1e-14 * values.max()
    return vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T
