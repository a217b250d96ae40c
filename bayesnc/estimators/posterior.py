"""What the two scikit-learn estimators of the posterior share."""

import math
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d

from bayesnc.estimators.base import Columns, LinearModel, as_input_errors, flag
from bayesnc.posterior.credible_sets import COVERAGE, MIN_CORRELATION, credible_sets, pool_of
from bayesnc.posterior.draws import Categories
from bayesnc.posterior.likelihoods.base import cautions, quicker, unconverged
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.sampler import Sampling, fit_posterior
from bayesnc.solver.data import Data, are_counts, are_like_repeats, weights_note
from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, listing, naming, number_above
from bayesnc.support.machine import one_thread
from bayesnc.support.progress import progress

if TYPE_CHECKING:
    import pandas as pd

#: ArviZ holds draws densely, so an export has at most this many values of coefficients.
_EXPORTED_CELLS = 25_000_000
#: By default a fit says nothing for this many seconds.
_PATIENCE = 10.0


@dataclass(eq=False, repr=False)
class SpikeSlab(LinearModel):
    """The arguments, the fit and the summaries. A subclass has the family, and predicts.

    A pickle from before an argument existed gets that argument's default, which is an attribute of the class.
    """

    chains: int = 4
    max_sweeps: int | None = None
    fit_intercept: bool = True
    unpenalized: Columns = None
    n_jobs: int | None = None
    random_state: Any = 0
    factors: Sequence[Columns] | None = None
    verbose: bool | None = None
    expected_effects: float | None = None
    prior_weights: Any = None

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
        assert data.scaling is not None
        data = replace(data, scaling=replace(data.scaling, categories=self._categories(data.X)))
        _check_weights(data)
        prior = self._prior()
        is_verbose = self.verbose is None or flag("verbose", self.verbose)
        after = 0.0 if self.verbose else _PATIENCE if is_verbose else math.inf
        with one_thread(), progress("sweeps of each chain", partial(print, file=sys.stderr), after) as watch:
            with naming(list(self._names())):
                posterior, likelihood = fit_posterior(data, settings, watch, prior)
            self._pool = pool_of(likelihood.view, posterior)
            self.credible_sets_ = credible_sets(self._pool, posterior)
        self._posterior = posterior
        self.coef_, self.intercept_ = posterior.reported.coef, posterior.reported.intercept
        self.acceptance_rate_ = dict(posterior.acceptance)
        for name, values in posterior.draws.parameters.items():
            setattr(self, f"{name}_", float(values.mean()))
        self.inclusion_probability_ = posterior.inclusion
        self.sign_probability_ = posterior.sign_probability
        self.support_ = posterior.support
        self.n_iter_ = posterior.sweeps
        self.r_hat_, self.effective_draws_ = posterior.diagnostics
        self.converged_ = posterior.diagnostics.converged
        self.size_converged_ = posterior.size_settled
        advice = quicker(posterior, likelihood, "expected_effects=10")
        if not self.converged_:
            said = unconverged(posterior, list(self._names()), "max_sweeps=")
            warnings.warn("; ".join([said, *advice]), ConvergenceWarning, stacklevel=2)
        elif advice and is_verbose:
            print(*advice, file=sys.stderr)
        for caution in cautions(posterior, likelihood, list(self._names())):
            warnings.warn(caution, stacklevel=2)
        return self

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
        return self._posterior.coef_interval(level)

    def credible_sets(self, coverage: float = COVERAGE, min_correlation: float = MIN_CORRELATION) -> list[Integers]:
        """Find sets of correlated columns that very probably hold an effect, though no one of them may.

        They are disjoint. They are found greedily, and so need not be the smallest.

        Parameters
        ----------
        coverage : float, default=0.95
            The probability with which a set's summed effect has one sign: above 0.5, and below 1.
        min_correlation : float, default=0.5
            The least absolute correlation of any two columns in a set, from 0 to 1.

        Returns
        -------
        list of ndarray
            The positions of each set's columns.
        """
        check_is_fitted(self)
        is_certain = number_above("coverage", coverage, 0.5) >= 1
        if is_certain or number_above("min_correlation", min_correlation, or_equal=True) > 1:
            raise InputError("coverage must be below 1, and min_correlation at most 1")
        if (coverage, min_correlation) == (COVERAGE, MIN_CORRELATION):
            return list(self.credible_sets_)
        if not hasattr(self, "_pool"):
            raise InputError("this model was saved by a release that kept only the default sets: fit it again")
        return credible_sets(self._pool, self._posterior, coverage, min_correlation)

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
        for index, values in self._posterior.reported.draws.each_column():
            sizes = np.abs(values).max(axis=1) + 1e-300
            sds[index] = sizes * (values / sizes[:, None]).std(axis=1)
        sds[list(self._posterior.unidentified)] = np.inf
        for number, members in enumerate(self.credible_sets_):
            sets[members] = number
        table = {"mean": self.coef_, "sd": sds, "lower": lower, "upper": upper}
        table |= {"inclusion_probability": self.inclusion_probability_, "sign_probability": self.sign_probability_}
        return pd.DataFrame(table | {"selected": self.support_, "credible_set": sets}, self._names())

    def to_arviz(self, X: Any = None, y: Any = None) -> Any:
        """Export the draws for ArviZ.

        Where all the columns would take over 200 MB, coef has those that are most often non-zero.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features), default=None
            The training rows. With them and y, the export has the pointwise log-likelihood, which `arviz.loo` needs.
        y : array-like of shape (n_samples,), default=None
            Their response. A row of weight w counts here as one of its w copies.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            Its posterior has coef, intercept, model_size and any noise_sd, by chain and draw. It is an InferenceData if
            the installed ArviZ is older than 1.0, which takes nothing else.
        """
        from arviz_base import from_dict

        check_is_fitted(self)
        posterior = self._posterior
        draws = posterior.reported.draws
        shown = np.sort(np.argsort(-posterior.inclusion)[: _EXPORTED_CELLS // draws.intercepts.size])
        values = {"coef": draws.of_columns(shown).T, "intercept": draws.intercepts} | draws.parameters
        groups = {"posterior": values | {"model_size": posterior.sizes}}
        observed = {}
        if X is not None or y is not None:
            X, y = self._observed(X, y)
            groups["log_likelihood"] = {"y": posterior.draws.log_likelihood(X, y)}
            observed = {"observed_data": {"y": y}}
        by_chain = {
            group: {name: value.reshape(posterior.chains, -1, *value.shape[1:]) for name, value in own.items()}
            for group, own in groups.items()
        }
        dims = {"coef": ["column"], "y": ["row"]}
        tree = from_dict(by_chain | observed, coords={"column": self._names()[shown]}, dims=dims)
        if find_spec("arviz") and version("arviz").startswith("0."):  # which is all that Python 3.11 can have
            return import_module("arviz").InferenceData.from_datatree(tree)
        return tree

    def _observed(self, X: Any, y: Any) -> tuple[Any, Floats]:
        if X is None or y is None:
            raise InputError("the log-likelihood needs both X and y")
        X = self._new_rows(X)
        with as_input_errors("y: "):
            y = self._known_response(column_or_1d(y))
            check_consistent_length(X, y)
        return X, y

    def _prior(self) -> SupportPrior:
        if self.prior_weights is None:
            return SupportPrior(self.expected_effects)
        with as_input_errors("prior_weights: "):
            weights = np.array(self._by_column("prior_weights"), np.float64)
        if weights.shape != (self.n_features_in_,):
            raise InputError(f"prior_weights must be {self.n_features_in_} numbers, one for each column")
        return SupportPrior(self.expected_effects, weights)

    def _categories(self, X: Any) -> Categories:
        with as_input_errors("factors: "):
            given = [] if self.factors is None else list(self.factors)
        categories = tuple(tuple(self._positions("factors", levels)) for levels in given)
        counts = Counter(j for levels in categories for j in levels)
        if any(len(levels) < 2 for levels in categories) or max(counts.values(), default=1) > 1:
            raise InputError("factors takes a list of at least two columns for each category, with no column twice")
        for levels in categories:
            indicators = X[:, list(levels)]
            if indicators.min() < 0 or not np.allclose(indicators.sum(axis=1), 1):
                names = listing(self._names()[list(levels)])
                raise InputError(f"factors: {names} must indicate all of a category's levels, and so add up to one")
        return categories

    def _names(self) -> np.ndarray:
        names = getattr(self, "feature_names_in_", None)
        return np.array([f"x{j}" for j in range(self.n_features_in_)]) if names is None else names


def _check_weights(data: Data) -> None:
    weights = data.weights
    if weights is None or are_like_repeats(weights) or are_counts(Matrix.of(data.X).row_hashes, data.y, weights):
        return
    advice = "If they are precisions or survey weights, divide them by their mean, or intervals will be too narrow"
    warnings.warn(f"{weights_note(weights)}. {advice}", stacklevel=3)
