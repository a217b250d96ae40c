"""Posterior draws in the data's own units, and the intervals that they give."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit, logsumexp, ndtr, ndtri

from bayesnc._released import pickled_at_top_level
from bayesnc.solver.linalg.view import View
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, number_above

# Categories: each level is reported as its difference from the commonest.
#
# A category has an indicator for every level, so that its prior favours none. But raising some levels is then the same
# as lowering the others and raising the intercept, so no level has a sure sign. Their differences do.

#: For each category, the columns of its levels, with the reference level first.
Categories = tuple[tuple[int, ...], ...]


def by_commonest(view: View, categories: Sequence[Sequence[int]]) -> Categories:
    """Put each category's commonest level first. In a tie it is the earliest."""
    ordered = []
    for levels in map(list, categories):
        counts = view.matrix.columns(np.array(levels), view.rows) @ view.root_weights**2
        ordered.append((levels.pop(int(np.argmax(counts >= counts.max() * (1 - 1e-9)))), *levels))
    return tuple(ordered)


def contrasted(coefs: Any, categories: Categories) -> tuple[Any, Any]:
    """Return sparse rows of coefficients as differences from the reference levels, and what the intercepts gain."""
    references = coefs[:, [levels[0] for levels in categories]]
    columns = np.array([j for levels in categories for j in levels], np.int32)
    offsets = np.cumsum([0, *map(len, categories)]).astype(np.int32)
    membership = sparse.csr_array((np.ones(columns.size), columns, offsets), (len(categories), coefs.shape[1]))
    return coefs - references @ membership, references.sum(axis=1)


def unidentified(view: View, categories: Categories) -> tuple[int, ...]:
    """The unpenalised columns whose coefficient, or difference, the data say nothing about.

    Their prior is flat, so along any combination of them that is constant the posterior is flat too.
    """
    columns = view.standardizer.unpenalized
    if not columns.size:
        return ()
    assert view.standardizer.projection is not None
    basis = view.unpenalized_columns
    values, vectors = np.linalg.eigh(basis @ basis.T)
    null = vectors[:, values <= 1e-14 * view.n * columns.size].T
    inverse_scale = view.standardizer.projection.inverse_scale
    units = np.ones(view.matrix.p)
    units[columns] = np.where(inverse_scale > 0, inverse_scale, 1.0)
    directions = np.zeros((len(null), view.matrix.p))
    directions[:, columns] = null * units[columns]
    directions = contrasted(sparse.csr_array(directions), categories)[0].toarray() / units
    return tuple(columns[(np.abs(directions[:, columns]) > 1e-6).any(axis=0)].tolist())


#: Rows, or columns, are taken in parts of about this many values, one for each draw.
_CELLS = 2**21


def tails(level: object) -> Floats:
    """The two probabilities that bound a central interval."""
    if number_above("an interval's level", level) >= 1:
        raise InputError(f"an interval's level must be between 0 and 1, such as 0.9, not {level!r}")
    return 0.5 + np.array([-0.5, 0.5]) * level


@dataclass(frozen=True)
class LinearDraws(ABC):
    """Draws of a linear predictor: one in each row, a chain after another. A subclass has the law of y, given that."""

    coefs: sparse.csr_array
    intercepts: Floats

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # without what is cached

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
        """Return at most that many of the draws, evenly spread."""
        return self.at(np.unique(np.linspace(0, self.intercepts.size - 1, most).astype(np.int64)))

    def contrasted(self, categories: Categories) -> Self:
        """Return the draws with each level as its difference from its category's reference."""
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
        parts = ([_mixture_quantile(own, self.noise_sds, end) for end in tails(level)] for own in self._each_part(X))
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
        parts = (logsumexp(log_expit(own), axis=1) - logsumexp(log_expit(-own), axis=1) for own in self._each_part(X))
        return np.concatenate(list(parts))

    def interval(self, X: Any, level: float) -> Floats:
        """Return central intervals for the probability of the event."""
        return expit(self.linear_interval(X, level))

    def log_likelihood(self, X: Any, y: Floats) -> Floats:
        return log_expit((2 * y[:, None] - 1) * np.vstack(list(self._each_part(X)))).T


def _mixture_quantile(means: Floats, sds: Floats, probability: float) -> Floats:
    """Find each row's quantile of the even mixture of N(mean, sd²), by Newton's method in a shrinking bracket.

    Gain: predictive intervals are 1.5 times as fast as with scipy's `elementwise.find_root`.
    """
    own = means + sds * ndtri(probability)
    low, high, point = own.min(axis=1), own.max(axis=1), own.mean(axis=1)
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
