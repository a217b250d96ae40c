"""Forward stepwise regression and best subset: least squares on some columns, tuned over their number."""

from functools import cache
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from bayesnc.methods.base import OwnGrid, Rival
from bayesnc.methods.grid import TO_OVERFIT, Axis, Grid
from bayesnc.methods.lasso import Pilot, pilot_of
from bayesnc.methods.search import Settings, Space
from bayesnc.methods.spaces import SolverSpace
from bayesnc.methods.trial import Splits, Trial
from bayesnc.solver.problem import Fits, Status, unchecked_fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.fields import Whole

if TYPE_CHECKING:
    from bayesnc.solver.subsets.best import BestSubsets


Size = Annotated[Whole, Field(ge=0)]


class Stepwise(Rival):
    """Forward stepwise least squares."""

    steps: OwnGrid[Size] | None = None

    def candidates(self, trial: Trial) -> list[Space]:
        return [StepwiseSpace(trial.splits.branch(), self.steps)]


class BestSubset(Rival):
    """Least squares on the best columns of each number."""

    size: OwnGrid[Size] | None = None

    def candidates(self, trial: Trial) -> list[Space]:
        return [BestSubsetSpace(pilot_of(trial), self.size)]


class StepwiseSpace(SolverSpace):
    """Forward stepwise regression."""

    inner_rule = TO_OVERFIT

    def __init__(self, splits: Splits, sizes: Grid = None) -> None:
        from bayesnc.solver.subsets.best import ForwardSelection

        super().__init__(splits)
        steps = np.arange(self.full.max_nonzeros + 1.0)
        self.inner = Axis.of(sizes) if sizes else Axis(steps, core=range(steps.size), begin=0)
        self._selection = cache(ForwardSelection)

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, inner < self.full.p

    def fit(self, training: Training, _: float, values: Floats, previous: Fits | None) -> Fits:
        fits = unchecked_fits(*self._coefs(training, np.minimum(values, self.full.max_nonzeros).astype(int).tolist()))
        fits.status[values > training.max_nonzeros] = Status.SATURATED
        return fits

    def _coefs(self, training: Training, sizes: list[int]) -> tuple[Integers, Floats]:
        """Return the columns that are used, and a row of their coefficients for each size."""
        selection = self._selection(training)
        coefs = selection.coefs(sizes)
        return selection.columns[selection.entered(coefs.shape[1])], coefs

    def settings(self, _: float, value: float) -> Settings:
        return {"steps": int(value)}


class BestSubsetSpace(StepwiseSpace):
    """Best subset."""

    def __init__(self, pilot: Pilot, sizes: Grid = None) -> None:
        super().__init__(pilot.splits.branch(), sizes)
        # The search and the refit each have a branch of a training set, and with one origin they have one answer.
        self._best: dict[object, BestSubsets] = {}
        self._pilot = pilot

    def _of(self, training: Training) -> "BestSubsets":
        from bayesnc.solver.subsets.best import BestSubsets

        if training.origin not in self._best:
            self._best[training.origin] = BestSubsets(training, self._pilot.subsets(training))
        return self._best[training.origin]

    def _coefs(self, training: Training, sizes: list[int]) -> tuple[Integers, Floats]:
        return self._of(training).coefs(sizes)

    def settings(self, _: float, value: float) -> Settings:
        return {"size": int(value), "exact": bool(value <= self._of(self.full.branch()).exact_up_to)}
