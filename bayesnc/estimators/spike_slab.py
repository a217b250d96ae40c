"""The scikit-learn estimator of the posterior, for a numeric y."""

from typing import Any

from sklearn.base import RegressorMixin

from bayesnc.estimators.base import flag
from bayesnc.estimators.posterior import SpikeSlab
from bayesnc.posterior.draws import Draws
from bayesnc.posterior.result import Posterior
from bayesnc.support.arrays import Floats


class SpikeSlabRegressor(RegressorMixin, SpikeSlab):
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
        How many chains to run. They start far apart, on different explanations.
    max_sweeps : int, default=None
        The most sweeps of each chain. None is 50,000, but gives up early on chains that cannot converge by then.
        They stop sooner, once the noise, the fitted values, the intercept and the
        coefficients that are unpenalised or that any chain selects have an R-hat of at most 1.05 and
        400 effective draws.
    fit_intercept : bool, default=True
        Whether to fit an intercept.
    unpenalized : sequence of int or str, default=None
        Columns that are always in the model, with a flat prior: positions, or names in a DataFrame.
    n_jobs : int, default=None
        Threads for the chains. The result is the same for any number.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the chains. None gives a new one each time.
    factors : sequence of sequences of int or str, default=None
        For each category, the columns that indicate its levels: all of them, so that they add up to one. Every summary
        of a level, `coef_` included, is then of its difference from the commonest level. Predictions do not change.
    verbose : bool, default=None
        Whether to print the progress to standard error. None does so once a fit has taken ten seconds.
    expected_effects : float, default=None
        The most effects that the prior expects, above 1. The data can overrule it. Where effects are few, it makes the
        chains quicker and the inclusion probabilities sharper. None allows anything from one column to all.
    prior_weights : array-like of shape (n_features,), default=None
        Each multiplies its column's prior odds of having an effect. They are scaled to average one, and a weight of
        zero leaves its column out. A Series is matched to the columns by name.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The posterior mean of b, in the data's own units. It is not sparse.
    intercept_ : float
        The posterior mean of the intercept.
    inclusion_probability_ : ndarray of shape (n_features,)
        P(b_j ≠ 0). With a weak signal it allows for many tiny effects.
    sign_probability_ : ndarray of shape (n_features,)
        The larger of P(b_j > 0) and P(b_j < 0).
    support_ : ndarray of shape (n_features,), dtype=bool
        The selection: the columns whose sign probability is at least 0.9.
    credible_sets_ : list of ndarray
        What `credible_sets` gives at its defaults.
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
    acceptance_rate_ : dict of str to float
        For each move that was tried, the share of its proposals that were accepted.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names that are all text.
    noise_sd_ : float
        The posterior mean of σ.

    See Also
    --------
    ECMERegressorCV : The sparse mode, tuned by cross-validation.
    SpikeSlabClassifier : The same for two classes.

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

    _posterior: Posterior[Draws]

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
        means = self._posterior.linear_prediction(X)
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
        draws = self._posterior.draws
        return draws.interval(X, level) if flag("noise", noise) else draws.linear_interval(X, level)
