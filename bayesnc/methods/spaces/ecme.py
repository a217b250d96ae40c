"""ECME's candidates: a space for each algorithm, with its starts, its default grids and its stopping rules.

The default grid of β_t is placed through λ₀ = a γ / (ξ β_t), the penalty weight of a zero when all the coefficients
are zero. That is on the lasso's scale, so the grid follows the units of the data.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cache

import numpy as np

from bayesnc.methods.grid import Axis
from bayesnc.methods.spaces.base import FEW_COLUMNS, Grid, PilotLasso, Settings, Space
from bayesnc.methods.stopping import RULES
from bayesnc.solver.ecme import ecme_workspace, from_each, from_start, from_zero
from bayesnc.solver.ecme_on_path import along_path
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Fits, Problem
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats

#: From zero, the search begins where λ₀ is this many times the pilot lasso's λ. ECME hardly shrinks what it keeps, and
#: so it does best at a stronger penalty than the lasso does.
_BEGIN_FROM_ZERO = 4
#: From the lasso a non-zero stays in above λmax too. So the search begins, and the grid ends, this many times higher.
_STRONGER_FROM_LASSO = 10
#: From a subset, λ₀ is this many times λmax.
_STRONGER_FROM_SUBSET = 2


class ECMESpace(Space):
    """ECME from one kind of start, over γ and falling β_t."""

    rules: str  #: its name in `RULES`
    betas_per_decade = 8

    def __init__(
        self, full: Training, model: Model, start: str, pilot: PilotLasso, gammas: Grid, betas: Grid, exhaustive: bool
    ) -> None:
        super().__init__(full, self.rules)
        self.model = model
        self.start = start
        self.pilot = pilot
        self.exhaustive = exhaustive
        self.reference_error = pilot.reference_error
        # Neither refers to self: a cycle would keep every fold's data until the garbage collector next ran.
        self.hyperparameters = cache(lambda gamma: model.hyperparameters(gamma, full.p))
        self._pilot_fit = cache(lambda training: pilot.fit(training, full))
        if model.has_gamma:
            self.outer = self.default_gammas() if gammas is None else Axis.of(gammas)
        self.inner = self._default_betas() if betas is None else Axis.of(betas, descending=True)
        if start == "chain":
            self.inner_rule = replace(self.inner_rule, begins="chain", overfit=None)
        if not model.has_gamma:  # this walk is then the whole search
            self.inner_rule = replace(self.inner_rule, patience=self.inner_rule.patience + 2)
        if full.p <= FEW_COLUMNS:
            self.inner_rule = replace(self.inner_rule, batch=3 * self.inner_rule.batch)
        self.adjust()

    def adjust(self) -> None:
        """Make the changes that this algorithm needs, once the grids are there."""

    @classmethod
    def default_starts(cls, model: Model, pilot: PilotLasso, exhaustive: bool) -> tuple[str, ...]:
        """Where ECME starts: at zero, at the pilot lasso, on a chain from that lasso as β_t falls, or at subsets."""
        return tuple(start for start in model.algorithm.starts if model.has_gamma or start in ("lasso", "subset"))

    @abstractmethod
    def default_gammas(self) -> Axis:
        """γ has the units of λ. It matters where γs is near 1, for the s that the algorithm's penalty is given."""

    def _default_betas(self) -> Axis:
        """As values of λ₀, from the pilot lasso's λ up to λmax, or beyond it from a start that is not zero."""
        if not self.model.has_gamma:
            unit = (self.full.n / self.top) ** 0.5  # β_t is added to √s
            return Axis.geometric(unit, self.betas_per_decade, unit * 1e4, unit, unit / 1e3, room=4)
        weakest = min(self.pilot.lam, self.top / 10)
        if self.start == "chain":
            weakest *= 2  # the first links are the densest, and the slowest to settle
        if self.start == "zero":
            lambdas = self.top, weakest, _BEGIN_FROM_ZERO * weakest, self.top
        else:
            lambdas = self.top, weakest, _STRONGER_FROM_LASSO * weakest, _STRONGER_FROM_LASSO * self.top
        beta_times_lambda = self.model.numerator(self.full.p) / self.model.algorithm.sharing(self.full.p)
        unit, first, begin, last = (beta_times_lambda / lam for lam in lambdas)
        return Axis.geometric(unit, self.betas_per_decade, first, begin, last)

    def fit(self, training: Training, gamma: float, values: Floats, previous: Fits | None) -> Fits:
        return self.fit_problem(training, training.working.problem, gamma, values, previous)

    def fit_problem(
        self, training: Training, problem: Problem, gamma: float, values: Floats, previous: Fits | None
    ) -> Fits:
        """`fit`, for the training set's problem or one with a lower limit on the non-zeros."""
        hyper = self.hyperparameters(gamma)
        betas = values * (self.full.n / training.n)
        work = training.workspace(ecme_workspace)
        if self.start == "zero":
            return from_zero(problem, work, hyper, betas, training.working.path)
        chained = self.start == "chain"
        start = previous if chained and previous is not None else self._pilot_fit(training)
        return from_start(problem, work, hyper, betas, start, chained)

    def settings(self, gamma: float, value: float) -> Settings:
        own: Settings = {"gamma": gamma} if self.model.has_gamma else {}
        return {**own, "beta_t": value, "start": self.start}


