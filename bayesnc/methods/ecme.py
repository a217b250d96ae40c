"""The paper's method: one algorithm with one penalty, and the candidates of each algorithm.

The default grid of β_t is placed through λ₀ = a γ / (ξ β_t), the penalty weight of a zero when all the coefficients
are zero. That is on the lasso's scale, so the grid follows the units of the data.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from bayesnc.methods.algorithm_choice import AlgorithmChoice, Prior, Solver
from bayesnc.methods.base import NO_SUBSETS, Method
from bayesnc.methods.candidates import Candidate, CandidateStatus, best_of
from bayesnc.methods.gamma_grid import as_sparse_as_log, bend
from bayesnc.methods.grid import ALONG_SIZES, SMOOTH, Axis, Grid, Overfit, StoppingRule
from bayesnc.methods.lasso import Pilot, pilot_of
from bayesnc.methods.rules import OwnTuning
from bayesnc.methods.search import Choice, Fit, Settings, Space
from bayesnc.methods.spaces import FEW_COLUMNS, SolverSpace, in_own_units, is_logistic
from bayesnc.methods.trial import Splits, Trial
from bayesnc.penalties import Penalty, penalty
from bayesnc.solver.data import Data
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.support.fields import KeyProblem, short

if TYPE_CHECKING:
    from bayesnc.solver.model import Model

#: From zero, the search begins where λ₀ is this many times the pilot lasso's λ. ECME hardly shrinks what it keeps, and
#: so it does best at a stronger penalty than the lasso does.
_BEGIN_FROM_ZERO = 4
#: From the lasso a non-zero stays in above λmax too. So the search begins, and the grid ends, this many times higher.
_STRONGER_FROM_LASSO = 10
#: From a subset, λ₀ is this many times λmax.
_STRONGER_FROM_SUBSET = 2
#: As γ falls, ECME's penalty tends to log(β_t + s), and its error levels off.
_TO_LEVEL = StoppingRule(patience=1, margin=0.02, flat=0.003)
NO_ALGORITHM_3 = "Algorithm 3 is only for numbers; for two classes use Algorithm 1 or 2"


class ECME(Method):
    """One algorithm with one penalty."""

    kind: str = "ecme"
    algorithm: AlgorithmChoice
    penalty: str  #: a built-in one's name, or the id of the formula
    formula: str | None = None
    rho: float | None
    prior: Prior
    solver: Solver
    gammas: list[float] | None
    betas: list[float] | None

    takes_signs = takes_classes = True

    @classmethod
    def of(cls, model: "Model", gammas: list[float] | None = None, betas: list[float] | None = None) -> "ECME":
        """Make the method from a model whose numbers have been checked, as outside a study."""
        return cls.model_construct(
            algorithm=AlgorithmChoice(kind=model.algorithm.number),
            penalty=model.penalty.name,
            rho=model.penalty.rho if model.penalty.has_rho else None,
            prior=Prior.model_construct(alpha_t=model.alpha_t),
            solver=Solver.model_construct(tol=model.tol, max_iter=model.max_iter),
            gammas=gammas,
            betas=betas,
        )

    @property
    def variant(self) -> str:
        """The part of the id that names the algorithm."""
        alpha_t = self.algorithm.alpha_t
        suffix = "" if alpha_t is None else "-scaled" if alpha_t == "scaled" else f"-alpha{short(alpha_t)}"
        return self.algorithm.id or f"alg{self.algorithm.kind}{suffix}"

    @property
    def id(self) -> str:
        return f"{self.variant}-{self.penalty}" + ("" if self.rho is None else f"-{short(self.rho)}")

    @property
    def psi(self) -> Penalty:
        """The penalty, at γ = ξ = 1."""
        return penalty(self.formula or self.penalty, rho=self.rho)

    @property
    def family_label(self) -> str:
        """The penalty's name, without its ρ."""
        return self.penalty if self.formula else self.psi.label

    @property
    def penalty_label(self) -> str:
        """The penalty's name, with its ρ."""
        return self.family_label + ("" if self.rho is None else f"(ρ={short(self.rho)})")

    @property
    def label(self) -> str:
        return f"{self.algorithm_label} + {self.penalty_label}"

    @property
    def algorithm_label(self) -> str:
        alpha_t = self.algorithm.alpha_t
        variant = "" if alpha_t is None else " scaled" if alpha_t == "scaled" else f" (α={short(alpha_t)})"
        return self.algorithm.id or f"Alg {self.algorithm.kind}{variant}"

    @property
    def own_tuning(self) -> OwnTuning | None:
        return self.algorithm.tuning

    @property
    def starts_from_subsets(self) -> bool:
        return "subset" in (self.algorithm.starts or self.algorithm.definition.starts)

    def check_classes(self) -> None:
        if self.algorithm.definition.shares_eta:
            raise KeyProblem((), NO_ALGORITHM_3)
        if "subset" in (self.algorithm.starts or ()):
            raise KeyProblem(("starts",), NO_SUBSETS)

    def solver_model(self, full: Training) -> "Model":
        """Return the model that the solver is given, for a training set of that size."""
        from bayesnc.solver.model import Model

        alpha_t = self.algorithm.alpha_t or self.prior.alpha_t
        stopping = self.algorithm.tol or self.solver.tol, self.algorithm.max_iter or self.solver.max_iter
        priors = full.n + 2 * full.p if alpha_t == "scaled" else alpha_t, self.prior.alpha_sigma, self.prior.beta_sigma
        return Model(self.algorithm.definition, self.psi, *priors, *stopping)

    def candidates(self, trial: Trial) -> list[Space]:
        """A space for each start, over γ and β_t."""
        pilot = pilot_of(trial)
        model = self.solver_model(pilot.full)
        if model.algorithm.shares_eta:  # Algorithm 3 reads its fits off the whole lasso paths
            pilot.shared.get("paths", lambda: [training.working.path.knots() for training in pilot.splits.trainings])
        kind = _SPACES[model.algorithm.number]
        splits = pilot.splits.branch()
        grids = self.algorithm.gamma or self.gammas, self.algorithm.beta_t or self.betas
        return [
            (SubsetSpace if start == "subset" else kind)(splits, model, start, pilot, *grids, trial.exhaustive)
            for start in self.algorithm.starts or kind.default_starts(model, pilot, trial.exhaustive)
        ]

    def resume(self, data: Data, fit: Fit) -> Fit:
        assert fit.choice is not None
        settings = fit.choice.settings()
        training = data.training()
        gamma, beta_t = float(settings.get("gamma", 1.0)), float(settings["beta_t"])
        start = training.view.standardizer.to_solver(np.asarray(fit.coef))
        return replace(mode_from(training, self.solver_model(training), gamma, beta_t, start), choice=fit.choice)


