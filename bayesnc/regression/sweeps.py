"""A method's candidates, as sweeps: fits from one kind of start, over a shape γ and a penalty strength."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesnc.regression.grid import Axis, Overfit, Walk
from bayesnc.regression.training import Training
from bayesnc.solver.folded import descend_each
from bayesnc.solver.problem import Fits, empty_fits
from bayesnc.support.arrays import Floats

Grid = Sequence[float] | None
Settings = dict[str, float | str]

_NO_SHAPE = Axis.of([1.0])
#: Over dozens of entries the lasso's error is smooth, so there a small rise is a turn; and each entry costs more.
LASSO_OVERFIT = Overfit(error=1.002, extra=30)


class Sweep(ABC):
    """Candidates on a grid of shapes by strengths.

    The settings are stated for the full training set. On a fold they give the same penalty for each row.
    """

    shapes: Axis = _NO_SHAPE
    shape_walk = Walk(patience=1)
    strengths: Axis
    walk: Walk

    def __init__(self, full: Training) -> None:
        self.full = full
        # Just above λmax, so that rounding never decides whether the grid's first column enters.
        self.top = 1.001 * full.settled.working.path.lambda_max or 1.0

    @abstractmethod
    def fit(self, training: Training, shape: float, strengths: Floats, previous: Fits | None, trial: bool) -> Fits:
        """Fit some strengths. `previous` is what the last call gave for this training set and shape.

        A `trial` is only to be scored, so a fit that cannot win may be given up, as saturated.
        """

    @abstractmethod
    def settings(self, shape: float, strength: float) -> Settings:
        """A candidate's settings, under the names that users know."""


class LassoSweep(Sweep):
    """The lasso, at 24 values of λ to a decade."""

    walk = Walk(batch=4, patience=6, denser=1, overfit=LASSO_OVERFIT)

    def __init__(self, full: Training, lambdas: Grid = None) -> None:
        super().__init__(full)
        default = Axis.geometric(self.top, 24, self.top, self.top, self.top / 100, room=7)
        self.strengths = default if lambdas is None else Axis.of(lambdas, descending=True)

    def fit(self, training: Training, shape: float, strengths: Floats, previous: Fits | None, trial: bool) -> Fits:
        return training.working.path.at(strengths * (training.n / self.full.n))

    def settings(self, shape: float, strength: float) -> Settings:
        return {"lambda": strength}


@dataclass(frozen=True)
class FoldedPenalty:
    """MCP or SCAD: where its slope starts to fall, as a multiple of λ, and the least γ it allows."""

    knee: float
    least_gamma: float


FOLDED = {"mcp": FoldedPenalty(knee=0.0, least_gamma=1.0), "scad": FoldedPenalty(knee=1.0, least_gamma=2.0)}


class FoldedSweep(Sweep):
    """MCP or SCAD, down a path of λ for each γ. The shape is γ's excess over its least value."""

    shape_walk = Walk(patience=2)
    walk = Walk(batch=4, patience=4, onward_only=True, denser=1, overfit=LASSO_OVERFIT)

    def __init__(self, full: Training, penalty: FoldedPenalty, lasso_lambda: float) -> None:
        super().__init__(full)
        self.penalty = penalty
        self.shapes = Axis.geometric(1.0, 4, 0.1, 2.0, 100.0, room=3)
        self.strengths = Axis.geometric(self.top, 16, self.top, self.top, min(lasso_lambda, self.top / 10) / 2)

    def fit(self, training: Training, shape: float, strengths: Floats, previous: Fits | None, trial: bool) -> Fits:
        problem = training.working.problem
        fits = empty_fits(strengths.size, problem)
        if previous is not None:
            fits.coefs[0, : previous.columns.size] = previous.coefs[-1]
        gamma = self.penalty.least_gamma + shape
        descend_each(problem, self.penalty.knee, gamma, strengths / self.full.n, fits, np.empty(problem.xty.size))
        return fits

    def settings(self, shape: float, strength: float) -> Settings:
        return {"gamma": self.penalty.least_gamma + shape, "lambda": strength}
