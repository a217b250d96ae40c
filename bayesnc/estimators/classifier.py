"""The scikit-learn estimator of the posterior, for two classes."""

from typing import Any

from bayesnc.estimators.classes import TwoClasses
from bayesnc.estimators.posterior import SpikeSlab
from bayesnc.support.arrays import Floats


class SpikeSlabClassifier(TwoClasses, SpikeSlab):
    """Bayesian logistic regression with a spike-and-slab prior, by MCMC. Nothing is tuned.

    With a flat prior on the intercept a, the model is::

        P(y = classes_[1]) = 1 / (1 + exp(-(a + xᵀb)))

    The prior of b is that of `SpikeSlabRegressor`, with σ² fixed at the variance of the logistic law. It is proper, so
    classes that the penalised columns separate give finite results. Every summary is on the scale of log odds.

    A column's scale in the prior is the lesser of its standard deviation and three times the median of its non-zero
    distances from its median, so that one far value cannot set it.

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
    classes_ : ndarray of shape (2,)
        The two labels, sorted. The second is the event.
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

    See Also
    --------
    SpikeSlabRegressor : The same for a numeric y.
    ECMEClassifierCV : The sparse mode, tuned by cross-validation.

    References
    ----------
    Polson, N. G., Scott, J. G. and Windle, J. (2013). Bayesian inference for logistic models using Pólya-Gamma latent
    variables. Journal of the American Statistical Association 108(504), 1339-1349.

    Examples
    --------
    >>> import bayesnc, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((300, 30))
    >>> y = np.where(2 * X[:, 0] - 2 * X[:, 5] + rng.logistic(size=300) > 0, "yes", "no")
    >>> model = bayesnc.SpikeSlabClassifier().fit(X, y)
    >>> np.flatnonzero(model.support_)
    array([0, 5])
    >>> model.predict_proba(X[:3]).shape
    (3, 2)
    """

    def decision_function(self, X: Any) -> Floats:
        """Give the log odds of the event's posterior probability.

        That averages the probability over the draws, so it is nearer to zero than X · coef_ + intercept_.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            The log odds of `classes_[1]`.
        """
        X = self._new_rows(X)
        return self._posterior.linear_prediction(X)

    def predict_interval(self, X: Any, level: float = 0.9) -> Floats:
        """Give a central interval for the probability of `classes_[1]` at each row.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows.
        level : float, default=0.9
            The probability of the interval, between 0 and 1.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            The lower and upper ends.
        """
        X = self._new_rows(X)
        return self._posterior.draws.interval(X, level)
