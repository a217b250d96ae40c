"""Posterior draws in the data's own units, and the intervals that they give."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit, logsumexp, ndtr, ndtri

from bayesnc._released import pickled_at_top_level
from bayesnc.posterior.contrasts import Categories, contrasted
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, number_above

#: Rows, or columns, are taken in parts of about this many values, one for each draw.
_CELLS = 2**21


def tails(level: object) -> Floats:
    """The two probabilities that bound a central interval."""
    if number_above("an interval's level", level) >= 1:
        raise InputError(f"an interval's level must be between 0 and 1, such as 0.9, not {level!r}")
    return 0.5 + np.array([-0.5, 0.5]) * level


@dataclass(frozen=True)
class LinearDraws(ABC):
    """Of a linear predictor: one draw in each row, a chain after another. A subclass has the law of y, given that."""

    coefs: sparse.csr_array
    intercepts: Floats

    def __getstate__(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}  # without what is cached

    @property
    def parameters(self) -> dict[str, Floats]:
        """The draws of that law's own parameters, by name."""
        return {}

    @abstractmethod
    def linear_prediction(self, X: Any, at_mean: Floats) -> Floats:
        """The link of the posterior mean of y at each row. `at_mean` is the linear predictor at the mean of b."""

    @abstractmethod
    def interval(self, X: Any, level: float) -> Floats:
        """Central intervals for what is predicted, a row for each row of X."""

    @abstractmethod
    def log_likelihood(self, X: Any, y: Floats) -> Floats:
        """The log likelihood of each row of data, in a row for each draw."""

    def at(self, kept: Integers) -> Self:
        """The draws with those numbers."""
        return replace(self, **{name: values[kept] for name, values in self.__getstate__().items()})

    def thinned(self, most: int) -> Self:
        """At most that many, evenly spread."""
        return self.at(np.unique(np.linspace(0, self.intercepts.size - 1, most).astype(np.int64)))

    def contrasted(self, categories: Categories) -> Self:
        """With each level as its difference from its category's reference."""
        if not categories:
            return self
        coefs, gained = contrasted(self.coefs, categories)
        return replace(self, coefs=coefs, intercepts=self.intercepts + gained)

    @cached_property
    def used(self) -> Integers:
        """The columns that are non-zero in some draw."""
        return np.flatnonzero(np.bincount(self.coefs.indices))

    def of_columns(self, index: Integers) -> Floats:
        """The draws of some columns, a column to a row."""
        return np.asarray(self.coefs[:, index].T.toarray())

    def each_column(self) -> Iterator[tuple[Integers, Floats]]:
        """The used columns and their draws, a few columns at a time."""
        width = 1 + _CELLS // self.intercepts.size
        by_column = self.coefs.tocsc()
        for first in range(0, self.used.size, width):
            yield (index := self.used[first : first + width]), by_column[:, index].T.toarray()

    def coef_interval(self, level: float) -> Floats:
        """Central intervals, a row for each column. The ends are draws, so an end in the spike is exactly zero."""
        ends = np.zeros((self.coefs.shape[1], 2))
        probabilities = tails(level)
        for index, values in self.each_column():
            ends[index] = np.quantile(values, probabilities, axis=1, method="inverted_cdf").T
        return ends

    def means_at(self, used_columns: Any) -> Floats:
        """The linear predictor at some rows, given as their `used` columns: a row of draws for each."""
        means = used_columns @ self._used_coefs
        return np.asarray(means.toarray() if sparse.issparse(means) else means) + self.intercepts

    def linear_interval(self, X: Any, level: float) -> Floats:
        """Central intervals for the linear predictor."""
        return np.vstack([np.quantile(means, tails(level), axis=1).T for means in self._each_part(X)])

    @cached_property
    def _used_coefs(self) -> Any:
        coefs = self.coefs[:, self.used].T
        return coefs.toarray() if 20 * coefs.nnz > coefs.shape[0] * coefs.shape[1] else coefs

    def _each_part(self, X: Any) -> Iterator[Floats]:
        height = 1 + _CELLS // max(self.intercepts.size, self.used.size)
        return (self.means_at(X[first : first + height][:, self.used]) for first in range(0, X.shape[0], height))


@pickled_at_top_level
@dataclass(frozen=True)
class Draws(LinearDraws):
    """The draws of a linear model with normal noise."""

    noise_sds: Floats

    @property
    def parameters(self) -> dict[str, Floats]:
        return {"noise_sd": self.noise_sds}

    def linear_prediction(self, X: Any, at_mean: Floats) -> Floats:
        return at_mean

    def interval(self, X: Any, level: float) -> Floats:
        """The predictive interval of a new y."""
        if not self.noise_sds.all():
            return self.linear_interval(X, level)
        parts = (
            [_mixture_quantile(means, self.noise_sds, end) for end in tails(level)] for means in self._each_part(X)
        )
        return np.hstack(list(parts)).T

    def log_likelihood(self, X: Any, y: Floats) -> Floats:
        z = (y[:, None] - np.vstack(list(self._each_part(X)))) / self.noise_sds
        return (-0.5 * z**2 - np.log(self.noise_sds * np.sqrt(2 * np.pi))).T

    def predictive_sd(self, X: Any) -> Floats:
        """The standard deviation of a new y at each row."""
        unit = self.noise_sds.max() or 1.0  # squares in the data's own units could overflow
        noise = np.mean((self.noise_sds / unit) ** 2)
        return unit * np.sqrt(np.concatenate([(means / unit).var(axis=1) for means in self._each_part(X)]) + noise)


@pickled_at_top_level
@dataclass(frozen=True)
class LogisticDraws(LinearDraws):
    """The linear predictor is the log odds of the event."""

    def linear_prediction(self, X: Any, at_mean: Floats) -> Floats:
        """The probability is averaged over the draws, with all its digits near 0 and 1."""
        parts = (
            logsumexp(log_expit(means), axis=1) - logsumexp(log_expit(-means), axis=1) for means in self._each_part(X)
        )
        return np.concatenate(list(parts))

    def interval(self, X: Any, level: float) -> Floats:
        """For the probability of the event."""
        return expit(self.linear_interval(X, level))

    def log_likelihood(self, X: Any, y: Floats) -> Floats:
        return log_expit((2 * y[:, None] - 1) * np.vstack(list(self._each_part(X)))).T


def _mixture_quantile(means: Floats, sds: Floats, probability: float) -> Floats:
    """For each row, a quantile of the even mixture of N(mean, sd²), by Newton's method inside a shrinking bracket.

    Gain: predictive intervals are 1.5 times as fast as with scipy's `elementwise.find_root`.
    """
    own = means + sds * ndtri(probability)
    low = own.min(axis=1)
    high = own.max(axis=1)
    point = own.mean(axis=1)
    open_rows = np.arange(len(means))
    for _ in range(60):
        z = (point[open_rows, None] - means[open_rows]) / sds
        excess = ndtr(z).mean(axis=1) - probability
        far = np.abs(excess) > 1e-5 * min(probability, 1 - probability)
        if not far.any():
            break
        open_rows, excess, at = open_rows[far], excess[far], point[open_rows[far]]
        low[open_rows], high[open_rows] = np.where(excess < 0, (at, high[open_rows]), (low[open_rows], at))
        with np.errstate(divide="ignore", over="ignore"):
            step = at - excess * np.sqrt(2 * np.pi) / (np.exp(-0.5 * z[far] ** 2) / sds).mean(axis=1)
        inside = (low[open_rows] < step) & (step < high[open_rows])
        point[open_rows] = np.where(inside, step, 0.5 * (low[open_rows] + high[open_rows]))
    return point
