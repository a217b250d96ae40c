"""The scikit-learn estimator of the posterior."""

import warnings
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, check_random_state

from bayesnc._released import pickled_at_top_level
from bayesnc.estimators.base import Columns, LinearModel, as_input_errors
from bayesnc.posterior.credible_sets import credible_sets
from bayesnc.posterior.fitting import fit_posterior
from bayesnc.posterior.sampler import MAX_SWEEPS, Sampling
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import whole_number
from bayesnc.support.threads import one_thread

if TYPE_CHECKING:
    import pandas as pd

#: ArviZ holds draws densely, so an export has at most this many values of coefficients.
_EXPORTED_CELLS = 25_000_000


@pickled_at_top_level
class SpikeSlabRegressor(LinearModel):
    """The posterior under a point mass and a Laplace slab, by MCMC. Nothing is tuned.

    Parameters
    ----------
    chains : how many chains to run. They start from different ECME modes.
    max_sweeps : the most sweeps of each chain. They stop sooner, once σ, the fitted values and the selected
        coefficients have an R-hat of at most 1.05 and 400 effective draws.
    fit_intercept : bool
    unpenalized : positions, or names in a DataFrame, of columns that are always in the model, with a flat prior.
    n_jobs : threads for the chains. The result is the same for any number.
    random_state : a seed, a numpy generator, or None for a new one each time.

    Attributes
    ----------
    coef_, intercept_, noise_sd_ : posterior means, in the data's own units.
    inclusion_probability_ : P(b ≠ 0) for each column. With a weak signal it allows for many tiny effects.
    sign_probability_ : the larger of P(b > 0) and P(b < 0).
    support_ : whether that is at least 0.9. This is the selection.
    credible_sets_ : arrays of column numbers. Each is a smallest group of correlated columns whose summed effect has
        one sign with probability 0.95.
    converged_, n_iter_, r_hat_, effective_draws_ : the sweeps of each chain, and the worst of the diagnostics.
    size_converged_ : whether the number of non-zeros has settled too. If not, inclusion probabilities are rough.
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
        self.chains, self.max_sweeps, self.random_state = chains, max_sweeps, random_state
        self.fit_intercept, self.unpenalized, self.n_jobs = fit_intercept, unpenalized, n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Sample the posterior. An integer weight is the same as that many copies of its row."""
        settings, data = Sampling(self.chains, self.max_sweeps, self._seed()), self._data(X, y, sample_weight)
        with one_thread():
            posterior, view = fit_posterior(data, settings)
            self.credible_sets_ = credible_sets(view, posterior.draws, posterior.sign_probability)
        self._posterior = posterior
        self.coef_, self.intercept_ = posterior.coef, posterior.intercept
        self.noise_sd_ = float(posterior.draws.noise_sds.mean())
        self.inclusion_probability_, self.sign_probability_ = posterior.inclusion, posterior.sign_probability
        self.support_, self.n_iter_ = posterior.support, posterior.sweeps
        self.r_hat_, self.effective_draws_ = posterior.diagnosis
        self.converged_, self.size_converged_ = posterior.diagnosis.converged, posterior.size_settled
        if not self.converged_:
            warnings.warn(posterior.complaint("max_sweeps"), ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The posterior mean; with `return_std`, also the standard deviation of a new y, noise included."""
        X = self._new_rows(X)
        means = X @ self.coef_ + self.intercept_
        return (means, self._posterior.draws.predictive_sd(X)) if return_std else means

    def predict_interval(self, X: Any, level: float = 0.9, noise: bool = True) -> Floats:
        """A central interval for a new y at each row, or with `noise=False` for its mean: an array of (rows, 2)."""
        X = self._new_rows(X)
        return self._posterior.draws.interval(X, level, noise)

    def coef_interval(self, level: float = 0.95) -> Floats:
        """A central interval for each coefficient: an array of (p, 2)."""
        check_is_fitted(self)
        return self._posterior.draws.coef_interval(level)

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """A row for each column: its mean, sd, interval, probabilities, selection, and place in `credible_sets_`."""
        import pandas as pd

        lower, upper = self.coef_interval(level).T
        sds, groups = np.zeros(self.coef_.size), pd.array([None] * self.coef_.size, dtype="Int64")
        for index, values in self._posterior.draws.each_column():
            sizes = np.abs(values).max(axis=1) + 1e-300
            sds[index] = sizes * (values / sizes[:, None]).std(axis=1)
        for number, group in enumerate(self.credible_sets_):
            groups[group] = number
        table = {"mean": self.coef_, "sd": sds, "lower": lower, "upper": upper}
        table |= {"inclusion_probability": self.inclusion_probability_, "sign_probability": self.sign_probability_}
        return pd.DataFrame(table | {"selected": self.support_, "credible_set": groups}, self._names())

    def to_arviz(self) -> Any:
        """An xarray DataTree whose posterior has coef, intercept, noise_sd and model_size, by chain and draw.

        Where all the columns would take over 200 MB, coef has those that are most often non-zero.
        """
        from arviz_base import from_dict

        check_is_fitted(self)
        posterior, draws = self._posterior, self._posterior.draws
        shown = np.sort(np.argsort(-posterior.inclusion)[: _EXPORTED_CELLS // draws.intercepts.size])
        values = {"coef": draws.of_columns(shown).T, "intercept": draws.intercepts, "noise_sd": draws.noise_sds}
        by_chain = {
            name: value.reshape(posterior.chains, -1, *value.shape[1:])
            for name, value in (values | {"model_size": posterior.sizes}).items()
        }
        return from_dict({"posterior": by_chain}, coords={"column": self._names()[shown]}, dims={"coef": ["column"]})

    def _names(self) -> np.ndarray:
        names = getattr(self, "feature_names_in_", None)
        return np.array([f"x{j}" for j in range(self.coef_.size)]) if names is None else names

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return whole_number("random_state", self.random_state, 0)
        if isinstance(self.random_state, np.random.Generator):
            return int(self.random_state.integers(2**63))
        with as_input_errors("random_state: "):
            return int(check_random_state(self.random_state).randint(2**31))
