"""The scikit-learn estimators of the mode, on the same solver and tuning code as the runner."""

import warnings
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut, check_cv
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing
from sklearn.utils.validation import check_array

from bayesnc import penalties
from bayesnc._released import pickled_at_top_level
from bayesnc.estimators.base import Columns, LinearModel, as_input_errors
from bayesnc.linalg.scaling import Scaling
from bayesnc.solver.lasso.screening import solve_exactly
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.single import run_ecme
from bayesnc.solver.training import Data, Training, fit_constrained
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, number_above, whole_number
from bayesnc.support.threads import one_thread
from bayesnc.tuning.folds import Folds, split
from bayesnc.tuning.tuner import Tuned, Tuner

#: A penalty factor divides its column, so one far from 1 would put the other columns beyond any grid's reach.
_FACTOR_RANGE = 1e6


class _ECME(LinearModel):
    """What the two estimators of the mode share."""

    def _model(self) -> Model:
        penalty = penalties.penalty(self.penalty, rho=self.rho)
        return Model(self.algorithm, penalty, self.alpha_t, tol=self.tol, max_iter=self.max_iter)

    def _scaling(self) -> Scaling:
        free, p, factors = set(self._unpenalized()), self.n_features_in_, None
        with as_input_errors("positive: "):
            positive = np.asarray(self.positive)
        if positive.shape not in ((), (p,)) or not np.isin(positive, (False, True)).all():
            raise InputError(f"positive must be True or False, or one of them for each of the {p} columns")
        if self.penalty_factor is not None:
            with as_input_errors("penalty_factor: "):
                factors = np.array(self.penalty_factor, dtype=np.float64)
            usual = (factors >= 1 / _FACTOR_RANGE) & (factors <= _FACTOR_RANGE)
            if factors.shape != (p,) or not np.all(usual | (factors == 0) | (factors == np.inf)):
                raise InputError(f"penalty_factor must be {p} numbers, each 0, infinity or from 1e-6 to 1e6")
            free.update(np.flatnonzero(factors == 0).tolist())
        constrained = np.full(p, positive, bool) if positive.any() else None
        return Scaling(bool(self.fit_intercept), bool(self.standardize), tuple(sorted(free)), constrained, factors)

    def _finish(self, training: Training, coef: Floats, status: int, iterations: int) -> Self:
        self.coef_, self.intercept_ = training.view.units.restore(coef)
        self.n_iter_, self.converged_ = int(iterations), bool(status == Status.OK)
        if not self.converged_:
            message = f"ECME did not converge in {self.max_iter} iterations: raise max_iter or tol"
            if status == Status.SATURATED:
                message = (
                    "the fit saturated, with nearly as many non-zeros as rows: lower beta_t, for a stronger penalty"
                )
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return self


