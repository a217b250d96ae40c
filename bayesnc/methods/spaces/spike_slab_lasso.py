"""The spike-and-slab lasso's candidates: the rungs of its ladder."""

from functools import lru_cache

from bayesnc.methods.grid import Axis
from bayesnc.methods.spaces.base import Settings, Space
from bayesnc.solver.problem import Fits
from bayesnc.solver.spike_slab_lasso import LADDER, climb
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats


class LadderSpace(Space):
    """Every rung, from the last, which is the sparsest and so wins a tie; or the last alone."""

    def __init__(self, full: Training, tune: bool) -> None:
        super().__init__(full, "whole grid")
        self.inner = Axis.of(LADDER if tune else LADDER[-1:], descending=True)
        self._climb = lru_cache(maxsize=64)(lambda working: climb(working.problem))

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, False

    def fit(self, training: Training, _: float, spikes: Floats, previous: Fits | None) -> Fits:
        return self._climb(training.working).part(LADDER.searchsorted(spikes))

    def settings(self, _: float, spike: float) -> Settings:
        return {"lambda": spike}
