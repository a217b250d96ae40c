"""The candidates of MCP and SCAD."""

import math

from bayesnc.solver.concave import ConcavePenalty, concave_path, descent_workspace
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.tuning.families.base import LASSO_OVERFIT, Family, Grid, PilotLasso, Settings
from bayesnc.tuning.grid import Axis
from bayesnc.tuning.stopping import StoppingRule

_LAMBDAS_PER_DECADE = 16
#: The path that comes up from the pilot lasso begins at this multiple of its λ, where no true column is yet missing.
_FIRST_LAMBDA = 0.5
#: Fits below the lasso's λ are the densest and by far the slowest. If it has more non-zeros than this...
_LARGE_LASSO = 100
#: ...that path begins at this multiple instead.
_FIRST_LAMBDA_IF_LARGE = 1.5


class ConcaveFamily(Family):
    """MCP or SCAD, along a path of λ for each γ. The outer grid is of γ's excess over its least value.

    The usual path goes down from λmax. It can take a neighbour for a true column early, and never let it go. So
    another starts at the pilot lasso and comes up, dropping columns, as ECME's chain does.
    """

    outer_rule = StoppingRule(patience=2)
    #: One entry can bring its error down at any point, so only a fit that has overfitted ends the walk.
    inner_rule = StoppingRule(batch=4, margin=math.inf, chained=True, denser=1, overfit=LASSO_OVERFIT)

    def __init__(
        self, full: Training, penalty: ConcavePenalty, pilot: PilotLasso, start: str, gammas: Grid = None
    ) -> None:
        super().__init__(full)
        self.penalty = penalty
        self.pilot = pilot
        self.start = start
        self.reference_error = pilot.reference_error
        self.outer = Axis.geometric(1.0, per_decade=4, first=0.1, begin=2.0, last=100.0, room=3)
        if gammas is not None:
            self.outer = Axis.of(gamma - penalty.least_gamma for gamma in gammas)
        top = self.top
        if start == "zero":
            self.inner = Axis.geometric(top, _LAMBDAS_PER_DECADE, top, top, min(pilot.lam, top / 10) / 2)
        else:
            first = pilot.lam * (_FIRST_LAMBDA if pilot.nonzeros <= _LARGE_LASSO else _FIRST_LAMBDA_IF_LARGE)
            self.inner = Axis.geometric(top, _LAMBDAS_PER_DECADE, min(first, top / 2), first, top)
            self.inner_rule = StoppingRule(chained=True, denser=-1)
            self.outer_rule = StoppingRule(patience=1, flat=0.003)

    def fit(self, training: Training, gamma: float, values: Floats, previous: Fits | None) -> Fits:
        if previous is None and self.start != "zero":
            previous = self.pilot.fit(training, self.full)
        work = training.workspace(descent_workspace)
        gamma += self.penalty.least_gamma
        return concave_path(training.working.problem, work, self.penalty, gamma, values / self.full.n, previous)

    def settings(self, gamma: float, value: float) -> Settings:
        return {"gamma": self.penalty.least_gamma + gamma, "lambda": value, "start": self.start}