@pickled_at_top_level
class ECMERegressor(_ECME):
    """Bayesian nonconvex penalised regression at a fixed γ and β_t.

    Parameters
    ----------
    gamma, beta_t : float
        The penalty's curvature, and the rate of the prior on t: a larger beta_t is a weaker penalty. Both apply
        after y has been scaled to unit variance, and X too unless `standardize` is off.
    penalty, rho : "log", "exp", "lfr", "cel" or "half"; or "psi" or "phi", with a rho above 0.
    algorithm : 1, 2 or 3, as in the paper.
    alpha_t : the shape of the prior on t, above 1.
    start : coefficients in the data's own units, or None for zero. "half" cannot leave zero, so for it None is the
        lasso at a tenth of λmax.
    fit_intercept, standardize : bool
    unpenalized : positions, or names in a DataFrame, of columns that are always in the model.
    positive : True, or a boolean for each column: those coefficients may not be negative.
    penalty_factor : a number for each column, which multiplies its weight. Zero leaves it unpenalised, and infinity
        leaves it out. They are used as given, and not rescaled to any sum.
    tol, max_iter : ECME stops when b and σ change by less than tol, relatively.

    Attributes
    ----------
    coef_, intercept_ : in the data's own units.
    gamma_, beta_t_, n_iter_, converged_
    """

    def __init__(
        self,
        gamma: float = 1.0,
        beta_t: float = 1.0,
        *,
        penalty: str = "log",
        rho: float | None = None,
        algorithm: int = 1,
        alpha_t: float = 10.0,
        start: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        unpenalized: Columns = None,
        tol: float = 1e-5,
        max_iter: int = 500,
        positive: Any = False,
        penalty_factor: Any = None,
    ) -> None:
        self.gamma, self.beta_t, self.start = gamma, beta_t, start
        self.penalty, self.rho, self.algorithm, self.alpha_t = penalty, rho, algorithm, alpha_t
        self.fit_intercept, self.standardize, self.unpenalized = fit_intercept, standardize, unpenalized
        self.tol, self.max_iter, self.positive, self.penalty_factor = tol, max_iter, positive, penalty_factor

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model. An integer weight is the same as that many copies of its row."""
        model, gamma, beta_t = self._model(), number_above("gamma", self.gamma), number_above("beta_t", self.beta_t)
        data = self._data(X, y, sample_weight)

        def fit(data: Data) -> tuple[Training, Floats, Fits]:
            training = data.training()
            fits, _ = run_ecme(training, model.rule(gamma, training.p), beta_t, self._start(training, model))
            return training, fits.dense(self.n_features_in_)[0], fits

        with one_thread():
            training, coef, fits = fit_constrained(data, fit)
        self.gamma_, self.beta_t_ = gamma, beta_t
        return self._finish(training, coef, fits.status[0], fits.iterations[0])

    def _start(self, training: Training, model: Model) -> Floats:
        p, positive = self.n_features_in_, training.frame.positive
        if self.start is None:
            level = np.array([training.working.path.lambda_max / (10 if model.penalty.normalising_power else 1)])
            return solve_exactly([training], lambda _: training.working.path.at(level))[0].dense(p)[0]
        with as_input_errors():
            start = check_array(self.start, ensure_2d=False, dtype=np.float64, input_name="start")
        if start.shape != (p,):
            raise InputError(f"start must have one value for each of the {p} columns")
        return training.view.units.to_solver(start if positive is None else start * ~(positive & (start < 0)))


@pickled_at_top_level
class ECMERegressorCV(_ECME):
    """The same model, with γ, β_t and the start chosen by cross-validation.

    Parameters
    ----------
    gammas, beta_ts : the values to try, or None for grids that adapt to the data.
    cv : a number of shuffled folds, any scikit-learn splitter, (train, test) pairs, or a fold's label for each row.
        Each fold is centred and scaled by its own training rows.
    one_standard_error : choose the sparsest model within one standard error of the lowest error.
    search : "fast" stops a sweep once the error has turned; "exhaustive" does not.
    random_state : shuffles the folds when `cv` is a number.
    n_jobs : threads, for wide data. The result is the same for any number.

    The other parameters are those of `ECMERegressor`.

    Attributes
    ----------
    coef_, intercept_ : in the data's own units.
    gamma_, beta_t_, start_ : the choice. gamma_ is NaN for "half", which has none.
    cv_results_ : a dict of arrays, with each candidate's start, gamma, beta_t, mse, mse_se and nonzeros.
    n_iter_, converged_
    """

    # As in LassoCV, it is the splitter that asks for groups.
    __metadata_request__fit: ClassVar = {"groups": UNUSED}

    def __init__(
        self,
        *,
        gammas: Sequence[float] | None = None,
        beta_ts: Sequence[float] | None = None,
        cv: Any = 5,
        one_standard_error: bool = False,
        search: str = "fast",
        random_state: Any = 0,
        penalty: str = "log",
        rho: float | None = None,
        algorithm: int = 1,
        alpha_t: float = 10.0,
        fit_intercept: bool = True,
        standardize: bool = True,
        unpenalized: Columns = None,
        tol: float = 1e-5,
        max_iter: int = 500,
        positive: Any = False,
        penalty_factor: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.gammas, self.beta_ts, self.cv, self.random_state = gammas, beta_ts, cv, random_state
        self.one_standard_error, self.search, self.n_jobs = one_standard_error, search, n_jobs
        self.penalty, self.rho, self.algorithm, self.alpha_t = penalty, rho, algorithm, alpha_t
        self.fit_intercept, self.standardize, self.unpenalized = fit_intercept, standardize, unpenalized
        self.tol, self.max_iter, self.positive, self.penalty_factor = tol, max_iter, positive, penalty_factor

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, **params: Any) -> Self:
        """Tune, then fit all the rows. Rows with the same label in `groups` stay in one fold.

        `groups` goes to the splitter, as do `params` under scikit-learn's metadata routing.
        """
        model, gammas, betas = self._model(), _grid("gammas", self.gammas), _grid("beta_ts", self.beta_ts)
        if self.search not in ("fast", "exhaustive"):
            raise InputError(f"search must be 'fast' or 'exhaustive', not {self.search!r}")
        data = self._data(X, y, sample_weight)
        folds = self._folds(data, groups, self._routed(groups, params))
        if self.one_standard_error and len(folds) < 2:
            raise InputError("the one-standard-error rule needs at least two splits")

        def fit(data: Data) -> tuple[Training, Floats, Tuned]:
            tuner = Tuner(*split(data, folds), self.search == "exhaustive")
            tuned = tuner.ecme(model, gammas, betas, self.one_standard_error)
            return tuner.full, tuned.coef, tuned

        with one_thread():
            full, _, tuned = fit_constrained(data, fit)
        unit = full.view.units.y_unit**2
        tried = [
            {
                "gamma": np.nan,
                **tuned.settings(one),
                "mse": one.error * unit,
                "mse_se": one.standard_error * unit,
                "nonzeros": one.nonzeros,
            }
            for one in tuned.candidates
        ]
        self.cv_results_ = {key: np.array([one[key] for one in tried]) for key in tried[0]}
        chosen = tried[tuned.candidates.index(tuned.choice)]
        self.gamma_, self.beta_t_, self.start_ = chosen["gamma"], chosen["beta_t"], chosen["start"]
        if tuned.edge:
            warnings.warn("the error is still falling at the grid's edge: widen gammas or beta_ts", stacklevel=2)
        return self._finish(full, tuned.coef, tuned.status, tuned.iterations)

    def get_metadata_routing(self) -> Any:
        """The weights are its own, and the rest goes to its splitter."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        splitter = self.cv if hasattr(self.cv, "get_metadata_routing") else KFold()
        return router.add(splitter=splitter, method_mapping=MethodMapping().add(caller="fit", callee="split"))

    def _routed(self, groups: Any, params: dict[str, Any]) -> dict[str, Any]:
        """The splitter's keywords."""
        if not params:
            return {"groups": groups}
        if not get_config()["enable_metadata_routing"]:
            raise TypeError(f"fit takes {', '.join(params)} only with sklearn.set_config(enable_metadata_routing=True)")
        return dict(process_routing(self, "fit", groups=groups, **params).splitter.split)

    def _folds(self, data: Data, groups: Any, keywords: dict[str, Any]) -> Folds:
        """The splits, without the rows of weight zero."""
        splitter, rows = self.cv, np.arange(len(data.y))
        with as_input_errors("cv: "):
            if splitter is None or np.isscalar(splitter):
                count = 5 if splitter is None else whole_number("cv", splitter, 2)
                if rows.size < count:
                    raise InputError(f"cv={count} needs at least {count} rows, and n_samples={rows.size}: lower cv")
                splitter = (KFold if groups is None else GroupKFold)(
                    count, shuffle=True, random_state=self.random_state
                )
            elif hasattr(splitter, "__len__") and all(map(np.isscalar, splitter)):
                if len(splitter) != rows.size:
                    raise InputError(f"cv has {len(splitter)} fold labels for {rows.size} rows")
                splitter, keywords = LeaveOneGroupOut(), {"groups": np.asarray(splitter)}
            try:
                pairs = [(rows[a], rows[b]) for a, b in check_cv(splitter).split(data.X, data.y, **keywords)]
            except IndexError as error:
                raise InputError(f"cv: {error}") from None
        counted = rows >= 0 if data.weights is None else data.weights > 0
        folds = [(kept[counted[kept]], held[counted[held]]) for kept, held in pairs]
        folds = [(kept, held) for kept, held in folds if kept.size and held.size]
        if not folds:
            raise InputError("cv gives no split with both training and test rows of non-zero weight")
        return folds


def _grid(name: str, values: Any) -> list[float] | None:
    if values is None:
        return None
    if not np.size(values):
        raise InputError(f"{name} must not be empty")
    return [number_above(f"each of {name}", value) for value in np.ravel(values).tolist()]
