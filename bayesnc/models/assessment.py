"""Fit a user's rows, and measure the fit on rows that neither it nor its tuning saw."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesnc.models.imputation import column_means, imputed
from bayesnc.posterior.fitting import fit_posterior
from bayesnc.posterior.sampler import Sampling
from bayesnc.solver.constraints import fit_constrained
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status
from bayesnc.solver.training import Data, Training
from bayesnc.support.arrays import Floats, Integers
from bayesnc.tuning.folds import Folds, shuffled_folds, split
from bayesnc.tuning.tuner import Tuned, Tuner

#: The level of the intervals whose coverage is measured.
COVERED = 0.9
#: A fold's chains are cut short at this many sweeps: its predictions settle long before its coefficients.
_FOLD_SWEEPS = 1400


class Score(NamedTuple):
    """A cross-validated mean squared error, with its standard error across folds."""

    mse: float
    se: float


class FoldResult(NamedTuple):
    """One fold's held-out rows, as models that were fitted without them predict them."""

    rows: Integers
    predictions: dict[str, Floats]  #: by method
    failed: bool  #: the mode did not converge
    intervals: Floats | None = None
    cut_short: bool = False  #: the chains had not yet converged


@dataclass(frozen=True)
class Procedure:
    """The whole way from rows to a model: impute, scale, and then tune and refit, or sample. X may have NaN."""

    data: Data
    groups: Integers | None
    model: Model
    sampling: Sampling | None  #: None for the mode alone
    folds: int
    seed: int
    one_standard_error: bool = False

    def outer_folds(self) -> Folds:
        """Those that measure it."""
        return shuffled_folds(len(self.data.y), self.folds, np.random.default_rng([self.seed, 1]), self.groups)

    def filled(self, kept: Integers | None = None) -> Data:
        """The data, imputed with the means of the kept rows. The other rows get no weight, so X is not copied."""
        data = self.data
        if kept is not None:
            chosen = np.bincount(kept, minlength=len(data.y)).astype(np.float64)
            data = replace(data, weights=chosen if data.weights is None else chosen * data.weights)
        return replace(data, X=imputed(data.X, column_means(data.X, data.weights))) if np.isnan(data.X.sum()) else data

    def tune(self, data: Data) -> tuple[Tuner, Tuned]:
        """The mode, for what `filled` gave."""
        rows = np.arange(len(data.y)) if data.weights is None else np.flatnonzero(data.weights)
        groups = None if self.groups is None else self.groups[rows]
        rng = np.random.default_rng([self.seed, 0])
        folds = [(rows[kept], rows[held]) for kept, held in shuffled_folds(rows.size, self.folds, rng, groups)]

        def fit(data: Data) -> tuple[Training, Floats, tuple[Tuner, Tuned]]:
            tuner = Tuner(*split(data, folds), one_standard_error=self.one_standard_error)
            tuned = tuner.ecme(self.model)
            return tuner.full, tuned.coef, (tuner, tuned)

        found = fit_constrained(data, fit, self.model, lambda result: result[1].settings())
        tuner, tuned = found.result
        status = tuned.status if found.is_optimal else Status.UNCONVERGED
        return tuner, replace(tuned, coef=found.coef, training=found.training, status=status)

    def hold_out(self, kept: Integers, held: Integers) -> FoldResult:
        """Run all of it on the kept rows, and predict the others."""
        data = self.filled(kept)
        (tuner, tuned), new = self.tune(data), data.X[held]
        fits = {
            name: one.training.view.standardizer.restore(one.coef)
            for name, one in (("ecme", tuned), ("lasso", tuner.lasso))
        }
        predictions = {name: new @ coef + intercept for name, (coef, intercept) in fits.items()}
        predictions["mean"] = np.full(held.size, np.average(data.y, weights=data.weights))
        result = FoldResult(held, predictions, tuned.status != Status.OK)
        if self.sampling is None:
            return result
        posterior, _ = fit_posterior(
            data, replace(self.sampling, max_sweeps=min(self.sampling.max_sweeps, _FOLD_SWEEPS))
        )
        return result._replace(
            predictions={"posterior": new @ posterior.coef + posterior.intercept} | predictions,
            intervals=posterior.draws.thinned(1000).interval(new, COVERED),
            cut_short=not posterior.diagnostics.converged,
        )


@dataclass(frozen=True)
class Assessment:
    """Nested cross-validation."""

    y: Floats
    weights: Floats
    folds: list[FoldResult]

    def predictions(self, method: str) -> Floats:
        """Of each row, from the fold that held it out."""
        return self._in_order([fold.predictions[method] for fold in self.folds])

    def scores(self) -> dict[str, Score]:
        """Each method's cross-validated error."""
        shares = np.array([self.weights[fold.rows].sum() for fold in self.folds]) / self.weights.sum()
        unit = float(np.ptp(self.y))
        scores = {}  # in y's own units, the errors' variance could overflow
        for method in self.folds[0].predictions:
            squares = ((self.predictions(method) - self.y) / unit) ** 2
            errors = np.array([np.average(squares[fold.rows], weights=self.weights[fold.rows]) for fold in self.folds])
            spread = np.sqrt(shares @ (errors - shares @ errors) ** 2 / (len(errors) - 1))
            scores[method] = Score(float(shares @ errors) * unit**2, float(spread) * unit**2)
        return scores

    def coverage(self) -> float:
        """The share of the rows that lie in their intervals."""
        lower, upper = self._in_order([fold.intervals for fold in self.folds if fold.intervals is not None]).T
        return float(np.average((lower <= self.y) & (self.y <= upper), weights=self.weights))

    def _in_order(self, parts: list[Floats]) -> Floats:
        return np.concatenate(parts)[np.argsort(np.concatenate([fold.rows for fold in self.folds]))]
