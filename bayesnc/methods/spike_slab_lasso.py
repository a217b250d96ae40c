"""The spike-and-slab lasso, over the rungs of its ladder. `solver/spike_slab_lasso.py` has its definition."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from bayesnc.methods.base import OwnGrid, Rival
from bayesnc.methods.grid import IN_LARGE_BATCHES, Axis
from bayesnc.methods.search import Space
from bayesnc.methods.spaces import SolverSpace
from bayesnc.methods.trial import Splits, Trial
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.support.fields import Positive

#: The authors' ladder ends at n, in the data's own units. Ours ends this many times higher, in units of y's size. To
#: keep noise out, λ₀ must be about √(2n log p) times y's size over σ, so that allows for an SNR of some hundreds.
_REACH = 100
_RUNGS_PER_DECADE = 24


class SpikeSlabLasso(Rival):
    """The spike-and-slab lasso, on the rung of its ladder that tuning picks, or else on the last.

    A rung is λ₀ over λ₁. With a user's own ladder λ₁ is 1, as its authors have it. Otherwise it is 1 for a y and a
    largest column of equal norm, so that their units do not matter.
    """

    tune: bool = True
    lambdas: OwnGrid[Annotated[Positive, Field(ge=1)]] | None = Field(default=None, alias="lambda")

    @property
    def title(self) -> str:
        return "Spike-and-slab lasso"

    def candidates(self, trial: Trial) -> list[Space]:
        # With one candidate, no rows need be held out.
        return [LadderSpace((trial if self.tune else Trial(trial.data)).splits.branch(), self)]


def usual_ladder(n: float) -> Floats:
    """Return the rungs 1, 2, ..., 100, and then rungs that are evenly spaced in their logarithm."""
    steps = np.arange(1, math.ceil(_RUNGS_PER_DECADE * math.log10(_REACH * max(n, 100) / 100)) + 1)
    return np.append(np.arange(1.0, 101.0), np.round(100 * 10 ** (steps / _RUNGS_PER_DECADE)))


class LadderSpace(SolverSpace):
    """Every rung, from the last, which is the sparsest and so wins a tie; or the last alone."""

    inner_rule = IN_LARGE_BATCHES

    def __init__(self, splits: Splits, method: SpikeSlabLasso) -> None:
        from bayesnc.solver.spike_slab_lasso import climb

        super().__init__(splits)
        self._is_given = bool(method.lambdas)
        self._ladder = ladder = np.array(method.lambdas or usual_ladder(self.full.n))
        self.inner = Axis.of(ladder if method.tune else ladder[-1:], descending=True)
        self._climb = lru_cache(maxsize=64)(lambda working, slab: climb(working.problem, ladder, slab))

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, self.inner.values[inner] > 1

    def fit(self, training: Training, _: float, spikes: Floats, previous: Fits | None) -> Fits:
        size = math.sqrt(training.working.problem.yty)
        slab = 1.0 if self._is_given or not size else training.view.standardizer.largest_norm / size or 1.0
        return self._climb(training.working, slab).part(self._ladder.searchsorted(spikes))
