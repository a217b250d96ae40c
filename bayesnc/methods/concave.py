"""MCP and SCAD. `solver/concave.py` has their definitions."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bayesnc.methods.base import Penalised
from bayesnc.methods.grid import ALONG_SIZES, TO_OVERFIT, Axis, StoppingRule
from bayesnc.methods.lasso import Pilot, pilot_of
from bayesnc.methods.search import Settings, Space
from bayesnc.methods.spaces import SolverSpace, is_logistic
from bayesnc.methods.trial import Splits, Trial
from bayesnc.solver.problem import Fits, copies_of, empty_fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.support.fields import KeyProblem, Keyword, Positive, Some

_LAMBDAS_PER_DECADE = 16
#: The path that comes up from the pilot lasso begins at this multiple of its λ, where no true column is yet missing.
_FIRST_LAMBDA = 0.5
#: Fits below the lasso's λ are the densest and by far the slowest. If it has more non-zeros than this...
_LARGE_LASSO = 100
#: ...that path begins at this multiple instead.
_FIRST_LAMBDA_IF_LARGE = 1.5
#: A subset that leaves no gradient gets this share of λmax.
_LEAST_LAMBDA = 1e-6


class Concave(Penalised):
    """MCP or SCAD, tuned over λ and the start, and over γ unless that is given."""

    gamma: Some[Positive] | None = None
    starts: Some[Keyword[Literal["path", "subset"]]] = Field(default=["path"])

    takes_classes = True

    @model_validator(mode="after")
    def _gamma_is_allowed(self) -> Self:
        if self.gamma and min(self.gamma) <= self.least_gamma:
            raise KeyProblem(("gamma",), f"{self.title}'s γ must be above {self.least_gamma:g}")
        if self.lambdas and self.starts_from_subsets:
            raise KeyProblem(("lambda",), "cannot go with the start `subset`, since each subset has its own λ")
        return self

    @property
    def least_gamma(self) -> float:
        """γ must be above this."""
        return 1.0 if self.kind == "mcp" else 2.0

    @property
    def title(self) -> str:
        return self.kind.upper()

    @property
    def starts_from_subsets(self) -> bool:
        return "subset" in self.starts

    def candidates(self, trial: Trial) -> list[Space]:
        """The start "path" stands for the two paths, from zero and from the lasso."""
        pilot = pilot_of(trial)
        splits = pilot.splits.branch()
        starts = ("zero", "lasso") if "path" in self.starts else ()
        spaces: list[Space] = [ConcaveSpace(splits, self, pilot, start) for start in starts]
        return [*spaces, ConcaveSubsetSpace(splits, self, pilot)] if self.starts_from_subsets else spaces


class ConcaveSpace(SolverSpace):
    """MCP or SCAD, along a path of λ for each γ. The outer grid is of γ's excess over its least value.

    The usual path goes down from λmax. It can take a neighbour for a true column early, and never let it go. So
    another starts at the pilot lasso and comes up, dropping columns, as ECME's chain does.
    """

    outer_rule = StoppingRule()
    inner_rule = replace(TO_OVERFIT, begins="chain", batch=4)

    def __init__(self, splits: Splits, method: Concave, pilot: Pilot, start: str) -> None:
        super().__init__(splits)
        self.least_gamma = method.least_gamma
        self.pilot, self.start = pilot, start
        self.reference_error = pilot.error_to_reach
        # γ says how concave the penalty is beside the loss, whose curvature for two classes is only about ȳ(1 - ȳ).
        unit = 1 / (self.full.view.y_mean * (1 - self.full.view.y_mean)) if self.full.has_classes else 1.0
        self.outer = Axis.geometric(unit, per_decade=4, first=unit / 10, begin=2 * unit, last=100 * unit, room=3)
        if method.gamma:
            self.outer = Axis.of(gamma - self.least_gamma for gamma in method.gamma)
        top = self.top
        if start == "zero":
            self.inner = Axis.geometric(top, _LAMBDAS_PER_DECADE, top, top, min(pilot.lam, top / 10) / 2)
        elif start == "lasso":
            self.inner_rule = StoppingRule(denser=-1, begins="chain")
            self.outer_rule = StoppingRule(patience=1, flat=0.003)
            first = pilot.lam * (_FIRST_LAMBDA if pilot.nonzeros <= _LARGE_LASSO else _FIRST_LAMBDA_IF_LARGE)
            self.inner = Axis.geometric(top, _LAMBDAS_PER_DECADE, min(first, top / 2), first, top)
        if method.lambdas:
            self.inner = Axis.of(method.lambdas, descending=start == "zero")

    def fit(self, training: Training, excess: float, values: Floats, previous: Fits | None) -> Fits:
        if previous is None and self.start != "zero":
            previous = self.pilot.start(training)
        lambdas = values / self.full.n
        if is_logistic(training):
            return training.concave(lambdas, self._knots(excess), previous, self.inner_rule.denser)
        problem = training.working.problem
        fits = empty_fits(values.size, problem) if previous is None else copies_of(previous, values.size, problem)
        return self._descend(training, excess, lambdas, fits, chained=True)

    def _knots(self, excess: float) -> tuple[float, float]:
        """Return the two knots, as multiples of λ. The first is at 0 for MCP, and at λ for SCAD."""
        return self.least_gamma - 1.0, self.least_gamma + excess

    def _descend(self, training: Training, excess: float, lambdas: Floats, starts: Fits, chained: bool) -> Fits:
        from bayesnc.solver.concave import descend, descent_workspace

        work = training.workspace(descent_workspace)
        descend(training.working.problem, work, self._knots(excess), lambdas, starts, chained)
        return starts

    def settings(self, excess: float, value: float) -> Settings:
        return {"gamma": self.least_gamma + excess, "lambda": value, "start": self.start}


class ConcaveSubsetSpace(ConcaveSpace):
    """MCP or SCAD from the subsets that Algorithm 1 starts from. The inner grid is of their size.

    Each has the least λ that lets no other column in, since a larger one would only drop some of its own. γ then says
    how much its smaller coefficients are shrunk.
    """

    inner_rule = ALONG_SIZES

    def __init__(self, splits: Splits, method: Concave, pilot: Pilot) -> None:
        super().__init__(splits, method, pilot, "subset")
        self.inner = pilot.subset_sizes()

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return True, False

    def _starts(self, training: Training, sizes: Floats) -> tuple[Floats, Fits]:
        """Return each subset's λ for one row, and its least squares."""
        problem = training.origin.problem
        starts = self.pilot.subsets(training).as_fits(sizes, training.working.problem)
        used = np.flatnonzero(starts.coefs.any(axis=0))
        gradients = problem.xty - starts.coefs[:, used] @ problem.gram[used, :-1]
        lambdas = np.maximum(1.001 * np.abs(gradients).max(axis=1, initial=0.0), _LEAST_LAMBDA * self.top)
        return lambdas / training.n, starts

    def fit(self, training: Training, excess: float, sizes: Floats, previous: Fits | None) -> Fits:
        return self._descend(training, excess, *self._starts(training, sizes), chained=False)

    def settings(self, excess: float, size: float) -> Settings:
        (lam,), _ = self._starts(self.full.branch(), np.array([size]))
        return super().settings(excess, float(lam) * self.full.n) | {"size": int(size)}
