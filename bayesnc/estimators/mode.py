"""The scikit-learn estimators of the mode, on the same solver and tuning code as the runner."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.base import RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut, check_cv
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing
from sklearn.utils.validation import check_array

from bayesnc import penalties
from bayesnc.estimators.base import Columns, LinearModel, as_input_errors, flag
from bayesnc.methods.ecme import ECME, mode_from
from bayesnc.methods.folds import Folds, folded
from bayesnc.methods.search import Fit
from bayesnc.methods.trial import Trial
from bayesnc.methods.tune import has_signs_to_keep, tune, with_signs
from bayesnc.solver.algorithms import algorithm_numbered
from bayesnc.solver.data import Data, are_counts
from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.model import Model
from bayesnc.solver.training import Training, solve_exactly
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, number_above, whole_number
from bayesnc.support.machine import one_thread

#: A penalty factor divides its column, so one far from 1 would put the other columns beyond any grid's reach.
_FACTOR_RANGE = 1e6

log = logging.getLogger(__name__)


class _ECME(RegressorMixin, LinearModel):
    """What the two estimators of the mode share."""

    def predict(self, X: Any) -> Floats:
        """Predict y, as X · coef_ + intercept_.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            The predictions.
        """
        return self._new_rows(X) @ self.coef_ + self.intercept_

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
        return Scaling(
            flag("fit_intercept", self.fit_intercept),
            flag("standardize", self.standardize),
            tuple(sorted(unpenalized)),
            constrained,
            factors,
        )

    def _finish(self, fit: Fit) -> Self:
        self.coef_, self.intercept_ = fit.coef, fit.intercept
        self.n_iter_ = fit.iterations
        self.converged_ = fit.converged
        if not self.converged_:
            message = f"ECME did not converge in {self.max_iter} iterations: raise max_iter or tol"
            if fit.status == "saturated":
                message = (
                    "the fit saturated, with nearly as many non-zeros as rows: lower beta_t, for a stronger penalty"
                )
            warnings.warn(next(iter(fit.warnings), message), ConvergenceWarning, stacklevel=3)
        return self


@dataclass(eq=False, repr=False)
class ECMERegressor(_ECME):
    """Bayesian nonconvex penalised regression at a fixed γ and β_t.

    The likelihood is y ~ N(Xb, σI). Each b_j has a Laplace prior whose rate is a subordinator at a time t_j, with
    t_j ~ Gamma(α_t, rate β_t). In Algorithm 1, the mode minimises

        (n + 2p + 2)/2 · log σ + ‖y - Xb‖²/(2σ) + (α_t - 1) Σ log(β_t + Ψ(|b_j|/σ)),

    where Ψ is the penalty. ECME finds a local optimum by a sequence of weighted lassos.

    Parameters
    ----------
    gamma : float, default=1.0
        The penalty's curvature γ. It applies after y, and by default X, have been scaled to unit variance.
    beta_t : float, default=1.0
        The rate of the prior on t. A larger one is a weaker penalty.
    penalty : str or Penalty, default="log"
        The penalty Ψ: "log", "exp", "lfr", "cel", "psi", "phi" or "half"; a formula in x, such as "atan(x)"; or what
        `bayesnc.penalty` returns. The algorithm sets its ξ.
    rho : float, default=None
        The ρ of "psi", of "phi" or of a formula that uses rho, above 0. The other penalties have none.
    algorithm : {1, 2, 3}, default=1
        The paper's algorithm. In 1 each coefficient has its own t, in 2 they share one, and in 3 also one weight.
    alpha_t : float, default=10.0
        The shape of the prior on t, above 1.
    start : array-like of shape (n_features,), default=None
        Where ECME starts, in the data's own units. None is zero; for "half", the lasso at a tenth of λmax.
    fit_intercept : bool, default=True
        Whether to fit an unpenalised intercept.
    standardize : bool, default=True
        Whether the penalty applies to columns of unit variance. `coef_` is in the data's own units either way.
    unpenalized : sequence of int or str, default=None
        Columns that are always in the model: positions, or names in a DataFrame.
    tol : float, default=1e-5
        ECME stops when b and σ both change by less than this, relatively.
    max_iter : int, default=500
        The most iterations of one fit.
    positive : bool or array-like of shape (n_features,), default=False
        Which coefficients may not be negative.
    penalty_factor : array-like of shape (n_features,), default=None
        Multiplies each column's penalty weight. Zero leaves it unpenalised, and infinity leaves it out. Unlike
        glmnet's, the factors are not rescaled. A Series, here or in `positive`, is matched to the columns by name.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients, in the data's own units.
    intercept_ : float
        The intercept, or 0.0 if none is fitted.
    gamma_ : float
        The γ of the fit.
    beta_t_ : float
        The β_t of the fit.
    n_iter_ : int
        The iterations that ECME took.
    converged_ : bool
        False if the fit reached `max_iter` or saturated, which also gives a ConvergenceWarning.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names that are all text.

    See Also
    --------
    ECMERegressorCV : Chooses γ and β_t by cross-validation.

    References
    ----------
    Zhang, Z. and Li, J. (2015). Compound Poisson processes, latent shrinkage priors and Bayesian nonconvex
    penalization. Bayesian Analysis 10(2), 247-274.

    Examples
    --------
    >>> import bayesnc, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 30))
    >>> y = 2 * X[:, 0] - X[:, 5] + 0.5 * rng.standard_normal(100)
    >>> np.flatnonzero(bayesnc.ECMERegressor(gamma=1.0, beta_t=0.5).fit(X, y).coef_)
    array([0, 5])
    """

    gamma: float = 1.0
    beta_t: float = 1.0
    _: KW_ONLY
    penalty: str | penalties.Penalty = "log"
    rho: float | None = None
    algorithm: int = 1
    alpha_t: float = 10.0
    start: Any = None
    fit_intercept: bool = True
    standardize: bool = True
    unpenalized: Columns = None
    tol: float = 1e-5
    max_iter: int = 500
    positive: Any = False
    penalty_factor: Any = None

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Find the mode.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training rows.
        y : array-like of shape (n_samples,)
            The response.
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts. Weights that average less than one are scaled to average one.

        Returns
        -------
        self
            The fitted estimator.
        """
        model = self._model(gamma := number_above("gamma", self.gamma))
        gamma = model.penalty.gamma if model.has_gamma else gamma
        beta_t = number_above("beta_t", self.beta_t)
        if gamma != 1 and not model.has_gamma:
            warnings.warn(f"gamma has no effect on the penalty {self.penalty!r}", stacklevel=2)
        data = self._data(X, y, sample_weight)

        def fit(data: Data, last: Fit | None = None) -> Fit:
            training = data.training()
            units = training.view.standardizer
            start = self._start(training, model) if last is None else units.to_solver(np.asarray(last.coef))
            return mode_from(training, model, gamma, beta_t, start)

        with one_thread():
            found = with_signs(data, fit(data), fit, fit) if has_signs_to_keep(data) else fit(data)
        self.gamma_ = gamma
        self.beta_t_ = beta_t
        return self._finish(found)

    def _start(self, training: Training, model: Model) -> Floats:
        p = self.n_features_in_
        if self.start is None:
            lam = np.array([training.working.path.lambda_max / (1 if model.has_gamma else 10)])
            return solve_exactly([training], lambda _: training.working.path.at(lam))[0].dense(p)[0]
        with as_input_errors():
            start = check_array(self._by_column("start"), ensure_2d=False, dtype=np.float64, input_name="start")
        if start.shape != (p,):
            raise InputError(f"start must have one value for each of the {p} columns")
        return training.view.standardizer.to_solver(start * (training.two_sided | (start >= 0)))


