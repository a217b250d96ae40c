"""The spike-and-slab lasso, over the rungs of its ladder. `solver/spike_slab_lasso.py` has its definition."""

from functools import lru_cache

from bayesnc.methods.base import Rival
from bayesnc.methods.grid import IN_LARGE_BATCHES, Axis
from bayesnc.methods.search import Settings, Space
from bayesnc.methods.spaces import SolverSpace
from bayesnc.methods.trial import Splits, Trial
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats


class SpikeSlabLasso(Rival):
    """The spike-and-slab lasso, on the rung of its ladder that tuning picks, or else on the last."""

    tune: bool = True

    @property
    def title(self) -> str:
        return "Spike-and-slab lasso"

    def candidates(self, trial: Trial) -> list[Space]:
        # With one candidate, no rows need be held out.
        return [LadderSpace((trial if self.tune else Trial(trial.data)).splits.branch(), self.tune)]


class LadderSpace(SolverSpace):
    """Every rung, from the last, which is the sparsest and so wins a tie; or the last alone."""

    inner_rule = IN_LARGE_BATCHES

    def __init__(self, splits: Splits, tune: bool) -> None:
        from bayesnc.solver.spike_slab_lasso import LADDER, climb

        super().__init__(splits)
        self._ladder = LADDER
        self.inner = Axis.of(LADDER if tune else LADDER[-1:], descending=True)
        self._climb = lru_cache(maxsize=64)(lambda working: climb(working.problem))

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, False

    def fit(self, training: Training, _: float, spikes: Floats, previous: Fits | None) -> Fits:
        return self._climb(training.working).part(self._ladder.searchsorted(spikes))

    def settings(self, _: float, spike: float) -> Settings:
        return {"lambda": spike}
