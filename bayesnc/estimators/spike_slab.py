"""The scikit-learn estimator of the posterior."""

import warnings
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from bayesnc._released import pickled_at_top_level
from bayesnc.estimators.base import Columns, LinearModel, flag
from bayesnc.posterior.credible_sets import credible_sets
from bayesnc.posterior.fitting import fit_posterior
from bayesnc.posterior.sampler import MAX_SWEEPS, Sampling
from bayesnc.support.arrays import Floats
from bayesnc.support.threads import one_thread

if TYPE_CHECKING:
    import pandas as pd

#: ArviZ holds draws densely, so an export has at most this many values of coefficients.
_EXPORTED_CELLS = 25_000_000


@pickled_at_top_level
class SpikeSlabRegressor(LinearModel):
    """Bayesian linear regression with a spike-and-slab prior, by MCMC. Nothing is tuned.

    With the columns scaled to unit variance, and a flat prior on the intercept, the model is::

        y = Xb + ε,   ε ~ N(0, σ²),   with the density of σ² proportional to 1/σ²
        b_j = 0 with probability 1 - π;   otherwise b_j ~ N(0, σ² v_j),   with v_j exponential of mean V
        log π uniform on (-log p, 0);   x / (1 + x) uniform on (0, 1), where x = pπV

    So a non-zero is Laplace, and the data choose between best-subset selection (small π) and the Bayesian lasso
    (π near 1). The prior is a proper limit of Zhang and Li's compound Poisson priors.

    Parameters
    ----------
    chains : int, default=4
        How many chains to run. They start from different ECME modes.
    max_sweeps : int, default=50000
        The most sweeps of each chain. They stop sooner, once σ, the fitted values and the selected coefficients
        have an R-hat of at most 1.05 and 400 effective draws.
    fit_intercept : bool, default=True
        Whether to fit an intercept.
    unpenalized : sequence of int or str, default=None
        Columns that are always in the model, with a flat prior: positions, or names in a DataFrame.
    n_jobs : int, default=None
        Threads for the chains. The result is the same for any number.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the chains. None gives a new one each time.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The posterior mean of b, in the data's own units. It is not sparse.
    intercept_ : float
        The posterior mean of the intercept.
    noise_sd_ : float
        The posterior mean of σ.
    inclusion_probability_ : ndarray of shape (n_features,)
        P(b_j ≠ 0). With a weak signal it allows for many tiny effects.
    sign_probability_ : ndarray of shape (n_features,)
        The larger of P(b_j > 0) and P(b_j < 0).
    support_ : ndarray of shape (n_features,), dtype=bool
        The selection: the columns whose sign probability is at least 0.9.
    credible_sets_ : list of ndarray
        Disjoint sets of correlated columns, each with a summed effect that has one sign with probability 0.95. They
        are found greedily, and so need not be the smallest.
    converged_ : bool
        Whether the chains met the limits above. If not, `fit` gives a ConvergenceWarning.
    size_converged_ : bool
        Whether the number of non-zeros has settled too. If not, inclusion probabilities are rough.
    n_iter_ : int
        The sweeps of each chain, warm-up included.
    r_hat_ : float
        The largest rank-normalised R-hat.
    effective_draws_ : float
        The smallest bulk effective sample size.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names that are all text.

    See Also
    --------
    ECMERegressorCV : The sparse mode, tuned by cross-validation.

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
    >>> model = bayesnc.SpikeSlabRegressor().fit(X, y)
    >>> np.flatnonzero(model.support_)
    array([0, 5])
    >>> model.predict_interval(X[:3], level=0.9).shape
    (3, 2)
    """

    def __init__(
        self,
        chains: int = 4,
        max_sweeps: int = MAX_SWEEPS,
        fit_intercept: bool = True,
        unpenalized: Columns = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.chains = chains
        self.max_sweeps = max_sweeps
        self.random_state = random_state
        self.fit_intercept = fit_intercept
        self.unpenalized = unpenalized
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Sample the posterior.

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
        settings = Sampling(self.chains, self.max_sweeps, self._seed())
        data = self._data(X, y, sample_weight)
        with one_thread():
            posterior, view = fit_posterior(data, settings)
            self.credible_sets_ = credible_sets(view, posterior.draws, posterior.sign_probability)
        self._posterior = posterior
        self.coef_ = posterior.coef
        self.intercept_ = posterior.intercept
        self.noise_sd_ = float(posterior.draws.noise_sds.mean())
        self.inclusion_probability_ = posterior.inclusion
        self.sign_probability_ = posterior.sign_probability
        self.support_ = posterior.support
        self.n_iter_ = posterior.sweeps
        self.r_hat_, self.effective_draws_ = posterior.diagnostics
        self.converged_ = posterior.diagnostics.converged
        self.size_converged_ = posterior.size_settled
        if not self.converged_:
            warnings.warn(posterior.warning("max_sweeps"), ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Predict y by its posterior mean.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows.
        return_std : bool, default=False
            Whether to return the standard deviations too.

        Returns
        -------
        mean : ndarray of shape (n_samples,)
            The predictions.
        std : ndarray of shape (n_samples,)
            The standard deviation of a new y, noise included. Only with `return_std`.
        """
        X = self._new_rows(X)
        means = X @ self.coef_ + self.intercept_
        return (means, self._posterior.draws.predictive_sd(X)) if flag("return_std", return_std) else means

    def predict_interval(self, X: Any, level: float = 0.9, noise: bool = True) -> Floats:
        """Give a central interval at each row.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows.
        level : float, default=0.9
            The probability of the interval, between 0 and 1.
        noise : bool, default=True
            True gives an interval for a new y, and False one for its mean.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            The lower and upper ends.
        """
        X = self._new_rows(X)
        return self._posterior.draws.interval(X, level, flag("noise", noise))

    def coef_interval(self, level: float = 0.95) -> Floats:
        """Give a central interval for each coefficient.

        Parameters
        ----------
        level : float, default=0.95
            The probability of the interval, between 0 and 1.

        Returns
        -------
        ndarray of shape (n_features, 2)
            The lower and upper ends. An end that falls in the spike is exactly zero.
        """
        check_is_fitted(self)
        return self._posterior.draws.coef_interval(level)

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """Tabulate the posterior of each coefficient.

        Parameters
        ----------
        level : float, default=0.95
            The probability of the interval, between 0 and 1.

        Returns
        -------
        DataFrame
            A row for each column: its mean, sd, interval, probabilities, selection, and place in `credible_sets_`.
        """
        import pandas as pd

        lower, upper = self.coef_interval(level).T
        sds = np.zeros(self.coef_.size)
        sets = pd.array([None] * self.coef_.size, dtype="Int64")
        for index, values in self._posterior.draws.each_column():
            sizes = np.abs(values).max(axis=1) + 1e-300
            sds[index] = sizes * (values / sizes[:, None]).std(axis=1)
        for number, members in enumerate(self.credible_sets_):
            sets[members] = number
        table = {"mean": self.coef_, "sd": sds, "lower": lower, "upper": upper}
        table |= {"inclusion_probability": self.inclusion_probability_, "sign_probability": self.sign_probability_}
        return pd.DataFrame(table | {"selected": self.support_, "credible_set": sets}, self._names())

    def to_arviz(self) -> Any:
        """Export the draws for ArviZ.

        Where all the columns would take over 200 MB, coef has those that are most often non-zero.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            Its posterior has coef, intercept, noise_sd and model_size, by chain and draw. It is an InferenceData if
            the installed ArviZ is older than 1.0, which takes nothing else.
        """
        from arviz_base import from_dict

        check_is_fitted(self)
        posterior = self._posterior
        draws = self._posterior.draws
        shown = np.sort(np.argsort(-posterior.inclusion)[: _EXPORTED_CELLS // draws.intercepts.size])
        values = {"coef": draws.of_columns(shown).T, "intercept": draws.intercepts, "noise_sd": draws.noise_sds}
        by_chain = {
            name: value.reshape(posterior.chains, -1, *value.shape[1:])
            for name, value in (values | {"model_size": posterior.sizes}).items()
        }
        tree = from_dict({"posterior": by_chain}, coords={"column": self._names()[shown]}, dims={"coef": ["column"]})
        if find_spec("arviz") and version("arviz").startswith("0."):  # which is all that Python 3.11 can have
            return import_module("arviz").InferenceData.from_datatree(tree)
        return tree

    def _names(self) -> np.ndarray:
        names = getattr(self, "feature_names_in_", None)
        return np.array([f"x{j}" for j in range(self.coef_.size)]) if names is None else names
