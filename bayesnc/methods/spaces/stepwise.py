"""The candidates of forward stepwise regression and of best subset, over the number of columns."""

from functools import cache

import numpy as np

from bayesnc.methods.grid import Axis
from bayesnc.methods.spaces.base import PilotLasso, Settings, Space
from bayesnc.solver.problem import Fits, Status, unchecked_fits
from bayesnc.solver.subsets.best import BestSubsets
from bayesnc.solver.subsets.stepwise import ForwardSelection
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats


class StepwiseSpace(Space):
    """Forward stepwise regression."""

    def __init__(self, full: Training) -> None:
        super().__init__(full, "stepwise")
        steps = np.arange(full.working.problem.max_nonzeros + 1.0)
        self.inner = Axis(steps, core=range(steps.size), begin=0)
        self._selection = cache(ForwardSelection)

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, inner < self.full.p

    def fit(self, training: Training, _: float, values: Floats, previous: Fits | None) -> Fits:
        selection = self._selection(training)
        coefs = selection.coefs(values.astype(int).tolist())
        fits = unchecked_fits(selection.columns[selection.entered(coefs.shape[1])], coefs)
        fits.status[values > training.working.problem.max_nonzeros] = Status.SATURATED
        return fits

    def settings(self, _: float, value: float) -> Settings:
        return {"steps": int(value)}


class BestSubsetSpace(StepwiseSpace):
    """Best subset."""

    def __init__(self, full: Training, pilot: PilotLasso) -> None:
        super().__init__(full)
        # The search and the refit each have a branch of a training set, and with one origin they have one answer.
        self._best: dict[object, BestSubsets] = {}
        self._pilot = pilot

    def _of(self, training: Training) -> BestSubsets:
        if training.origin not in self._best:
            self._best[training.origin] = BestSubsets(training, self._pilot.subsets(training, self.full))
        return self._best[training.origin]

    def fit(self, training: Training, _: float, values: Floats, previous: Fits | None) -> Fits:
        fits = unchecked_fits(*self._of(training).coefs(values.astype(int).tolist()))
        fits.status[values > training.working.problem.max_nonzeros] = Status.SATURATED
        return fits

    def settings(self, _: float, value: float) -> Settings:
        return {"size": int(value), "exact": bool(value <= self._of(self.full.branch()).exact_up_to)}