@dataclass(eq=False, repr=False, kw_only=True)
class ECMERegressorCV(_ECME):
    """Bayesian nonconvex penalised regression, with γ, β_t and the start chosen by cross-validation.

    The likelihood is y ~ N(Xb, σI). Each b_j has a Laplace prior whose rate is a subordinator at a time t_j, with
    t_j ~ Gamma(α_t, rate β_t). In Algorithm 1, the mode minimises

        (n + 2p + 2)/2 · log σ + ‖y - Xb‖²/(2σ) + (α_t - 1) Σ log(β_t + Ψ(|b_j|/σ)),

    where Ψ is the penalty. ECME finds a local optimum by a sequence of weighted lassos.

    Parameters
    ----------
    gammas : sequence of float, default=None
        The values of γ to try. None is a grid that adapts to the data.
    beta_ts : sequence of float, default=None
        The values of β_t to try. None is a grid that adapts to the data.
    cv : int, splitter, iterable or array-like, default=5
        A number of shuffled folds, a scikit-learn splitter, (train, test) pairs, or a fold's label for each row.
        Each fold is centred and scaled by its own training rows.
    one_standard_error : bool, default=False
        Whether to choose the sparsest model within one standard error of the lowest error.
    search : {"fast", "exhaustive"}, default="fast"
        Whether a walk along a grid stops once the error has turned.
    random_state : int, Generator, RandomState or None, default=0
        Shuffles the folds when `cv` is a number.
    penalty : str or Penalty, default="log"
        The penalty Ψ: "log", "exp", "lfr", "cel", "psi", "phi" or "half"; a formula in x, such as "atan(x)"; or what
        `bayesnc.penalty` returns. The algorithm sets its ξ.
    rho : float, default=None
        The ρ of "psi", of "phi" or of a formula that uses rho, above 0. The other penalties have none.
    algorithm : {1, 2, 3}, default=1
        The paper's algorithm. In 1 each coefficient has its own t, in 2 they share one, and in 3 also one weight.
    alpha_t : float, default=10.0
        The shape of the prior on t, above 1.
    fit_intercept : bool, default=True
        Whether to fit an unpenalised intercept.
    standardize : bool, default=True
        Whether the penalty applies to columns of unit variance. `coef_` is in the data's own units either way.
    unpenalized : sequence of int or str, default=None
        Columns that are always in the model: positions, or names in a DataFrame.
    tol : float, default=1e-5
        ECME stops when b and σ both change by less than this, relatively.
    max_iter : int, default=500
        The most iterations of one fit.
    positive : bool or array-like of shape (n_features,), default=False
        Which coefficients may not be negative.
    penalty_factor : array-like of shape (n_features,), default=None
        Multiplies each column's penalty weight. Zero leaves it unpenalised, and infinity leaves it out. Unlike
        glmnet's, the factors are not rescaled. A Series, here or in `positive`, is matched to the columns by name.
    n_jobs : int, default=None
        Threads, for wide data. The result is the same for any number.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients, in the data's own units.
    intercept_ : float
        The intercept, or 0.0 if none is fitted.
    gamma_ : float
        The γ of the fit.
    beta_t_ : float
        The β_t of the fit.
    n_iter_ : int
        The iterations that ECME took.
    converged_ : bool
        False if the fit reached `max_iter` or saturated, which also gives a ConvergenceWarning.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names that are all text.
    start_ : str
        The start of the chosen fit: "zero", "lasso", "chain" or "subset".
    cv_results_ : dict of ndarray
        Each candidate's start, gamma, beta_t, mse, mse_se and nonzeros. gamma is NaN for "half", which has none.
        Candidates that start from subsets differ only in the subset's size.

    See Also
    --------
    SpikeSlabRegressor : The posterior, with intervals and nothing to tune.

    References
    ----------
    Zhang, Z. and Li, J. (2015). Compound Poisson processes, latent shrinkage priors and Bayesian nonconvex
    penalization. Bayesian Analysis 10(2), 247-274.

    Examples
    --------
    >>> import bayesnc, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 30))
    >>> y = 2 * X[:, 0] - X[:, 5] + 0.5 * rng.standard_normal(100)
    >>> np.flatnonzero(bayesnc.ECMERegressorCV(one_standard_error=True).fit(X, y).coef_)
    array([0, 5])
    """

    # As in LassoCV, it is the splitter that asks for groups.
    __metadata_request__fit: ClassVar = {"groups": UNUSED}

    gammas: Sequence[float] | None = None
    beta_ts: Sequence[float] | None = None
    cv: Any = 5
    one_standard_error: bool = False
    search: str = "fast"
    random_state: Any = 0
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
    n_jobs: int | None = None

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, **params: Any) -> Self:
        """Tune, and then fit all the rows.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training rows.
        y : array-like of shape (n_samples,)
            The response.
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts. Weights that average less than one are scaled to average one. A row stays in
            one fold, unless the rows are the cells of a table of counts: their cases are dealt to the folds.
        groups : array-like of shape (n_samples,), default=None
            Passed to the splitter. With a number of folds, rows that share a label stay in one fold.
        **params : dict
            Passed to the splitter, under scikit-learn's metadata routing.

        Returns
        -------
        self
            The fitted estimator.
        """
        model = self._model()
        gammas = _grid("gammas", self.gammas)
        betas = _grid("beta_ts", self.beta_ts)
        one_standard_error = flag("one_standard_error", self.one_standard_error)
        if gammas and not model.has_gamma:
            warnings.warn(f"gammas has no effect on the penalty {self.penalty!r}", stacklevel=2)
        if self.search not in ("fast", "exhaustive"):
            raise InputError(f"search must be 'fast' or 'exhaustive', not {self.search!r}")
        data = self._data(X, y, sample_weight)
        keywords = self._routed(groups, params)
        if self._is_a_table(data) and groups is None:
            data, folds = self._dealt(data, keywords)
        else:
            folds = self._folds(data, groups, keywords)
        if one_standard_error and len(folds) < 2:
            raise InputError("the one-standard-error rule needs at least two splits")

        with one_thread():
            trial = Trial(data, folds, exhaustive=self.search == "exhaustive")
            fit = tune(ECME.of(model, gammas, betas), trial, one_standard_error)
        choice = fit.choice
        assert choice is not None
        unit = trial.views[0].standardizer.y_scale ** 2
        tried = [
            {
                "gamma": np.nan,
                **choice.settings(candidate),
                "mse": candidate.error * unit if candidate.scored else np.inf,
                "mse_se": candidate.standard_error * unit,
                "nonzeros": candidate.nonzeros,
            }
            for candidate in choice.tried
        ]
        self.cv_results_ = {key: np.array([row[key] for row in tried]) for key in tried[0] if key != "size"}
        chosen = {"gamma": np.nan, **choice.settings()}
        self.gamma_ = chosen["gamma"]
        self.beta_t_ = chosen["beta_t"]
        self.start_ = chosen["start"]
        if choice.edge:
            warnings.warn("the error is still falling at the grid's edge: widen gammas or beta_ts", stacklevel=2)
        return self._finish(fit)

    def get_metadata_routing(self) -> Any:
        """Say where the keywords of `fit` go: the weights are the estimator's own, and the rest go to its splitter.

        Returns
        -------
        MetadataRouter
            The routing.
        """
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

    def _is_a_table(self, data: Data) -> bool:
        """Whether the folds are ours to make, and the weights are the counts of a table."""
        is_ours = self.cv is None or np.isscalar(self.cv)
        return is_ours and data.weights is not None and are_counts(Matrix.of(data.X).row_hashes, data.y, data.weights)

    def _dealt(self, data: Data, keywords: dict[str, Any]) -> tuple[Data, Folds]:
        """Deal a table's cases to the folds that its rows would have if they were written out."""

        def divide(cases: Integers) -> Folds:
            return self._folds(Data(cases[:, None], data.y[cases]), None, keywords)

        count = 5 if self.cv is None else whole_number("cv", self.cv, 2)
        return folded(replace(data, has_counts=True), divide, count, np.random.default_rng(self._seed()))

    def _folds(self, data: Data, groups: Any, keywords: dict[str, Any]) -> Folds:
        """The splits, without the rows of weight zero."""
        splitter = self.cv
        rows = np.arange(len(data.y))
        if groups is not None and np.iterable(splitter):
            warnings.warn("groups has no effect when cv gives the folds themselves", stacklevel=3)
        with as_input_errors("cv: "):
            if splitter is None or np.isscalar(splitter):
                count = 5 if splitter is None else whole_number("cv", splitter, 2)
                if rows.size < count:
                    raise InputError(f"cv={count} needs at least {count} rows, and n_samples={rows.size}: lower cv")
                seed = self._seed() % 2**32 if isinstance(self.random_state, np.random.Generator) else self.random_state
                splitter = (KFold if groups is None else GroupKFold)(count, shuffle=True, random_state=seed)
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