def mode_from(training: Training, model: "Model", gamma: float, beta_t: float, start: Floats) -> Fit:
    """Run ECME once, from coefficients in the solver's units."""
    from bayesnc.solver.ecme import run_ecme

    return in_own_units(training, run_ecme(training, model.hyperparameters(gamma, training.p), beta_t, start)[0])


class ECMESpace(SolverSpace):
    """ECME from one kind of start, over γ and falling β_t."""

    betas_per_decade = 8

    def __init__(
        self, splits: Splits, model: "Model", start: str, pilot: Pilot, gammas: Grid, betas: Grid, exhaustive: bool
    ) -> None:
        from bayesnc.solver import ecme

        super().__init__(splits)
        self.solver = ecme
        full = self.full
        self._most_nonzeros = full.p  #: a fit that is only to be scored is given up beyond this
        self.model, self.start, self.pilot, self.exhaustive = model, start, pilot, exhaustive
        self.reference_error = pilot.error_to_reach
        # Neither refers to self: a cycle would keep every fold's data until the garbage collector next ran.
        self.hyperparameters = cache(lambda gamma: model.hyperparameters(gamma, full.p))
        self._pilot_fit = cache(pilot.start)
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
    def default_starts(cls, model: "Model", pilot: Pilot, exhaustive: bool) -> tuple[str, ...]:
        """Name the starts: zero, the pilot lasso, a chain from that lasso as β_t falls, or subsets."""
        starts = (start for start in model.algorithm.starts if start != "subset" or not pilot.full.has_classes)
        return tuple(start for start in starts if model.has_gamma or start in ("lasso", "subset"))

    @abstractmethod
    def default_gammas(self) -> Axis:
        """γ has the units of λ. It matters where γs is near 1, for the s that the algorithm's penalty is given."""

    @property
    def gamma_unit(self) -> float:
        """The γ about which Algorithm 1 searches. For two classes, γs is then 1 for a log odds ratio of 1 per sd."""
        full = self.full
        return (full.view.standardizer.largest_norm / full.n**0.5 or 1.0) if full.has_classes else self.top / full.n

    def _default_betas(self) -> Axis:
        """Place the default grid of β_t.

        λ₀ goes from the pilot lasso's λ up to λmax, or beyond it from a start that is not zero.
        """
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
        problem = training.working.problem
        if self._most_nonzeros < problem.max_nonzeros and training in self.splits.trainings:
            problem = problem._replace(max_nonzeros=self._most_nonzeros)
        hyper = self.hyperparameters(gamma)
        betas = values * (self.full.n / training.n)
        chained = self.start == "chain"
        start = previous if chained else None
        if start is None and self.start != "zero":
            start = self._pilot_fit(training)
        if is_logistic(training):
            return training.ecme(hyper, betas, start, -chained, problem.max_nonzeros)
        work = training.workspace(self.solver.ecme_workspace)
        if start is None:
            return self.solver.from_zero(problem, work, hyper, betas, training.working.path)
        return self.solver.from_start(problem, work, hyper, betas, start, chained)

    def origin(self, training: Training, candidate: Candidate) -> Floats:
        """Return the coefficients from which a candidate's fit starts."""
        if self.start == "chain" and candidate.inner > self.inner.core[0]:
            before = candidate._replace(inner=candidate.inner - 1)
            return self.fit_path(before, before, training).dense(training.view.matrix.p)[0]
        return self._pilot_fit(training).dense(training.view.matrix.p)[0] * (self.start != "zero")

    def trace(self, candidate: Candidate) -> Floats:
        training = self.splits.branch_of(self.full)
        settings = self.settings(self.outer.values[candidate.outer], self.inner.values[candidate.inner])
        gamma, beta_t = float(settings.get("gamma", 1.0)), float(settings["beta_t"])
        if is_logistic(training):
            self.fit_path(candidate, candidate, training)
            steps = training.working.iterates
            return np.array([self.model.log_prior(gamma, beta_t, s, training.p) - loss / 2 for loss, s in steps])
        start = self.origin(training, candidate)
        hyper = self.hyperparameters(gamma)
        fits, work = self.solver.run_ecme(training, hyper, beta_t, start, traced=True, as_tuned=True)
        return work.log_posterior[: fits.iterations[0]].copy()

    def settings(self, gamma: float, value: float) -> Settings:
        own: Settings = {"gamma": gamma} if self.model.has_gamma else {}
        return {**own, "beta_t": value, "start": self.start}


