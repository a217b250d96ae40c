"""The scikit-learn estimator of the posterior, for a numeric y."""

from typing import Any

from sklearn.base import RegressorMixin

from bayesnc.estimators.base import flag
from bayesnc.estimators.posterior import ATTRIBUTES, PARAMETERS, SpikeSlab
from bayesnc.posterior.draws import Draws
from bayesnc.posterior.likelihoods.normal import NormalLikelihood
from bayesnc.posterior.result import Posterior
from bayesnc.support.arrays import Floats


class SpikeSlabRegressor(RegressorMixin, SpikeSlab):
    __doc__ = f"""Bayesian linear regression with a spike-and-slab prior, by MCMC. Nothing is tuned.

    With the columns scaled to unit variance, and a flat prior on the intercept, the model is::

        y = Xb + ε,   ε ~ N(0, σ²),   with the density of σ² proportional to 1/σ²
        b_j = 0 with probability 1 - π;   otherwise b_j ~ N(0, σ² v_j),   with v_j exponential of mean V
        log π uniform on (-log p, 0);   x / (1 + x) uniform on (0, 1), where x = pπV

    So a non-zero is Laplace, and the data choose between best-subset selection (small π) and the Bayesian lasso
    (π near 1). The prior is a proper limit of Zhang and Li's compound Poisson priors.

    Parameters
    ----------
    {PARAMETERS}

    Attributes
    ----------
    {ATTRIBUTES}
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

    _likelihood = NormalLikelihood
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
