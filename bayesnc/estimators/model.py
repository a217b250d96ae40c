"""From the arguments of an estimator of the mode to its model and its scaling, and from a fit to its attributes."""

import logging
import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning

from bayesnc import penalties
from bayesnc.estimators.base import Columns, LinearModel, as_input_errors, flag
from bayesnc.methods.search import Fit
from bayesnc.solver.algorithms import algorithm_numbered
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.model import Model
from bayesnc.support.errors import InputError

#: A penalty factor divides its column, so one far from 1 would put the other columns beyond any grid's reach.
_FACTOR_RANGE = 1e6
_DENSE = "it has nearly as many non-zeros as rows"

log = logging.getLogger(__name__)


@dataclass(eq=False, repr=False, kw_only=True)
class Mode(LinearModel):
    """What the estimators of the mode share."""

    penalty: str | penalties.Penalty = "log"
    rho: float | None = None
    algorithm: int = 1
    alpha_t: float = 10.0
    fit_intercept: bool = True
    standardize: bool = True
    unpenalized: Columns = None
    tol: float = 1e-5
    max_iter: int = 500
    positive: Any = False
    penalty_factor: Any = None

    def _model(self, gamma: float = 1.0) -> Model:
        penalty = penalties.penalty(self.penalty, gamma, rho=self.rho)
        for note in penalty.notes():
            log.info("the penalty %s: %s", penalty.name, note)
        return Model(algorithm_numbered(self.algorithm), penalty, self.alpha_t, tol=self.tol, max_iter=self.max_iter)

    def _scaling(self) -> Scaling:
        unpenalized = set(self._unpenalized())
        p = self.n_features_in_
        factors = None
        with as_input_errors("positive: "):
            positive = np.asarray(self._by_column("positive"))
        if positive.shape not in ((), (p,)) or not np.isin(positive, (False, True)).all():
            raise InputError(f"positive must be True or False, or one of them for each of the {p} columns")
        if self.penalty_factor is not None:
            with as_input_errors("penalty_factor: "):
                factors = np.array(self._by_column("penalty_factor"), dtype=np.float64)
            usual = (factors >= 1 / _FACTOR_RANGE) & (factors <= _FACTOR_RANGE)
            if factors.shape != (p,) or not np.all(usual | (factors == 0) | (factors == np.inf)):
                raise InputError(f"penalty_factor must be {p} numbers, each 0, infinity or from 1e-6 to 1e6")
            if both := [j for j in unpenalized if factors[j] not in (0, 1)]:
                warnings.warn(f"penalty_factor has no effect on column {both[0]}, which is unpenalized", stacklevel=2)
            unpenalized.update(np.flatnonzero(factors == 0).tolist())
        constrained = np.full(p, positive, bool) if positive.any() else None
        flags = flag("fit_intercept", self.fit_intercept), flag("standardize", self.standardize)
        return Scaling(*flags, tuple(sorted(unpenalized)), constrained, factors)

    def _finish(self, fit: Fit) -> Self:
        self.coef_, self.intercept_ = fit.coef, fit.intercept
        self.n_iter_ = fit.iterations
        self.converged_ = fit.converged
        if not self.converged_:
            message = f"ECME did not converge in {self.max_iter} iterations: raise max_iter or tol"
            if fit.status == "saturated":
                cause = "its columns separate the classes" if is_classifier(self) else _DENSE
                message = f"the fit saturated, since {cause}: lower beta_t, for a stronger penalty"
            warnings.warn(next(iter(fit.warnings), message), ConvergenceWarning, stacklevel=3)
        return self