class Algorithm1Space(ECMESpace):
    """Algorithm 1, in which each coefficient has a t of its own."""

    outer_rule = _TO_LEVEL
    # It hardly shrinks what it keeps, so a few false picks show in its error at once.
    inner_rule = StoppingRule(denser=-1, overfit=Overfit(error=1.03, extra=6))

    @property
    def betas_per_decade(self) -> int:  # type: ignore[override]
        """The density of the grid of β_t.

        From the lasso the support, and so the error, changes slowly with β_t, and half as many will do.
        """
        return 4 if self.model.has_gamma and self.start != "zero" and not self.exhaustive else 8

    def default_gammas(self) -> Axis:
        unit = self.gamma_unit * bend(self.model.penalty)
        return Axis.geometric(unit, 1, unit / 100, unit, unit * 100)


class SubsetSpace(Algorithm1Space):
    """Algorithm 1 from the best subset of each size, which is this space's inner grid.

    The size does the tuning, so γ and β_t are fixed where ECME neither shrinks much nor admits a column by its
    gradient: γ is small, and λ₀ is above λmax. Of a user's own values, the nearest are taken.
    """

    def adjust(self) -> None:
        full = self.full
        if self.model.has_gamma:
            self.outer = Axis.of([_nearest(self.outer, self.top / full.n / 100 * bend(self.model.penalty))])
            self._beta_t = _nearest(self.inner, self.model.numerator(full.p) / (_STRONGER_FROM_SUBSET * self.top))
        else:
            self._beta_t = _nearest(self.inner, float(self.inner.values[self.inner.begin]))
        self.inner = self.pilot.subset_sizes()
        self.inner_rule = ALONG_SIZES

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, False

    def fit(self, training: Training, gamma: float, values: Floats, previous: Fits | None) -> Fits:
        problem = training.working.problem
        starts = self.pilot.subsets(training).as_fits(values, problem)
        beta_t = self._beta_t * (self.full.n / training.n)
        work = training.workspace(self.solver.ecme_workspace)
        return self.solver.from_each(problem, work, self.hyperparameters(gamma), beta_t, starts)

    def origin(self, training: Training, candidate: Candidate) -> Floats:
        starts = self.pilot.subsets(training).as_fits(self.inner.values[[candidate.inner]], training.working.problem)
        return starts.dense(training.view.matrix.p)[0]

    def settings(self, gamma: float, value: float) -> Settings:
        return super().settings(gamma, self._beta_t) | {"size": int(value)}