class Algorithm1Space(ECMESpace):
    """Each coefficient has a t of its own."""

    rules = "algorithm 1"

    @property
    def betas_per_decade(self) -> int:  # type: ignore[override]
        """From the lasso the support, and so the error, changes slowly with β_t, and half as many will do."""
        return 4 if self.model.has_gamma and self.start != "zero" and not self.exhaustive else 8

    def default_gammas(self) -> Axis:
        unit = self.top / self.full.n
        return Axis.geometric(unit, 1, unit / 100, unit, unit * 100)


class SubsetSpace(Algorithm1Space):
    """Algorithm 1 from the best subset of each size, which is this space's inner grid.

    The size does the tuning, so γ and β_t are fixed where ECME neither shrinks much nor admits a column by its
    gradient: γ is small, and λ₀ is above λmax. Of a user's own values, the nearest are taken.
    """

    rules = "from subsets"

    def adjust(self) -> None:
        full = self.full
        if self.model.has_gamma:
            self.outer = Axis.of([_nearest(self.outer, self.top / full.n / 100)])
            self._beta_t = _nearest(self.inner, self.model.numerator(full.p) / (_STRONGER_FROM_SUBSET * self.top))
        else:
            self._beta_t = _nearest(self.inner, float(self.inner.values[self.inner.begin]))
        self.inner = self.pilot.subset_sizes(full)
        self.inner_rule = RULES[self.rules].inner

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, False

    def fit(self, training: Training, gamma: float, values: Floats, previous: Fits | None) -> Fits:
        problem = training.working.problem
        starts = self.pilot.subsets(training, self.full).as_fits(values, problem)
        beta_t = self._beta_t * (self.full.n / training.n)
        return from_each(problem, training.workspace(ecme_workspace), self.hyperparameters(gamma), beta_t, starts)

    def settings(self, gamma: float, value: float) -> Settings:
        return super().settings(gamma, self._beta_t) | {"size": int(value)}


def _nearest(axis: Axis, wanted: float) -> float:
    """The nearest of a user's own values, or else that value itself."""
    return float(axis.values[np.argmin(np.abs(np.log(axis.values / wanted)))]) if axis.given else wanted


class Algorithm2Space(ECMESpace):
    """One ν serves every coefficient. When it collapses, the fit heads for least squares on all the columns."""

    rules = "algorithm 2"
    #: A shared ν cannot drop many false picks. From a lasso with more non-zeros than this, fits are costly and lose.
    large_lasso = 25
    #: A collapse costs p³, so a fit is given up once it has this many times the lasso's non-zeros, and so many more.
    collapse_ratio = 1.25
    collapse_extra = 50

    @classmethod
    def default_starts(cls, model: Model, pilot: PilotLasso, exhaustive: bool) -> tuple[str, ...]:
        if model.has_gamma and pilot.nonzeros > cls.large_lasso and not exhaustive:
            return ("zero",)
        return super().default_starts(model, pilot, exhaustive)

    def adjust(self) -> None:
        self._most_nonzeros = self.full.p
        if not self.inner.given and not self.exhaustive:
            self._most_nonzeros = int(self.collapse_ratio * self.pilot.nonzeros) + self.collapse_extra
            if self.start == "zero" and not self.full.working.complete:
                # Among so many columns, half as many as there are rows can all but interpolate, in endless ways.
                self._most_nonzeros = min(self._most_nonzeros, self.full.residual_df // 2)
        self.gives_up = self._most_nonzeros < self.full.working.problem.max_nonzeros

    def default_gammas(self) -> Axis:
        """Its best γ lies just above those at which ν collapses, so the grid is finer."""
        return Axis.geometric(self.top, 2, self.top / 10, self.top * 30, self.top * 100, room=4)

    def try_out(self, training: Training, gamma: float, values: Floats, previous: Fits | None) -> Fits:
        problem = training.working.problem
        if self._most_nonzeros < problem.max_nonzeros:
            problem = problem._replace(max_nonzeros=self._most_nonzeros)
        return self.fit_problem(training, problem, gamma, values, previous)


class Algorithm3Space(ECMESpace):
    """One weight serves every coefficient, so a fit is a look-up on the lasso path, and the grid can be as fine."""

    rules = "algorithm 3"
    betas_per_decade = 24

    def adjust(self) -> None:
        if self.model.alpha_t >= self.full.n + 2 * self.full.p:
            self.outer_rule = RULES["scaled algorithm 3"].outer
        else:
            self.reference_error = None  # it cannot reach the lasso

    def default_gammas(self) -> Axis:
        unit = self.top / (100 * self.model.alpha_t)
        return Axis.geometric(unit, 1, unit / 100, unit, unit * 100)

    def fit(self, training: Training, gamma: float, values: Floats, previous: Fits | None) -> Fits:
        betas = values * (self.full.n / training.n)
        start = np.inf if self.start == "zero" else self.pilot.lam * (training.n / self.full.n)
        return along_path(training.working.path, self.hyperparameters(gamma), betas, start)


ECME_SPACES: dict[int, type[ECMESpace]] = {1: Algorithm1Space, 2: Algorithm2Space, 3: Algorithm3Space}
