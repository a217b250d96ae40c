"""Draw from a linear model with Gaussian rows, given a sparse factor F of their covariance: Σ = FFᵀ."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from bayesnc.designs.base import Sizes
from bayesnc.designs.source import Sample, Source
from bayesnc.regression.holdout import Holdout
from bayesnc.regression.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.support.streams import Streams

#: How many bytes of Bartlett rows a sample keeps. Others are drawn again when they are next needed.
_ROW_CACHE_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Population:
    """x = Fz and y = xᵀb + noise_sd · e, for independent standard normal z and e."""

    factor: Any
    coef: Floats
    snr: float

    @cached_property
    def noise_sd(self) -> float:
        """√(bᵀΣb) / SNR."""
        return float(np.linalg.norm(self.factor.T @ self.coef) / self.snr)

    def rows(self, normals: Floats) -> tuple[Floats, Floats]:
        """X and y from a matrix whose rows are each z's draws and, last, e's."""
        X = (self.factor @ normals[:-1]).T
        return X, X @ self.coef + self.noise_sd * normals[-1]

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """n independent rows."""
        return self.rows(rng.standard_normal((self.factor.shape[1] + 1, n)))

    def source(self, n: int, sizes: Sizes, streams: Streams) -> Source:
        """One replicate."""
        validation = LargeSample(self, sizes.validation or 1, streams, "validation")
        train, test = self.draw(n, streams.generator("train")), LargeSample(self, sizes.test, streams, "test")
        return Source(Sample(*train), validation, test, truth=self.coef, noise_sd=self.noise_sd)


class LargeSample:
    """A validation or test set, drawn through its cross-products.

    By Bartlett's decomposition, a q × m matrix of standard normals is A Qᵀ. A is lower triangular, with χ variables
    on its diagonal and normals below; Q is uniformly random, orthonormal and independent of A. Squared errors depend
    only on A, which has min(q, m) columns. Each row of A has its own stream, so only the rows in use are drawn.
    """

    def __init__(self, population: Population, size: int, streams: Streams, purpose: str) -> None:
        self._population, self._size, self._streams, self._purpose = population, size, streams, purpose
        self._count = population.factor.shape[1] + 1
        self._row = lru_cache(_ROW_CACHE_BYTES // (8 * min(self._count, size)))(
            _BartlettRows(self._count, size, streams.key(purpose))
        )

    def holdout(self, training: Training) -> Holdout:
        return self._holdout

    def errors(self, coefs: Floats, intercepts: Floats) -> Floats:
        return self._holdout.errors(coefs)

    @cached_property
    def _holdout(self) -> Holdout:
        """Scores linear fits exactly as `rows` would."""
        factor, row = self._population.factor, self._row

        def column(j: int) -> Floats:
            entries = slice(factor.indptr[j], factor.indptr[j + 1])
            return factor.data[entries] @ np.array([row(k) for k in factor.indices[entries].tolist()])

        response = self._population.noise_sd * row(self._count - 1)
        loadings = factor.T @ self._population.coef
        for k in np.flatnonzero(loadings).tolist():
            response += loadings[k] * row(k)
        return Holdout(
            response, lambda index: np.array([column(j) for j in index.tolist()]), factor.shape[0], self._size
        )

    @cached_property
    def rows(self) -> Sample:
        from scipy.linalg import qr

        triangle = np.array([self._row(k) for k in range(self._count)])
        normals = self._streams.generator(f"{self._purpose} rows").standard_normal((triangle.shape[1], self._size))
        rotation, upper = qr(normals.T, mode="economic", overwrite_a=True, check_finite=False)
        return Sample(*self._population.rows((triangle * np.sign(upper.diagonal())) @ rotation.T))


class _BartlettRows:
    """Row k of A, from position k of a counter-based generator."""

    def __init__(self, count: int, size: int, key: int) -> None:
        self._length, self._size = min(count, size), size
        self._bits = np.random.Philox(key=key)
        self._state: Any = self._bits.state
        self._rng = np.random.Generator(self._bits)

    def __call__(self, k: int) -> Floats:
        self._state["state"]["counter"][-1] = k
        self._bits.state = self._state
        row = np.zeros(self._length)
        self._rng.standard_normal(out=row[:k])
        if k < self._length:
            row[k] = self._rng.chisquare(self._size - k) ** 0.5
        return row