def _nearest(axis: Axis, wanted: float) -> float:
    """The nearest of a user's own values, or else that value itself."""
    return float(axis.values[np.argmin(np.abs(np.log(axis.values / wanted)))]) if axis.given else wanted


class Algorithm2Space(ECMESpace):
    """One ν serves every coefficient. When it collapses, the fit heads for least squares on all the columns."""

    # Its error is bumpy in γ, and its fits can turn dense in one step.
    outer_rule = StoppingRule(patience=1, margin=0.3)
    inner_rule = StoppingRule(denser=-1, begins="sparse", margin=0.15, overfit=Overfit(error=1.5, extra=10, times=2))
    #: A shared ν cannot drop many false picks. From a lasso with more non-zeros than this, fits are costly and lose.
    large_lasso = 25
    #: A collapse costs p³, so a fit is given up once it has this many times the lasso's non-zeros, and so many more.
    collapse_ratio = 1.25
    collapse_extra = 50

    @classmethod
    def default_starts(cls, model: "Model", pilot: Pilot, exhaustive: bool) -> tuple[str, ...]:
        if model.has_gamma and pilot.nonzeros > cls.large_lasso and not exhaustive:
            return ("zero",)
        return super().default_starts(model, pilot, exhaustive)

    def adjust(self) -> None:
        if not self.inner.given and not self.exhaustive:
            self._most_nonzeros = int(self.collapse_ratio * self.pilot.nonzeros) + self.collapse_extra
            if self.start == "zero" and not self.full.working.complete:
                # Among so many columns, half as many as there are rows can all but interpolate, in endless ways.
                self._most_nonzeros = min(self._most_nonzeros, self.full.view.residual_df // 2)
        if self._most_nonzeros < self.full.max_nonzeros:
            self.stopped_as = CandidateStatus.GIVEN_UP

    def default_gammas(self) -> Axis:
        """Make a finer grid, since the best γ lies just above those at which ν collapses."""

        def grid_of_log(density: int) -> Axis:
            return Axis.geometric(self.top, 2 * density, self.top / 10, self.top * 30, self.top * 100, room=4)

        if self.full.has_classes:
            return as_sparse_as_log(grid_of_log, self.model.penalty, 1 / self.gamma_unit)
        problem = self.full.working.problem
        # About the s of the largest effect, with the σ that the lasso's error would give.
        error = min(self.pilot.error_to_reach, problem.yty / problem.n)
        variance = problem.n * error / (problem.n + 2 * problem.p)
        size = self.top / (self.full.view.standardizer.largest_norm**2 or 1.0)
        return as_sparse_as_log(grid_of_log, self.model.penalty, size / variance if variance else 1.0)

    def is_on_edge(self, choice: Choice) -> bool:
        """Count the empty model as an edge too, if the lasso does clearly better: then no γ was large enough."""
        lowest = best_of(choice.paths).error
        return super().is_on_edge(choice) or (not choice.candidate.nonzeros and lowest > self.pilot.error_to_reach)


class Algorithm3Space(ECMESpace):
    """One weight serves every coefficient, so a fit is a look-up on the lasso path, and the grid can be as fine."""

    inner_rule = StoppingRule(denser=-1, batch=8, patience=6, overfit=SMOOTH)
    betas_per_decade = 24

    def adjust(self) -> None:
        if self.model.alpha_t >= self.full.n + 2 * self.full.p:
            self.outer_rule = _TO_LEVEL  # with so large an α_t it reaches the whole lasso path at every small γ
        else:
            self.reference_error = None  # it cannot reach the lasso

    def default_gammas(self) -> Axis:
        unit = self.top / (100 * self.model.alpha_t) * bend(self.model.penalty)
        return Axis.geometric(unit, 1, unit / 100, unit, unit * 100)

    def fit(self, training: Training, gamma: float, values: Floats, previous: Fits | None) -> Fits:
        betas = values * (self.full.n / training.n)
        start = np.inf if self.start == "zero" else self.pilot.lam * (training.n / self.full.n)
        return self.solver.along_path(training.working.path, self.hyperparameters(gamma), betas, start)


_SPACES: dict[int, type[ECMESpace]] = {1: Algorithm1Space, 2: Algorithm2Space, 3: Algorithm3Space}
