"""Fits with no penalty: on all the columns, and on the true support."""

import numpy as np

from bayesnc.methods.base import Method
from bayesnc.methods.search import Fit
from bayesnc.methods.spaces import in_own_units
from bayesnc.methods.trial import Trial


class LeastSquares(Method):
    """Ordinary least squares. With as many columns as rows it interpolates, by the solution of least norm."""

    needs_rows = True  # every column is used

    @property
    def title(self) -> str:
        return "Least squares"

    def candidates(self, trial: Trial) -> Fit:
        view = trial.whole
        solution = np.linalg.lstsq(view.columns(np.arange(view.matrix.p)).T, view.response)[0]
        return Fit(*view.standardizer.restore(solution.astype(np.float64)))


class Oracle(Method):
    """Maximum likelihood on the true support. With as many columns as rows, it interpolates or separates."""

    needs_truth = takes_classes = True

    def candidates(self, trial: Trial) -> Fit:
        if trial.true_support is None:
            raise ValueError("the oracle needs the true coefficients, and the data model did not give them")
        if trial.data.has_classes:
            from bayesnc.solver.logistic import LogisticSet, LogisticTraining

            training = LogisticTraining(trial.whole)
            return in_own_units(training, LogisticSet(training, np.flatnonzero(trial.true_support)).at(np.zeros(1)))
        X, y, support = trial.data.X, trial.data.y, trial.true_support
        intercept = trial.data.scaling is not None
        solution = np.linalg.lstsq(np.column_stack([X[:, support], np.ones((len(y), int(intercept)))]), y)[0]
        coef = np.zeros(support.size)
        coef[support] = solution[: support.sum()]
        return Fit(coef, float(solution[-1]) if intercept else 0.0)
