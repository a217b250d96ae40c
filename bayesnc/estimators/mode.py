"""The scikit-learn estimators of the mode, on the same solver and tuning code as the runner."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_array

from bayesnc.estimators.base import as_input_errors
from bayesnc.estimators.classes import TwoClasses
from bayesnc.estimators.model import Mode
from bayesnc.estimators.tuned import TunedMode
from bayesnc.methods.ecme import mode_from
from bayesnc.methods.search import Fit
from bayesnc.methods.tune import has_signs_to_keep, with_signs
from bayesnc.solver.data import Data
from bayesnc.solver.model import Model
from bayesnc.solver.training import Training, solve_exactly
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, number_above
from bayesnc.support.machine import one_thread


class _Regressor(RegressorMixin, Mode):
    """A mode for a numeric y."""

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


@dataclass(eq=False, repr=False)
class ECMERegressor(_Regressor):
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
    start : array-like of shape (n_features,), default=None
        Where ECME starts, in the data's own units. None is zero; for "half", the lasso at a tenth of λmax.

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
    start: Any = field(default=None, kw_only=True)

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
        self.gamma_, self.beta_t_ = gamma, beta_t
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


class ECMERegressorCV(_Regressor, TunedMode):
    """Bayesian nonconvex penalised regression, with γ, β_t and the start chosen by cross-validation.

    The likelihood is y ~ N(Xb, σI). Each b_j has a Laplace prior whose rate is a subordinator at a time t_j, with
    t_j ~ Gamma(α_t, rate β_t). In Algorithm 1, the mode minimises

        (n + 2p + 2)/2 · log σ + ‖y - Xb‖²/(2σ) + (α_t - 1) Σ log(β_t + Ψ(|b_j|/σ)),

    where Ψ is the penalty. ECME finds a local optimum by a sequence of weighted lassos.

    Parameters
    ----------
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


class ECMEClassifierCV(TwoClasses, TunedMode):
    """Bayesian nonconvex logistic regression, with γ, β_t and the start chosen by cross-validation.

    The likelihood is P(y = classes_[1]) = 1 / (1 + exp(-(a + xᵀb))), and the prior of b is that of `ECMERegressorCV`
    with σ = 1. In Algorithm 1, the mode maximises

        log likelihood - (α_t - 1) Σ log(β_t + Ψ(|b_j|)),

    where Ψ is the penalty. ECME finds a local optimum by a sequence of weighted logistic lassos, and the one with the
    lowest held-out log loss is chosen. A fit whose columns separate the classes, wholly or in part, is saturated: it
    has no score, and the search goes no further that way.

    Parameters
    ----------
    penalty : str or Penalty, default="log"
        The penalty Ψ: "log", "exp", "lfr", "cel", "psi", "phi" or "half"; a formula in x, such as "atan(x)"; or what
        `bayesnc.penalty` returns. The algorithm sets its ξ.
    rho : float, default=None
        The ρ of "psi", of "phi" or of a formula that uses rho, above 0. The other penalties have none.
    algorithm : {1, 2}, default=1
        The paper's algorithm. In 1 each coefficient has its own t, and in 2 they share one.
    alpha_t : float, default=10.0
        The shape of the prior on t, above 1.
    fit_intercept : bool, default=True
        Whether to fit an unpenalised intercept.
    standardize : bool, default=True
        Whether the penalty applies to scaled columns. `coef_` is in the data's own units either way. A scale is the
        standard deviation, or less for a skewed column, as in `SpikeSlabClassifier`.
    unpenalized : sequence of int or str, default=None
        Columns that are always in the model: positions, or names in a DataFrame.
    tol : float, default=1e-5
        ECME stops when b changes by less than this, relatively.
    max_iter : int, default=500
        The most iterations of one fit.
    positive : bool or array-like of shape (n_features,), default=False
        Which coefficients may not be negative.
    penalty_factor : array-like of shape (n_features,), default=None
        Multiplies each column's penalty weight. Zero leaves it unpenalised, and infinity leaves it out. Unlike
        glmnet's, the factors are not rescaled. A Series, here or in `positive`, is matched to the columns by name.
    gammas : sequence of float, default=None
        The values of γ to try. None is a grid that adapts to the data.
    beta_ts : sequence of float, default=None
        The values of β_t to try. None is a grid that adapts to the data.
    cv : int, splitter, iterable or array-like, default=5
        A number of stratified folds, a scikit-learn splitter, (train, test) pairs, or a fold's label for each row.
        Each fold is centred and scaled by its own training rows.
    one_standard_error : bool, default=False
        Whether to choose the sparsest model within one standard error of the lowest error.
    search : {"fast", "exhaustive"}, default="fast"
        Whether a walk along a grid stops once the error has turned.
    random_state : int, Generator, RandomState or None, default=0
        Shuffles the folds when `cv` is a number.
    n_jobs : int, default=None
        Threads, for wide data. The result is the same for any number.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted. The second is the event.
    coef_ : ndarray of shape (n_features,)
        The log odds ratios, in the data's own units.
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
        The start of the chosen fit: "zero", "lasso" or "chain".
    cv_results_ : dict of ndarray
        Each candidate's start, gamma, beta_t, log_loss, log_loss_se and nonzeros. gamma is NaN for "half", which has
        none. A saturated candidate has an infinite log_loss.

    See Also
    --------
    SpikeSlabClassifier : The posterior, with intervals and nothing to tune.

    References
    ----------
    Zhang, Z. and Li, J. (2015). Compound Poisson processes, latent shrinkage priors and Bayesian nonconvex
    penalization. Bayesian Analysis 10(2), 247-274.

    Examples
    --------
    >>> import bayesnc, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((300, 30))
    >>> y = np.where(2 * X[:, 0] - 2 * X[:, 5] + rng.logistic(size=300) > 0, "yes", "no")
    >>> np.flatnonzero(bayesnc.ECMEClassifierCV(one_standard_error=True).fit(X, y).coef_)
    array([0, 5])
    """

    def decision_function(self, X: Any) -> Floats:
        """Give the log odds of the event, as X · coef_ + intercept_.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            The log odds of `classes_[1]`.
        """
        return self._new_rows(X) @ self.coef_ + self.intercept_
