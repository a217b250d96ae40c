"""The way from a user's rows to a model, which cross-validation repeats whole in each fold."""

from dataclasses import dataclass, replace

import numpy as np

from bayesnc.models.assessment import COVERED, FoldResult
from bayesnc.models.family import Family
from bayesnc.models.imputation import column_means, imputed
from bayesnc.posterior.fitting import fit_posterior
from bayesnc.posterior.likelihoods.separation import SeparationError
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.sampler import Sampling
from bayesnc.solver.constraints import fit_constrained
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status
from bayesnc.solver.training import Data, Training
from bayesnc.support.arrays import Floats, Integers
from bayesnc.tuning.folds import Folds, shuffled_folds, split
from bayesnc.tuning.pilot import PilotedTuner
from bayesnc.tuning.tuner import Tuned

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

    def outer_folds(self) -> Folds:
        """The folds on which the whole procedure is measured."""
        return shuffled_folds(len(self.data.y), self.folds, np.random.default_rng([self.seed, 1]), self.groups)

    def filled(self, kept: Integers | None = None) -> Data:
        """The data, imputed with the means of the kept rows. The other rows get no weight, so X is not copied."""
        data = self.data
        if kept is not None:
            chosen = np.bincount(kept, minlength=len(data.y)).astype(np.float64)
            data = replace(data, weights=chosen if data.weights is None else chosen * data.weights)
        return replace(data, X=imputed(data.X, column_means(data.X, data.weights))) if np.isnan(data.X.sum()) else data

    def tune(self, data: Data) -> tuple[PilotedTuner, Tuned]:
        """The mode, for what `filled` gave."""
        rows = np.arange(len(data.y)) if data.weights is None else np.flatnonzero(data.weights)
        groups = None if self.groups is None else self.groups[rows]
        rng = np.random.default_rng([self.seed, 0])
        folds = [(rows[kept], rows[held]) for kept, held in shuffled_folds(rows.size, self.folds, rng, groups)]

        def fit(data: Data) -> tuple[Training, Floats, tuple[PilotedTuner, Tuned]]:
            tuner = PilotedTuner(*split(data, folds), one_standard_error=self.one_standard_error)
            tuned = tuner.ecme(self.model)
            return tuner.full, tuned.coef, (tuner, tuned)

        found = fit_constrained(data, fit, self.model, lambda result: result[1].settings())
        tuner, tuned = found.result
        status = tuned.status if found.is_optimal else Status.UNCONVERGED
        return tuner, replace(tuned, coef=found.coef, training=found.training, status=status)

    def short_posterior(self, data: Data) -> Posterior:
        """A fold's posterior."""
        assert self.sampling is not None
        sampling = replace(self.sampling, max_sweeps=min(self.sampling.max_sweeps, _FOLD_SWEEPS))
        return fit_posterior(data, sampling, kind=self.family.likelihood())[0]

    def hold_out(self, kept: Integers, held: Integers) -> FoldResult:
        """Run all of it on the kept rows, and predict the others."""
        data = self.filled(kept)
        new = data.X[held]
        weights = np.ones(held.size) if self.data.weights is None else self.data.weights[held]
        baseline = np.full(held.size, np.average(data.y, weights=data.weights))
        predictions = dict.fromkeys(["posterior"] * bool(self.sampling) + list(self.family.rivals), baseline)
        result = FoldResult(data.y[held], weights, predictions)
        if self.family.is_stratified and not np.ptp(data.y[kept]):
            return result._replace(failed=True)
        penalised, failed = self.penalised_fits(data, kept, held)
        predictions |= penalised
        if self.sampling is None:
            return result._replace(failed=failed)
        try:
            posterior = self.short_posterior(data)
        except SeparationError:
            return result._replace(failed=True)
        predictions["posterior"] = self.family.mean(posterior.linear_prediction(new))
        intervals = posterior.draws.thinned(1000).interval(new, COVERED) if self.family.has_intervals else None
        return result._replace(failed=failed, intervals=intervals, cut_short=not posterior.diagnostics.converged)

    def penalised_fits(self, data: Data, kept: Integers, held: Integers) -> tuple[dict[str, Floats], bool]:
        """The predictions of the mode and of the lasso, and whether the mode failed."""
        tuner, tuned = self.tune(data)
        fits = {"ecme": tuned, "lasso": tuner.lasso}
        restored = {name: one.training.view.standardizer.restore(one.coef) for name, one in fits.items()}
        return {name: data.X[held] @ coef + a for name, (coef, a) in restored.items()}, tuned.status != Status.OK
