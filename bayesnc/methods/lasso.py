"""The lasso, argmin ½‖y - Xb‖² + λ‖b‖₁, and its logistic form.

It is also the pilot of most other methods: once it is tuned, it places their grids and is one of their starts.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesnc.methods.base import Penalised
from bayesnc.methods.candidates import best_of, criterion_values
from bayesnc.methods.grid import SMOOTH, Axis, Grid, StoppingRule, first_lowest
from bayesnc.methods.search import Fit, Search, Space
from bayesnc.methods.spaces import FEW_COLUMNS, SolverSpace
from bayesnc.methods.trial import Splits, Trial
from bayesnc.solver.data import Data
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.support.clock import Shared

if TYPE_CHECKING:
    from bayesnc.solver.subsets.exchanges import Subsets

PER_DECADE = 24
ALONG_LASSO = StoppingRule(denser=1, batch=4, patience=6, overfit=SMOOTH)
#: The core of the grid is glmnet's range for wide data: from λmax down to λmax over this.
_CORE_RATIO = 100
#: The grid may be extended by this many decades, which takes it to least squares.
_ROOM = 7
#: Two methods' errors on the same rows differ by about this factor from chance alone.
_TOLERANCE = 1.05
#: Errors within this share of one another are equal, for placing the pilot.
_EQUAL = 1e-5
#: The search for subsets starts from a lasso at λmax over this, if the pilot is sparser.
_DENSE_START = 10


class Lasso(Penalised):
    """The lasso."""

    takes_signs = takes_classes = True

    def candidates(self, trial: Trial) -> list[Space]:
        return [LassoSpace(trial.splits.branch(), self.lambdas) if self.lambdas else pilot_of(trial)]

    def resume(self, data: Data, fit: Fit) -> Fit:
        assert fit.choice is not None
        space = LassoSpace(Trial(data).splits.branch(), [float(fit.choice.settings()["lambda"])])
        return replace(space.refit(best_of(Search(space, exhaustive=True).run())), choice=fit.choice)


class LassoSpace(SolverSpace):
    """The lasso path, over λ."""

    inner_rule = ALONG_LASSO

    def __init__(self, splits: Splits, lambdas: Grid = None) -> None:
        super().__init__(splits)
        full = self.full
        # A column in small units enters as much later as its norm is below the largest.
        room = _ROOM + int(math.log10(full.view.standardizer.norm_ratio))
        default = Axis.geometric(self.top, PER_DECADE, self.top, self.top, self.top / _CORE_RATIO, room)
        self.inner = default if lambdas is None else Axis.of(lambdas, descending=True)
        if full.p <= FEW_COLUMNS and not full.has_classes:
            self.takes_short_cuts = False  # the whole path costs next to nothing
            self.inner_rule = replace(self.inner_rule, batch=2 * PER_DECADE)
        if full.view.matrix.is_sparse and not full.working.complete:
            self.inner_rule = replace(self.inner_rule, batch=1)  # a pass over X then costs less than a fit too many

    def fit(self, training: Training, _: float, values: Floats, previous: Fits | None) -> Fits:
        return training.working.path.at(values * (training.n / self.full.n))


class Pilot(LassoSpace):
    """The lasso, already searched. Other methods branch from its splits, which have the working sets it needed."""

    def __init__(self, trial: Trial) -> None:
        unpiloted = trial.splits
        super().__init__(unpiloted.branch(), trial.lambdas)
        self.pilot_columns = self.full.p
        if self.full.p > FEW_COLUMNS and (error := _least_squares_error(self.full)):
            self.reference_error = _TOLERANCE**2 * error
        self.searched = Search(self, trial.exhaustive).run()
        best = best_of(self.searched)
        self.full = self.splits.full = unpiloted.full.branch()
        self.fit_path(best, best, self.full)
        if not trial.folds:
            self.splits.trainings = [self.full]
        # Where the error only levels off, towards that of least squares, the pilot is the first λ that is as good.
        first = min((other for other in self.searched[0] if other.error <= best.error * (1.0 + _EQUAL)), default=best)
        self.lam = float(self.inner.values[first.inner])
        self.nonzeros = first.nonzeros
        #: What a method that can come near the lasso should reach.
        self.error_to_reach = _TOLERANCE * first.error if first.scored else math.inf
        self.shared = Shared()

    def start(self, training: Training) -> Fits:
        """Return the pilot's fit on a fold, from the working set on which it was tuned, where it is exact."""
        return training.origin.path.at(np.array([self.lam * (training.n / self.full.n)]))

    def subsets(self, training: Training) -> "Subsets":
        """Return the best subsets that a search from this lasso finds on a fold. Every method starts from the same."""

        def search() -> "Subsets":
            from bayesnc.solver.subsets.exchanges import largest_subset, search_subsets

            path = training.origin.path
            lam = min(self.lam * (training.n / self.full.n), path.lambda_max / _DENSE_START)
            largest = largest_subset(self.full.view.residual_df, self.full.p)
            return search_subsets(path.problem, path.at(np.array([lam])).coefs[0], largest)

        return self.shared.get(training.origin, search)

    def subset_sizes(self) -> Axis:
        """Return the grid of those subsets' sizes. Its walk begins at the size that the extended BIC prefers."""
        rss = self.subsets(self.full.branch()).rss
        sizes = np.arange(float(np.count_nonzero(rss < np.inf)))
        scores = criterion_values("ebic", np.maximum(rss[: sizes.size], 1e-9 * rss[0]), sizes, self.full.view)
        return Axis(sizes, core=range(sizes.size), begin=first_lowest(scores))


def pilot_of(trial: Trial) -> Pilot:
    """Return a trial's pilot lasso, which is tuned once for all the methods."""
    return trial.shared.get("pilot", lambda: Pilot(trial))


def _least_squares_error(training: Training) -> float | None:
    """Return least squares' expected error, but at most twice its noise variance; None if it is unknown."""
    problem = training.working.problem
    spare = training.view.residual_df - training.p
    if training.has_classes or not training.working.complete or spare < 2:
        return None
    norms = np.where(problem.norms > 0, problem.norms, 1.0)
    correlations = problem.gram[:-1, :-1] / np.outer(norms, norms) + 1e-12 * np.eye(norms.size)
    explained = float(problem.xty / norms @ np.linalg.solve(correlations, problem.xty / norms))
    inflation = training.view.residual_df / spare
    return float(max(problem.yty - explained, 1e-9 * problem.yty) / training.n * inflation * min(inflation, 2.0))
