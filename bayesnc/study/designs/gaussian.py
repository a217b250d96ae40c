"""Draw from a linear model with Gaussian rows, given a sparse factor F of their covariance: Σ = FFᵀ."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesnc.methods.trial import HeldRows
from bayesnc.solver.data import Data
from bayesnc.solver.training import Training
from bayesnc.study.designs.base import Sizes, Source, Streams
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.clock import aside

if TYPE_CHECKING:
    from bayesnc.methods.holdout import AnyHoldout, Holdout

#: How many bytes of Bartlett rows a sample keeps. Others are drawn again when they are next needed.
_ROW_CACHE_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Population:
    """x = Fz and y = xᵀb + noise_sd · e, for independent standard normal z and e."""

    factor: Any
    coef: Floats
    noise_sd: float

    def rows(self, normals: Floats) -> tuple[Floats, Floats]:
        """X and y from a matrix whose rows are each z's draws and, last, e's."""
        X = (self.factor @ normals[:-1]).T
        return X, X @ self.coef + self.noise_sd * normals[-1]

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """n independent rows."""
        return self.rows(rng.standard_normal((self.factor.shape[1] + 1, n)))

    def source(self, n: int, sizes: Sizes, streams: Streams) -> Source:
        """Draw one replicate."""
        validation = LargeSample(self, sizes.validation or 1, streams, "validation")
        train = self.draw(n, streams.generator("train"))
        test = LargeSample(self, sizes.test, streams, "test")
        return Source(Data(*train), validation, test, truth=self.coef, noise_sd=self.noise_sd)


class LargeSample(HeldRows):
    """A validation or test set, drawn through its cross-products.

    By Bartlett's decomposition, a q × m matrix of standard normals is A Qᵀ. A is lower triangular, with χ variables
    on its diagonal and normals below; Q is uniformly random, orthonormal and independent of A. Squared errors depend
    only on A, which has min(q, m) columns. Each row of A has its own stream, so only the rows in use are drawn.
    """

    def __init__(self, population: Population, size: int, streams: Streams, purpose: str) -> None:
        super().__init__(partial(_rows, population, size, streams, purpose))
        self._population = population
        self._size = size
        self._length = min(population.factor.shape[1] + 1, size)
        rows = _bartlett_rows(self._length, size, streams.key(purpose))
        self._row = lru_cache(_ROW_CACHE_BYTES // (8 * self._length))(rows)

    def holdout(self, training: Training) -> "AnyHoldout":
        return self._holdout if training.scaling is None else super().holdout(training)

    def errors(self, coefs: Floats, intercepts: Floats) -> Floats:
        """Cross-products do not hold the columns' means, so an intercept is scored on the rows themselves."""
        return super().errors(coefs, intercepts) if intercepts.any() else self._holdout.errors(coefs)

    @cached_property
    @aside()
    def _holdout(self) -> "Holdout":
        """Scores linear fits exactly as `rows` would."""
        from scipy.linalg.blas import daxpy

        from bayesnc.methods.holdout import Holdout

        factor = self._population.factor
        length = self._length
        row_of = self._row

        def combine(total: Floats, rows: Integers, multipliers: Floats) -> None:
            for k, multiplier in zip(rows.tolist(), multipliers.tolist(), strict=True):
                row = row_of(k)
                daxpy(row, total, row.size, multiplier)

        def columns(index: Integers) -> Floats:
            block = np.zeros((index.size, length))
            for column, first, end in zip(block, factor.indptr[index], factor.indptr[index + 1], strict=True):
                combine(column, factor.indices[first:end], factor.data[first:end])
            return block

        loadings = np.append(factor.T @ self._population.coef, self._population.noise_sd)
        combine(response := np.zeros(length), used := np.flatnonzero(loadings), loadings[used])
        return Holdout(response, columns, factor.shape[0], self._size)


def _bartlett_rows(length: int, size: int, key: int) -> Callable[[int], Floats]:
    """Return a function that draws row k of A as far as its diagonal, from position k of a counter-based generator."""
    bits = np.random.Philox(key=key)
    rng = np.random.Generator(bits)
    state: Any = bits.state
    # With lists in place of its arrays, the state is set in half the time.
    state |= {"state": {name: values.tolist() for name, values in state["state"].items()}}
    state["buffer"] = state["buffer"].tolist()

    def row_of(k: int) -> Floats:
        state["state"]["counter"][-1] = k
        bits.state = state
        row = np.empty(min(k + 1, length))
        rng.standard_normal(out=row[:k])
        if k < length:
            row[k] = rng.chisquare(size - k) ** 0.5
        return row

    return row_of


def _rows(population: Population, size: int, streams: Streams, purpose: str) -> Data:
    """Draw the rows that have a `LargeSample`'s cross-products, for the methods that need them."""
    from scipy.linalg import qr

    count = population.factor.shape[1] + 1
    triangle = np.zeros((count, min(count, size)))
    row_of = _bartlett_rows(triangle.shape[1], size, streams.key(purpose))
    for k, row in enumerate(triangle):
        row[: k + 1] = row_of(k)
    normals = streams.generator(f"{purpose} rows").standard_normal((triangle.shape[1], size))
    rotation, upper = qr(normals.T, mode="economic", overwrite_a=True, check_finite=False)
    return Data(*population.rows((triangle * np.sign(upper.diagonal())) @ rotation.T))
