"""The way from a user's rows to a model, which cross-validation repeats whole in each fold."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesnc.fitted.assessment import COVERED, FoldResult
from bayesnc.fitted.family import Family
from bayesnc.methods.folds import Folds, Share, dealt, in_pieces, shuffled_folds, split
from bayesnc.methods.pilot import PilotedTuner
from bayesnc.methods.tuner import Tuned
from bayesnc.posterior.fitting import fit_posterior
from bayesnc.posterior.likelihoods.base import Likelihood
from bayesnc.posterior.likelihoods.separation import ColumnsError
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.sampler import Sampling, Watch
from bayesnc.solver.constraints import fit_constrained
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status
from bayesnc.solver.training import Data, Training
from bayesnc.support.arrays import Floats, Integers
from bayesnc.tables.imputation import column_means, imputed

#: A fold's chains are cut short at this many sweeps: its predictions settle long before its coefficients.
_FOLD_SWEEPS = 1400


@dataclass(frozen=True)
class Procedure:
    """The whole way from rows to a model: impute, scale, and then tune and refit, or sample. X may have NaN."""

    family: Family
    data: Data
    groups: Integers | None
    model: Model
    sampling: Sampling | None  #: None for the mode alone
    folds: int
    seed: int
    one_standard_error: bool = False
    prior: SupportPrior | None = None
    has_counts: bool = False  #: the weights count different cases, which are dealt to the folds one by one

    def divide(self, rows: Integers, count: int, is_outer: bool) -> Folds:
        """Folds of the places in `rows`, in which a row may come several times."""
        groups = None if self.groups is None else self.groups[rows]
        return shuffled_folds(rows.size, count, np.random.default_rng([self.seed, is_outer]), groups)

    def shares(self, data: Data, count: int, is_outer: bool) -> list[Share]:
        """What each fold holds out: of the rows that have any weight, or of their cases."""
        weights = data.row_weights
        divide = partial(self.divide, count=count, is_outer=is_outer)
        if self.has_counts:
            return dealt(weights, divide, count, np.random.default_rng([self.seed, is_outer]))
        rows = np.flatnonzero(weights)
        return [Share(rows[held], weights[rows[held]]) for _, held in divide(rows)]

    def outer_folds(self) -> list[Share]:
        """The folds on which the whole procedure is measured."""
        return self.shares(self.data, self.folds, is_outer=True)

    def inner_folds(self, data: Data, count: int) -> tuple[Data, Folds]:
        """The folds that tune a fit, for what `filled` gave; and the data whose rows they number."""
        shares = self.shares(data, count, is_outer=False)
        if self.has_counts:
            return in_pieces(data, shares)
        rows = np.sort(np.concatenate([share.rows for share in shares]))
        return data, [(np.setdiff1d(rows, share.rows, assume_unique=True), share.rows) for share in shares]

    def filled(self, held: Share | None = None) -> Data:
        """The data, imputed with the means of what is not held out. That gets no weight, so X is not copied."""
        data = self.data
        if held is not None:
            weights = data.row_weights.copy()
            weights[held.rows] -= held.weights
            data = replace(data, weights=weights)
        return replace(data, X=imputed(data.X, column_means(data.X, data.weights))) if np.isnan(data.X.sum()) else data

    def tune(self, data: Data) -> tuple[PilotedTuner, Tuned]:
        """The mode, for what `filled` gave."""
        data, folds = self.inner_folds(data, self.folds)

        def fit(data: Data) -> tuple[Training, Floats, tuple[PilotedTuner, Tuned]]:
            tuner = PilotedTuner(*split(data, folds), one_standard_error=self.one_standard_error)
            tuned = tuner.ecme(self.model)
            return tuner.full, tuned.coef, (tuner, tuned)

        found = fit_constrained(data, fit, self.model, lambda result: result[1].settings())
        tuner, tuned = found.result
        status = tuned.status if found.is_optimal else Status.UNCONVERGED
        return tuner, replace(tuned, coef=found.coef, training=found.training, status=status)

    def posterior(self, data: Data, most_sweeps: float, watch: Watch | None = None) -> tuple[Posterior, Likelihood]:
        """Sample the posterior of data that `filled` has imputed."""
        assert self.sampling is not None
        sampling = replace(self.sampling, max_sweeps=int(min(self.sampling.max_sweeps, most_sweeps)))
        return fit_posterior(data, sampling, watch, self.family.likelihood(), self.prior)

    def hold_out(self, held: Share) -> FoldResult:
        """Run all of it on the rest, and predict what is held out."""
        data = self.filled(held)
        assert data.weights is not None
        new = data.X[held.rows]
        baseline = np.full(held.rows.size, np.average(data.y, weights=data.weights))
        predictions = dict.fromkeys(["posterior"] * bool(self.sampling) + list(self.family.rivals), baseline)
        result = FoldResult(data.y[held.rows], held.weights, predictions)
        if self.family.is_stratified and not np.ptp(data.y[data.weights > 0]):
            return result._replace(failed=True)
        fits, unconverged = self.penalised_fits(data)
        predictions |= {name: self.family.mean(new @ coef + intercept) for name, (coef, intercept) in fits.items()}
        result = result._replace(failed="ecme" in unconverged, lasso_failed="lasso" in unconverged)
        if self.sampling is None:
            return result
        try:
            posterior = self.posterior(data, _FOLD_SWEEPS)[0]
        except ColumnsError:
            return result._replace(failed=True)
        predictions["posterior"] = self.family.mean(posterior.linear_prediction(new))
        intervals = posterior.draws.thinned(1000).interval(new, COVERED) if self.family.has_intervals else None
        return result._replace(intervals=intervals, cut_short=not posterior.diagnostics.converged)

    def penalised_fits(self, data: Data) -> tuple[dict[str, tuple[Floats, float]], set[str]]:
        """The coefficients and the intercept of the mode and of the lasso, and which of them did not converge."""
        tuner, tuned = self.tune(data)
        fits = {"ecme": tuned, "lasso": tuner.lasso}
        restored = {name: one.training.view.standardizer.restore(one.coef) for name, one in fits.items()}
        return restored, {name for name, one in fits.items() if one.status != Status.OK}
