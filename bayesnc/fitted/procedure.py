"""The way from a user's rows to a model, which cross-validation repeats whole in each fold."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayesnc.fitted.assessment import COVERED, FoldResult
from bayesnc.fitted.outcome import Outcome
from bayesnc.methods.base import Method
from bayesnc.methods.catalogue import BUILT_IN
from bayesnc.methods.ecme import ECME
from bayesnc.methods.folds import Divide, Share, folded, held_shares, shuffled_folds
from bayesnc.methods.search import Fit
from bayesnc.methods.trial import Trial
from bayesnc.methods.tune import tune
from bayesnc.posterior.likelihoods.base import Likelihood
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.sampler import Sampling, fit_posterior
from bayesnc.solver.data import Data
from bayesnc.solver.model import Model
from bayesnc.solver.training import WHOLE_COLUMNS
from bayesnc.support.clock import Progress
from bayesnc.support.errors import ColumnsError, FitError, InputError, counted
from bayesnc.support.machine import thread_count
from bayesnc.tables.columns.categories import Classes
from bayesnc.tables.missing import column_means, imputed

#: A fold's chains are cut short at this many sweeps: its predictions settle long before its coefficients.
FOLD_SWEEPS = 1400
#: Above this many cells the default is 5 folds, and not 10.
_LARGE = 500_000
#: Unless it is asked for, the ridge is left out if X has many columns, and also many rows or more cells than this.
_COSTLY_RIDGE = 4e6
#: A fit and its tuning each hold some rows out, so a class needs at least this many.
_LEAST_CLASS = 4


@dataclass(frozen=True)
class Options:
    """How to fit. The other methods of the outcome's `rivals` are only compared with the one that is asked for."""

    method: str  #: "ecme", "posterior", or the kind of a tuned rival
    model: Model  #: of the mode
    sampling: Sampling
    folds: int | None = None
    seed: int = 0
    one_standard_error: bool = False
    positive: bool = False
    imputes: bool = False
    jobs: int | None = None
    prior: SupportPrior = field(default_factory=SupportPrior)

    def __post_init__(self) -> None:
        if (self.folds is not None and self.folds < 2) or self.seed < 0:
            raise InputError("--folds must be at least 2, and --seed at least 0")
        thread_count(self.jobs, "--jobs")


@dataclass(frozen=True)
class Procedure:
    """The whole way from rows to a model: impute, scale, and then tune and refit, or sample. X may have NaN."""

    outcome: Outcome
    data: Data
    options: Options

    @property
    def folds(self) -> int:
        """How many folds measure the procedure, and tune a fit."""
        return self.options.folds or (5 if self.data.X.size > _LARGE else 10)

    @cached_property
    def methods(self) -> dict[str, Method]:
        """The tuned methods that each fold fits, by their kinds."""
        n, p = self.data.X.shape
        is_costly = p > WHOLE_COLUMNS and (n > WHOLE_COLUMNS or n * p > _COSTLY_RIDGE)
        kinds = [self.options.method, *(kind for kind in self.outcome.rivals if not (kind == "ridge" and is_costly))]
        mode = ECME.of(self.options.model)
        tuned = (kind for kind in kinds if kind not in ("posterior", self.outcome.baseline))
        return {kind: mode if kind == "ecme" else BUILT_IN[kind](kind=kind) for kind in tuned}

    def outer_folds(self) -> list[Share]:
        """Make the folds on which the whole procedure is measured."""
        return held_shares(self.data, *self._dealing(is_outer=True))

    def trial(self, data: Data) -> Trial:
        """Make the folds that tune a fit, for data that `filled` gave."""
        return Trial(*folded(data, *self._dealing(is_outer=False)))

    def _dealing(self, is_outer: bool) -> tuple[Divide, list[int], np.random.Generator]:
        rng = np.random.default_rng([self.options.seed, is_outer])
        return shuffled_folds(self.data, self.folds, rng), [1] * self.folds, rng

    def tuned(self, kind: str, trial: Trial) -> Fit:
        """Tune one of `methods`. The one-standard-error rule is only for the method that was asked for."""
        return tune(self.methods[kind], trial, self.options.one_standard_error and kind == self.options.method)

    def filled(self, held: Share | None = None) -> Data:
        """Impute the data with the means of what is not held out. That gets no weight, so X is not copied."""
        data = self.data
        if held is not None:
            weights = data.row_weights.copy()
            weights[held.rows] -= held.weights
            data = replace(data, weights=weights)
        return replace(data, X=imputed(data.X, column_means(data.X, data.weights))) if np.isnan(data.X.sum()) else data

    def posterior(self, data: Data, watch: Progress, most_sweeps: int | None = None) -> tuple[Posterior, Likelihood]:
        """Sample the posterior of data that `filled` has imputed."""
        limits = filter(None, (self.options.sampling.max_sweeps, most_sweeps))
        sampling = replace(self.options.sampling, max_sweeps=min(limits, default=None))
        return fit_posterior(data, sampling, watch, self.options.prior)

    def hold_out(self, held: Share, watch: Progress) -> FoldResult:
        """Run the whole procedure on the other rows, and predict those that are held out."""
        data = self.filled(held)
        new = data.X[held.rows]
        baseline = self.outcome.family.link(np.full(held.rows.size, np.average(data.y, weights=data.weights)))
        predictions = dict.fromkeys([self.options.method, *self.methods, self.outcome.baseline], baseline)
        result = FoldResult(data.y[held.rows], held.weights, predictions)
        trial = self.trial(data)
        for kind in self.methods:
            try:
                fit = replace(self.tuned(kind, trial), choice=None)
            except FitError:  # some training rows have one class
                return result._replace(failed=frozenset(predictions))
            predictions[kind] = new @ fit.coef + fit.intercept
            result = result if fit.converged else result._replace(failed=result.failed | {kind})
        if self.options.method != "posterior":
            return result
        del trial  # which holds every inner fold's cross-products
        try:
            posterior = self.posterior(data, watch, FOLD_SWEEPS)[0]
        except ColumnsError:
            return result._replace(failed=result.failed | {"posterior"})
        predictions["posterior"] = posterior.linear_prediction(new)
        intervals = posterior.draws.thinned(1000).interval(new, COVERED) if self.outcome.has_intervals else None
        return result._replace(intervals=intervals, cut_short=not posterior.diagnostics.converged)

    def check_classes(self, classes: Classes) -> None:
        """Refuse folds that could not all have both classes."""
        sizes = _class_sizes(self.data)
        fewest = min(sizes)
        unit = "group" if self.data.groups is not None else "case" if self.data.has_counts else "row"
        has = f"the class {classes[sizes.index(fewest)]!r} has {counted(fewest, unit)}"
        if fewest < _LEAST_CLASS:
            advice = "add more, or use SpikeSlabClassifier in Python"
            raise InputError(f"{has}, and cross-validation needs {_LEAST_CLASS}: {advice}")
        if fewest < self.folds:
            raise InputError(f"{has}, too few for {self.folds} folds: pass --folds {fewest}")


def _class_sizes(data: Data) -> list[int]:
    """Count each class's rows, its cases, or the groups that have any."""
    weights = data.row_weights
    units = np.arange(len(data.y)) if data.groups is None else data.groups
    members = [(data.y == label) & (weights > 0) for label in (0, 1)]
    return [int(weights[own].sum()) if data.has_counts else np.unique(units[own]).size for own in members]
