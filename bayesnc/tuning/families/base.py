"""A method's candidates, as sweeps: fits from one kind of start, over a shape γ and a penalty strength."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesnc.solver.concave import descend_each
from bayesnc.solver.problem import Fits, empty_fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.tuning.grid import Axis, Overfit, Walk

Grid = Sequence[float] | None
Settings = dict[str, float | str]

_NO_SHAPE = Axis.of([1.0])
#: Over dozens of entries the lasso's error is smooth, so there a small rise is a turn; and each entry costs more.
LASSO_OVERFIT = Overfit(error=1.002, extra=30)
#: With so few columns, a call costs more than the fits in it.
FEW_COLUMNS = 64
_LARGE_LASSO = 100
#: Two methods' errors on the same rows differ by about this factor from luck alone.
_LUCK = 1.05


class Anchor(NamedTuple):
    """The tuned lasso, which places the other sweeps' grids, sets their bar, and is a start."""

    level: float  #: its λ
    nonzeros: float
    error: float

    @property
    def bar(self) -> float:
        """What a method that can come near the lasso should reach."""
        return _LUCK * self.error

    def fit(self, training: Training, full: Training) -> Fits:
        """The same lasso on a fold."""
        return training.settled.working.path.at(np.array([self.level * (training.n / full.n)]))


class Sweep(ABC):
    """Candidates on a grid of shapes by strengths.

    The settings are stated for the full training set. On a fold they give the same penalty for each row.
    """

    shapes: Axis = _NO_SHAPE
    shape_walk = Walk(patience=1)
    strengths: Axis
    walk: Walk
    #: An error that it should be able to reach. Until it has, its search takes no short cut.
    bar = math.inf
    #: It is followed beyond its core for as long as there is doubt, because the other sweeps are placed by it.
    is_path = False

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
    is_path = True

    def __init__(self, full: Training, lambdas: Grid = None) -> None:
        super().__init__(full)
        # A column in small units enters as much later as it is shorter than the longest.
        room = 7 + int(math.log10(full.view.units.disparity))
        default = Axis.geometric(self.top, 24, self.top, self.top, self.top / 100, room)
        if full.p <= FEW_COLUMNS:
            self.bar, self.walk = 0.0, replace(self.walk, batch=48)  # the whole path costs next to nothing
        else:
            self.bar = _LUCK**2 * _least_squares_error(full)
        if full.view.matrix.is_sparse and not full.working.complete:
            self.walk = replace(self.walk, batch=1)  # a pass over X then costs less than a fit too many
        self.strengths = default if lambdas is None else Axis.of(lambdas, descending=True)

    def fit(self, training: Training, shape: float, strengths: Floats, previous: Fits | None, trial: bool) -> Fits:
        return training.working.path.at(strengths * (training.n / self.full.n))

    def settings(self, shape: float, strength: float) -> Settings:
        return {"lambda": strength}


def _least_squares_error(training: Training) -> float:
    """The error that least squares is expected to have, but at most twice its noise variance; infinite if unknown."""
    problem, spare = training.working.problem, training.freedom - training.p
    if not training.working.complete or spare < 2:
        return math.inf
    norms = np.where(problem.norms > 0, problem.norms, 1.0)
    correlations = problem.gram[:-1, :-1] / np.outer(norms, norms) + 1e-12 * np.eye(norms.size)
    explained = float(problem.xty / norms @ np.linalg.solve(correlations, problem.xty / norms))
    inflation = training.freedom / spare
    return float(max(problem.yty - explained, 1e-9 * problem.yty) / training.n * inflation * min(inflation, 2.0))


@dataclass(frozen=True)
class FoldedPenalty:
    """MCP or SCAD: where its slope starts to fall, as a multiple of λ, and the least γ it allows."""

    knee: float
    least_gamma: float


FOLDED = {"mcp": FoldedPenalty(knee=0.0, least_gamma=1.0), "scad": FoldedPenalty(knee=1.0, least_gamma=2.0)}


class FoldedSweep(Sweep):
    """MCP or SCAD, along a path of λ for each γ. The shape is γ's excess over its least value.

    The usual path goes down from λmax. It can take a neighbour for a true column early, and never let it go. So
    another starts at the tuned lasso and comes up, shedding columns, as ECME's chain does.
    """

    shape_walk = Walk(patience=2)
    #: One entry can bring its error down at any point, so only a fit that has overfitted ends the walk.
    walk = Walk(batch=4, margin=math.inf, onward_only=True, denser=1, overfit=LASSO_OVERFIT)

    def __init__(self, full: Training, penalty: FoldedPenalty, lasso: Anchor, start: str) -> None:
        super().__init__(full)
        self.penalty, self.lasso, self.start, self.bar = penalty, lasso, start, lasso.bar
        self.shapes = Axis.geometric(1.0, 4, 0.1, 2.0, 100.0, room=3)
        if start == "zero":
            self.strengths = Axis.geometric(self.top, 16, self.top, self.top, min(lasso.level, self.top / 10) / 2)
        else:
            # Below the lasso's λ the fits are the densest and by far the slowest, which a large lasso cannot afford.
            first = lasso.level * (0.5 if lasso.nonzeros <= _LARGE_LASSO else 1.5)
            self.strengths = Axis.geometric(self.top, 16, min(first, self.top / 2), first, self.top)
            self.walk, self.shape_walk = Walk(onward_only=True, denser=-1), Walk(patience=1, flat=0.003)

    def fit(self, training: Training, shape: float, strengths: Floats, previous: Fits | None, trial: bool) -> Fits:
        problem = training.working.problem
        fits = empty_fits(strengths.size, problem)
        if previous is None and self.start != "zero":
            previous = self.lasso.fit(training, self.full)
        if previous is not None:
            fits.coefs[0, : previous.columns.size] = previous.coefs[-1]
        gamma = self.penalty.least_gamma + shape
        descend_each(problem, training.working.active, self.penalty.knee, gamma, strengths / self.full.n, fits)
        return fits

    def settings(self, shape: float, strength: float) -> Settings:
        return {"gamma": self.penalty.least_gamma + shape, "lambda": strength, "start": self.start}
