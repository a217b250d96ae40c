"""Whether what is reported has converged, by the rank-normalised R-hat and bulk effective size of arviz-stats."""

from typing import NamedTuple

import numpy as np

from bayesnc._released import pickled_at_top_level
from bayesnc.support.arrays import Floats

LARGEST_R_HAT = 1.05
FEWEST_EFFECTIVE = 400
#: Those statistics sort the draws, so they are computed for this many quantities: the slowest, by batch means.
_EXAMINED = 24
_FIRST = 4
_BATCHES = 16


@pickled_at_top_level
class Diagnostics(NamedTuple):
    """The worst of some quantities."""

    r_hat: float
    effective_draws: float

    @property
    def converged(self) -> bool:
        """NaN, from too few draws, is not."""
        return self.r_hat <= LARGEST_R_HAT and self.effective_draws >= FEWEST_EFFECTIVE

    def in_words(self) -> str:
        """Beside the limits."""
        if np.isnan(self.r_hat):
            return "too few draws to judge"
        aim = f"the aim is at most {LARGEST_R_HAT}, and at least {FEWEST_EFFECTIVE}"
        return f"R-hat {self.r_hat:.3f} and {self.effective_draws:,.0f} effective draws ({aim})"


def diagnose(values: Floats, chains: int) -> Diagnostics:
    """Of the quantities in the rows, each with one chain's draws after another's. Constant ones have converged."""
    from arviz_stats.base import array_stats

    # R-hat needs two chains, so a single one is cut in half.
    chains, length = max(chains, 2), values.shape[1] // max(chains, 2)
    if length < _BATCHES:
        return Diagnostics(np.nan, np.nan)
    values = values[np.ptp(values, axis=1) > 0, : chains * length]
    if not len(values):
        return Diagnostics(1.0, float(chains * length))
    values = (values - values.mean(axis=1, keepdims=True)) / np.ptp(values, axis=1, keepdims=True)
    values = values.reshape(len(values), chains, length)
    batches = values[:, :, : length - length % _BATCHES].reshape(len(values), chains * _BATCHES, -1).mean(axis=2)
    slowest = values[np.argsort(batches.var(axis=1) / values.var(axis=(1, 2)))[-_EXAMINED:]]
    found = Diagnostics(1.0, np.inf)
    # If the very slowest have not converged, the rest need no look. Gain: a failed check is 5 times as fast.
    for some in (slowest[-_FIRST:], slowest[:-_FIRST]):
        if len(some) and found.converged:
            with np.errstate(divide="ignore", invalid="ignore"):
                r_hat = float(np.nanmax([found.r_hat, *array_stats.rhat(some)]))
                found = Diagnostics(r_hat, float(np.nanmin([found.effective_draws, *array_stats.ess(some)])))
    return found
