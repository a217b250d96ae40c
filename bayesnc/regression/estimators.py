"""scikit-learn estimators, on the same solver and tuning code as the runner."""

import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold, check_cv
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from bayesnc import penalties
from bayesnc.regression.training import Scaling, Training
from bayesnc.regression.tuning import Tuner, fold_splits
from bayesnc.solver.ecme import STARTS, fit_each
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status, empty_fits
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, number_above, suggestion

#: A sparse matrix is made dense for fitting, up to this many cells.
_DENSE_CELLS = 200_000_000

Columns = Sequence[int | str] | None


class _ECME(RegressorMixin, BaseEstimator):
    """What the two estimators share."""

    def predict(self, X: Any) -> Floats:
        """X · coef_ + intercept_."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False)
        return X @ self.coef_ + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _model(self) -> Model:
        penalty = penalties.penalty(self.penalty, rho=self.rho)
        return Model(self.algorithm, penalty, self.alpha_t, tol=self.tol, max_iter=self.max_iter)

    def _data(self, X: Any, y: Any, sample_weight: Any) -> tuple[Floats, Floats, Floats | None]:
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, y_numeric=True)
        if sparse.issparse(X):
            if X.shape[0] * X.shape[1] > _DENSE_CELLS:
                raise InputError(
                    f"X is made dense for fitting, and {X.shape} is over the limit of {_DENSE_CELLS:,} cells"
                )
            X = X.toarray()
        return X, y.astype(np.float64), None if sample_weight is None else _weights(sample_weight, len(y))

    def _scaling(self) -> Scaling:
        names, free = list(getattr(self, "feature_names_in_", [])), set()
        columns = [] if self.unpenalized is None else self.unpenalized
        for column in [columns] if isinstance(columns, str | Integral) else columns:
            if isinstance(column, str) and column not in names:
                advice = suggestion(column, names) if names else "names need a DataFrame"
                raise InputError(f"unpenalized: there is no column {column!r}; {advice}")
            index = names.index(column) if isinstance(column, str) else column
            if isinstance(index, bool) or not isinstance(index, Integral) or not 0 <= int(index) < self.n_features_in_:
                raise InputError(
                    f"unpenalized takes names, or positions from 0 to {self.n_features_in_ - 1}, not {column!r}"
                )
            free.add(int(index))
        return Scaling(bool(self.fit_intercept), bool(self.standardize), tuple(sorted(free)))

    def _training(self, X: Floats, y: Floats, weights: Floats | None) -> Training:
        if weights is not None:
            X, y, weights = X[weights > 0], y[weights > 0], weights[weights > 0]
        return Training(X, y, weights, self._scaling())

    def _finish(self, training: Training, coef: Floats, status: int, iterations: int) -> Self:
        self.coef_, self.intercept_ = training.restore(coef)
        self.n_iter_, self.converged_ = int(iterations), bool(status == Status.OK)
        if not self.converged_:
            message = f"ECME did not converge in {self.max_iter} iterations: raise max_iter or tol"
            if status == Status.SATURATED:
                message = (
                    "the fit saturated, with nearly as many non-zeros as rows: lower beta_t, for a stronger penalty"
                )
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return self


def _weights(sample_weight: Any, rows: int) -> Floats:
    """Weights count as repeats of a row. Those that average less than one cannot, and are scaled to average one."""
    given = np.full(rows, sample_weight) if np.isscalar(sample_weight) else sample_weight
    weights = check_array(given, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (rows,) or weights.min() < 0:
        raise InputError(f"sample_weight must be {rows} numbers, none negative")
    if not weights.any():
        raise InputError("sample_weight must not be all zero")
    return weights * max(1.0, np.count_nonzero(weights) / weights.sum())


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
    ) -> None:
        self.gamma, self.beta_t, self.start = gamma, beta_t, start
        self.penalty, self.rho, self.algorithm, self.alpha_t = penalty, rho, algorithm, alpha_t
        self.fit_intercept, self.standardize, self.unpenalized = fit_intercept, standardize, unpenalized
        self.tol, self.max_iter = tol, max_iter

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model. An integer weight is the same as that many copies of its row."""
        model, gamma, beta_t = self._model(), number_above("gamma", self.gamma), number_above("beta_t", self.beta_t)
        X, y, weights = self._data(X, y, sample_weight)
        training = self._training(X, y, weights)
        fits = empty_fits(1, training.p)
        if self.start is not None:
            start = check_array(self.start, ensure_2d=False, dtype=np.float64, input_name="start")
            if start.shape != X.shape[1:]:
                raise InputError(f"start must have one value for each of the {X.shape[1]} columns")
            fits.coefs[0] = training.to_solver(start)
        elif model.penalty.normalising_power:
            fits.coefs[:] = training.path.at(np.array([training.path.lambda_max / 10])).coefs
        fits.rss[0] = training.holdout(X, y, weights).score(fits.coefs)[0][0] * training.n / training.y_unit**2
        rule = model.rule(gamma, training.p)
        fit_each(training.problem, training.active, training.workspace, rule, np.array([beta_t]), fits, STARTS)
        self.gamma_, self.beta_t_ = gamma, beta_t
        return self._finish(training, fits.coefs[0], fits.status[0], fits.iterations[0])


