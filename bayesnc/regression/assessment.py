"""Tune a model on a user's rows, and measure it on rows that its tuning never saw."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesnc.regression.imputation import column_means, imputed
from bayesnc.regression.training import Data
from bayesnc.regression.tuning import Tuned, Tuner, shuffled_folds
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status
from bayesnc.solver.scaling import Scaling
from bayesnc.support.arrays import Floats


class Trace(NamedTuple):
    """The candidates at the chosen γ and start."""

    betas: Floats
    coefs: Floats  #: in the solver's units
    errors: Floats  #: NaN where saturated
    standard_errors: Floats
    chosen: float


class Score(NamedTuple):
    """A cross-validated mean squared error, with its standard error across folds."""

    mse: float
    se: float


@dataclass(frozen=True)
class Procedure:
    """The whole way from rows to a model: impute, scale, tune by K-fold cross-validation, refit."""

    model: Model
    folds: int
    seed: int
    one_standard_error: bool = False

    def tune(self, X: Floats, y: Floats) -> tuple[Tuner, Tuned]:
        """Run it on rows with nothing missing."""
        folds = shuffled_folds(len(y), min(self.folds, len(y)), np.random.default_rng([self.seed, 0]))
        tuner = Tuner(*Data(X, y, scaling=Scaling()).split(folds))
        return tuner, tuner.ecme(self.model, one_standard_error=self.one_standard_error)

    def assess(self, X: Floats, y: Floats, fold_done: Callable[[int], None]) -> tuple[dict[str, Score], int]:
        """Nested cross-validation of it, the lasso and the mean; and how many of the folds' fits failed."""
        folds = shuffled_folds(len(y), min(self.folds, len(y)), np.random.default_rng([self.seed, 1]))
        errors, failures = [], 0
        for kept, held in folds:
            predictions, failed = self._predict(X[kept], y[kept], X[held])
            errors.append(np.mean((predictions - y[held]) ** 2, axis=1))
            failures += failed
            fold_done(len(errors))
        shares = np.array([held.size for _, held in folds]) / len(y)
        means = shares @ errors
        spreads = np.sqrt(shares @ (errors - means) ** 2 / (len(folds) - 1))
        scores = zip(("ecme", "lasso", "mean"), means.tolist(), spreads.tolist(), strict=True)
        return {name: Score(mean, spread) for name, mean, spread in scores}, failures

    def _predict(self, X: Floats, y: Floats, new: Floats) -> tuple[Floats, bool]:
        means = column_means(X)
        tuner, tuned = self.tune(imputed(X, means), y)
        fits = [tuner.full.view.units.restore(one.coef) for one in (tuned, tuner.lasso)] + [
            (np.zeros(means.size), y.mean())
        ]
        new = imputed(new, means)
        return np.array([new @ coef + intercept for coef, intercept in fits]), tuned.status != Status.OK


def trace(tuner: Tuner, tuned: Tuned) -> Trace:
    """Fit the full data at every β_t that was tried beside the chosen one."""
    choice, sweep = tuned.choice, tuned.sweeps[tuned.choice.sweep]
    line = [one for one in tuned.candidates if (one.sweep, one.shape) == (choice.sweep, choice.shape)]
    unit = tuner.full.view.units.y_unit**2
    first, last = line[0].strength, line[-1].strength
    return Trace(
        betas=sweep.strengths.values[first : last + 1],
        coefs=tuner.refit(sweep, choice.shape, first, last).dense(tuned.coef.size),
        errors=unit * np.array([one.error if math.isfinite(one.error) else math.nan for one in line]),
        standard_errors=unit * np.array([one.standard_error for one in line]),
        chosen=float(sweep.strengths.values[choice.strength]),
    )
