"""The candidates of MCP and SCAD."""

import numpy as np

from bayesnc.methods.grid import Axis
from bayesnc.methods.spaces.base import Grid, PilotLasso, Settings, Space
from bayesnc.methods.stopping import RULES
from bayesnc.solver.concave import ConcavePenalty, descend, descent_workspace
from bayesnc.solver.problem import Fits, copies_of, empty_fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats

_LAMBDAS_PER_DECADE = 16
#: The path that comes up from the pilot lasso begins at this multiple of its λ, where no true column is yet missing.
_FIRST_LAMBDA = 0.5
#: Fits below the lasso's λ are the densest and by far the slowest. If it has more non-zeros than this...
_LARGE_LASSO = 100
#: ...that path begins at this multiple instead.
_FIRST_LAMBDA_IF_LARGE = 1.5
#: A subset that leaves no gradient gets this share of λmax.
_LEAST_LAMBDA = 1e-6


class ConcaveSpace(Space):
    """MCP or SCAD, along a path of λ for each γ. The outer grid is of γ's excess over its least value.

    The usual path goes down from λmax. It can take a neighbour for a true column early, and never let it go. So
    another starts at the pilot lasso and comes up, dropping columns, as ECME's chain does.
    """

    def __init__(
        self, full: Training, penalty: ConcavePenalty, pilot: PilotLasso, start: str, gammas: Grid = None
    ) -> None:
        super().__init__(full, "from subsets" if start == "subset" else f"concave from {start}")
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
        elif start == "lasso":
            first = pilot.lam * (_FIRST_LAMBDA if pilot.nonzeros <= _LARGE_LASSO else _FIRST_LAMBDA_IF_LARGE)
            self.inner = Axis.geometric(top, _LAMBDAS_PER_DECADE, min(first, top / 2), first, top)

    def fit(self, training: Training, excess: float, values: Floats, previous: Fits | None) -> Fits:
        if previous is None and self.start != "zero":
            previous = self.pilot.fit(training, self.full)
        problem = training.working.problem
        fits = empty_fits(values.size, problem) if previous is None else copies_of(previous, values.size, problem)
        return self._descend(training, excess, values / self.full.n, fits, chained=True)

    def _descend(self, training: Training, excess: float, lambdas: Floats, starts: Fits, chained: bool) -> Fits:
        work = training.workspace(descent_workspace)
        gamma = self.penalty.least_gamma + excess
        return descend(training.working.problem, work, self.penalty, gamma, lambdas, starts, chained)

    def settings(self, excess: float, value: float) -> Settings:
        return {"gamma": self.penalty.least_gamma + excess, "lambda": value, "start": self.start}


class ConcaveSubsetSpace(ConcaveSpace):
    """MCP or SCAD from the subsets that Algorithm 1 starts from. The inner grid is of their size.

    Each has the least λ that lets no other column in, since a larger one would only drop some of its own. γ then says
    how much its smaller coefficients are shrunk.
    """

    def __init__(self, full: Training, penalty: ConcavePenalty, pilot: PilotLasso, gammas: Grid = None) -> None:
        super().__init__(full, penalty, pilot, "subset", gammas)
        self.inner = pilot.subset_sizes(full)
        self.outer_rule = RULES["concave from zero"].outer

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return True, False

    def _starts(self, training: Training, sizes: Floats) -> tuple[Floats, Fits]:
        """Each subset's λ for one row, and its least squares."""
        problem = training.origin.problem
        starts = self.pilot.subsets(training, self.full).as_fits(sizes, training.working.problem)
        used = np.flatnonzero(starts.coefs.any(axis=0))
        gradients = problem.xty - starts.coefs[:, used] @ problem.gram[used, :-1]
        lambdas = np.maximum(1.001 * np.abs(gradients).max(axis=1, initial=0.0), _LEAST_LAMBDA * self.top)
        return lambdas / training.n, starts

    def fit(self, training: Training, excess: float, sizes: Floats, previous: Fits | None) -> Fits:
        return self._descend(training, excess, *self._starts(training, sizes), chained=False)

    def settings(self, excess: float, size: float) -> Settings:
        (lam,), _ = self._starts(self.full.branch(), np.array([size]))
        return super().settings(excess, float(lam) * self.full.n) | {"size": int(size)}