class ECMERegressorCV(_ECME):
    """The same model, with γ, β_t and the start chosen by cross-validation.

    Parameters
    ----------
    gammas, beta_ts : the values to try, or None for grids that adapt to the data.
    cv : a number of shuffled folds, any scikit-learn splitter, or (train, test) pairs. Each fold is centred and
        scaled by its own training rows.
    one_standard_error : choose the sparsest model within one standard error of the lowest error.
    search : "fast" stops a sweep once the error has turned; "exhaustive" does not.
    random_state : shuffles the folds when `cv` is a number.

    The other parameters are those of `ECMERegressor`.

    Attributes
    ----------
    coef_, intercept_ : in the data's own units.
    gamma_, beta_t_, start_ : the choice. gamma_ is NaN for "half", which has none.
    cv_results_ : a dict of arrays, with each candidate's start, gamma, beta_t, mse, mse_se and nonzeros.
    n_iter_, converged_
    """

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
    ) -> None:
        self.gammas, self.beta_ts, self.cv, self.random_state = gammas, beta_ts, cv, random_state
        self.one_standard_error, self.search = one_standard_error, search
        self.penalty, self.rho, self.algorithm, self.alpha_t = penalty, rho, algorithm, alpha_t
        self.fit_intercept, self.standardize, self.unpenalized = fit_intercept, standardize, unpenalized
        self.tol, self.max_iter = tol, max_iter

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Tune, then fit all the rows. `groups` goes to the splitter."""
        model, gammas, betas = self._model(), _grid("gammas", self.gammas), _grid("beta_ts", self.beta_ts)
        if self.search not in ("fast", "exhaustive"):
            raise InputError(f"search must be 'fast' or 'exhaustive', not {self.search!r}")
        X, y, weights = self._data(X, y, sample_weight)
        splits = fold_splits(X, y, self._folds(X, y, weights, groups), weights, self._scaling())
        if self.one_standard_error and len(splits) < 2:
            raise InputError("the one-standard-error rule needs at least two splits")
        tuner = Tuner(self._training(X, y, weights), splits, self.search == "exhaustive")
        tuned = tuner.ecme(model, gammas, betas, self.one_standard_error)
        tried = [
            {
                "gamma": np.nan,
                **tuned.settings(one),
                "mse": one.error,
                "mse_se": one.standard_error,
                "nonzeros": one.nonzeros,
            }
            for one in tuned.candidates
        ]
        self.cv_results_ = {key: np.array([one[key] for one in tried]) for key in tried[0]}
        chosen = tried[tuned.candidates.index(tuned.choice)]
        self.gamma_, self.beta_t_, self.start_ = chosen["gamma"], chosen["beta_t"], chosen["start"]
        if tuned.edge:
            warnings.warn("the error is still falling at the grid's edge: widen gammas or beta_ts", stacklevel=2)
        return self._finish(tuner.full, tuned.coef, tuned.status, tuned.iterations)

    def _folds(self, X: Floats, y: Floats, weights: Floats | None, groups: Any) -> list[tuple[Integers, Integers]]:
        """The splits, without the rows of weight zero."""
        splitter = self.cv
        if splitter is None or isinstance(splitter, Integral):
            count = 5 if splitter is None else int(splitter)
            if len(y) < count:
                raise InputError(f"cv={count} needs at least {count} rows, and n_samples={len(y)}: lower cv")
            splitter = KFold(count, shuffle=True, random_state=self.random_state)
        counts = np.ones(len(y), bool) if weights is None else weights > 0
        rows = np.arange(len(y))
        folds = [
            (rows[kept][counts[kept]], rows[held][counts[held]])
            for kept, held in check_cv(splitter).split(X, y, groups)
        ]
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
