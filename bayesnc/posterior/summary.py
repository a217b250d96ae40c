"""From the chains' stretches to what is reported, in the data's own units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bayesnc._released import pickled_at_top_level, with_current_fields
from bayesnc.linalg.view import View
from bayesnc.posterior.chain import Stretch
from bayesnc.posterior.diagnostics import FEWEST_EFFECTIVE, LARGEST_R_HAT, Diagnostics, diagnose
from bayesnc.posterior.draws import Draws
from bayesnc.posterior.target import Target
from bayesnc.support.arrays import Floats

#: A column is selected if its coefficient has one sign with this probability.
SELECTED = 0.9
#: The fitted values of at most this many rows, evenly spread, are watched for convergence.
_WATCHED_ROWS = 400
#: A noise below this share of y's standard deviation is the rounding error of a perfect fit.
_PERFECT = 1e-6


@pickled_at_top_level
@dataclass(frozen=True)
class Posterior:
    """The draws of all the chains, with their means, probabilities and diagnostics."""

    draws: Draws
    chains: int
    sweeps: int  #: of each chain, warm-up included
    coef: Floats
    intercept: float
    inclusion: Floats
    sign_probability: Floats
    log_prior_inclusion: Floats  #: log π of each draw
    diagnostics: Diagnostics  #: of σ, the fitted values and the selected coefficients

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_current_fields(state))

    @property
    def support(self) -> np.ndarray:
        """Which columns are selected."""
        return self.sign_probability >= SELECTED

    @property
    def sizes(self) -> Floats:
        """The number of non-zeros in each draw."""
        return np.diff(self.draws.coefs.indptr).astype(np.float64)

    def warning(self, option: str) -> str:
        """What to say if it has not converged. `option` sets the most sweeps."""
        r_hat, effective = self.diagnostics
        figures = f"R-hat {r_hat:.3f}, {effective:.0f} effective draws" if r_hat == r_hat else "too few draws to judge"
        return (
            f"the chains have not converged in {self.sweeps:,} sweeps ({figures}; the aim is {LARGEST_R_HAT} and "
            f"{FEWEST_EFFECTIVE}): raise {option}, or leave out nearly collinear columns"
        )

    @cached_property
    def size_settled(self) -> bool:
        """Inclusion probabilities depend on the size, and predictions hardly. 100 effective draws will do."""
        r_hat, effective = diagnose(self.sizes[None], self.chains)
        return Diagnostics(r_hat, 4 * effective).converged


def summarise(target: Target, chains: list[list[Stretch]], intercept: bool, seed: np.random.SeedSequence) -> Posterior:
    """The anchors' means and probabilities average the conditional ones of each sweep, which is less noisy."""
    view = target.view
    stretches = [stretch for chain in chains for stretch in chain]
    coefs = sparse.vstack([one.coefs for one in stretches], "csr")
    scalars = np.vstack([s.scalars for s in stretches])
    draws = _in_own_units(view, coefs, scalars[:, 0], intercept, np.random.default_rng(seed))

    def average(matrix: sparse.csr_array, values: Floats) -> Floats:
        return np.bincount(matrix.indices, values, view.matrix.p) / len(scalars)

    own = draws.coefs
    means = np.array([average(coefs, coefs.data), average(own, own.data != 0), average(own, own.data > 0)])
    means[:, target.anchors] = sum(one.sums for one in stretches) / sum(len(one.sweeps) for one in stretches)
    sign_probability = np.clip(np.maximum(means[2], means[1] - means[2]), 0.0, 1.0)
    rows = view.rows[:: -(-view.rows.size // _WATCHED_ROWS)]
    watched = [
        draws.means_at(view.matrix.columns(draws.used, rows).T),
        draws.of_columns(np.flatnonzero(sign_probability >= SELECTED)),
    ]
    # With nothing left but rounding error, σ has no distribution to converge to.
    if np.median(scalars[:, 0]) > _PERFECT:
        watched.append(draws.noise_sds)
    return Posterior(
        draws,
        len(chains),
        stretches[-1].sweeps[-1],
        *view.standardizer.restore(means[0]),
        inclusion=np.minimum(means[1], 1.0),
        sign_probability=sign_probability,
        log_prior_inclusion=scalars[:, 1],
        diagnostics=diagnose(np.vstack(watched), len(chains)),
    )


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
