"""Choose among a method's candidates by their error on held-out rows: one validation set, or several folds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from bayesnc.solver.lasso.screening import solve_exactly
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.tuning.candidates import Candidate, Line, best_of, sparsest_near
from bayesnc.tuning.families.base import Anchor, FoldedPenalty, FoldedSweep, Grid, LassoSweep, Settings, Sweep
from bayesnc.tuning.families.ecme import ECMESweep, starts_for
from bayesnc.tuning.folds import Split
from bayesnc.tuning.search import Judge, Search

#: Errors within this share of one another are level.
_LEVEL = 1e-5


@dataclass(frozen=True)
class Tuned:
    """The chosen candidate, fitted to the full training set, and the search that led to it."""

    coef: Floats  #: in the solver's units
    status: Status
    iterations: int
    edge: bool
    choice: Candidate
    lines: list[Line]
    sweeps: Sequence[Sweep]

    @cached_property
    def candidates(self) -> list[Candidate]:
        """All that were tried, in order of sweep, shape and strength."""
        return sorted(chain.from_iterable(self.lines))

    def settings(self, candidate: Candidate | None = None) -> Settings:
        """A candidate's settings: by default the chosen one's."""
        candidate = candidate or self.choice
        sweep = self.sweeps[candidate.sweep]
        return sweep.settings(
            float(sweep.shapes.values[candidate.shape]), float(sweep.strengths.values[candidate.strength])
        )


class Tuner:
    """Tunes any method on the same data. Methods share the cross-products, the lasso path and the tuned lasso."""

    def __init__(self, full: Training, splits: Sequence[Split], exhaustive: bool = False, lambdas: Grid = None) -> None:
        self.full, self.splits, self.exhaustive, self.lambdas = full, splits, exhaustive, lambdas
        self._judge = Judge(splits, full.view.units.y_unit)

    @cached_property
    def lasso(self) -> Tuned:
        """The tuned lasso. It also places the other methods' grids, and is one of ECME's starts."""
        tuned = self.tune([LassoSweep(self.full, self.lambdas)])
        for training in (self.full, *self._judge.trainings):
            training.settle()
        return tuned

    @cached_property
    def _anchor(self) -> Anchor:
        lasso = self.lasso
        # Where the error only levels off, towards that of least squares, the first λ that is all but as good will do.
        first = next(one for one in lasso.candidates if one.error <= lasso.choice.error * (1.0 + _LEVEL))
        return Anchor(float(lasso.settings(first)["lambda"]), first.nonzeros, first.error)

    def ecme(
        self,
        model: Model,
        gammas: Grid = None,
        betas: Grid = None,
        one_standard_error: bool = False,
        starts: Sequence[str] | None = None,
    ) -> Tuned:
        """Tune γ, β_t and the start."""
        starts = starts or starts_for(model, self._anchor, self.exhaustive)
        sweeps = [ECMESweep(self.full, model, start, self._anchor, gammas, betas, self.exhaustive) for start in starts]
        return self.tune(sweeps, one_standard_error)

    def folded(self, penalty: FoldedPenalty) -> Tuned:
        """Tune MCP or SCAD over γ, λ and the start."""
        return self.tune([FoldedSweep(self.full, penalty, self._anchor, start) for start in ("zero", "lasso")])

    def tune(self, sweeps: Sequence[Sweep], one_standard_error: bool = False) -> Tuned:
        """Search every sweep, choose, and refit. A saturated candidate is chosen only if there is no other."""
        for training in self._judge.trainings:
            training.restart()
        lines: list[Line] = []
        for index, sweep in enumerate(sweeps):
            rival = min([line.lowest for line in lines], default=math.inf)
            lines += Search(index, sweep, self._judge, self.exhaustive, rival).run()
        choice, edge = best_of(lines)
        if one_standard_error and math.isfinite(choice.error):
            choice = sparsest_near(choice, lines)
        fits = self.refit(sweeps[choice.sweep], choice.shape, choice.strength, choice.strength)
        coef = fits.dense(self.full.view.matrix.p)[-1]
        return Tuned(coef, Status(fits.status[-1]), int(fits.iterations[-1]), edge, choice, lines, sweeps)

    def refit(self, sweep: Sweep, shape: int, first: int, last: int) -> Fits:
        """Fit a stretch of strengths to the full training set."""
        self.full.restart()
        begin = sweep.strengths.core[0] if sweep.walk.onward_only else first
        strengths = sweep.strengths.values[begin : last + 1]
        gamma = float(sweep.shapes.values[shape])
        (fits,) = solve_exactly([self.full], lambda _: sweep.fit(self.full, gamma, strengths, None, trial=False))
        return fits.part(slice(first - begin, None))
