"""Distributions of the rows of X. Each has mean zero and, but for binary rows, the covariance Σ.

A new one is a class in ROWS.
"""

import math
from typing import Any, ClassVar

import numpy as np

from bayesnc.study.designs.base import FileKeys, Sizes, Streams
from bayesnc.study.designs.covariances import Covariance
from bayesnc.study.designs.noises import DegreesOfFreedom
from bayesnc.support.arrays import Floats
from bayesnc.support.fields import Fraction, Section
from bayesnc.tables.design import Design

PARTS = ("train", "validation", "test")


class Predictors(Section):
    """A population of rows: by default N(0, Σ)."""

    kind: str

    has_sigma: ClassVar[bool] = True  #: whether the covariance of a row is the config's Σ

    def basis(self, covariance: Covariance, p: int, table: Design | None) -> Any:
        """Return what rows are made from: by default a sparse F with FFᵀ = Σ."""
        return covariance.factor(p, table)

    def signal_sd(self, basis: Any, coef: Floats) -> float:
        """The standard deviation of xᵀb."""
        return float(np.linalg.norm(basis.T @ coef))

    def covariance(self, basis: Any) -> Floats:
        """The covariance of a row, as a dense matrix."""
        return (basis @ basis.T).toarray()

    def draw(self, basis: Any, part: str, n: int, sizes: Sizes, streams: Streams) -> Floats:
        """Draw the rows of one of the PARTS."""
        count = (n, sizes.validation, sizes.test)[PARTS.index(part)]
        rng = streams.generator(part)
        return self.shaped((basis @ rng.standard_normal((basis.shape[1], count))).T, rng)

    def shaped(self, normals: Floats, rng: np.random.Generator) -> Floats:
        """Rows of this kind, from rows of N(0, Σ)."""
        return normals


class StudentRows(Predictors):
    """Multivariate t, with covariance Σ: a whole row is large or small together."""

    df: DegreesOfFreedom = 5.0

    def shaped(self, normals: Floats, rng: np.random.Generator) -> Floats:
        normals *= np.sqrt((self.df - 2) / rng.chisquare(self.df, (len(normals), 1)))
        return normals


class BinaryRows(Predictors):
    """Whether each of N(0, Σ) is among its highest `share`, standardised. That weakens the correlations."""

    share: Fraction = 0.5

    has_sigma = False

    def shaped(self, normals: Floats, rng: np.random.Generator) -> Floats:
        return ((normals > self._threshold) - self.share) / math.sqrt(self.share * (1 - self.share))

    def signal_sd(self, basis: Any, coef: Floats) -> float:
        support = np.flatnonzero(np.abs(coef) > 1e-9 * np.abs(coef).max())
        variance = 0.0
        for some in np.array_split(support, 1 + support.size // 256):
            pairs = (basis[some] @ basis[support].T).tocoo()
            correlations = self._weakened(np.where(some[pairs.row] == support[pairs.col], 1.0, pairs.data))
            variance += float(np.sum(coef[some[pairs.row]] * coef[support[pairs.col]] * correlations))
        return math.sqrt(max(variance, 0.0))

    def covariance(self, basis: Any) -> Floats:
        normal = super().covariance(basis)
        np.fill_diagonal(normal, 1.0)
        return self._weakened(normal)

    def _weakened(self, correlations: Floats) -> Floats:
        """Return the correlations of binary columns, from those of the normals behind them.

        Two normals with correlation r both exceed t with probability share - 2 T(t, √((1 - r)/(1 + r))).
        """
        from scipy.special import owens_t

        r = np.clip(correlations, -1 + 1e-15, 1.0)
        apart = 2 * owens_t(self._threshold, np.sqrt((1 - r) / (1 + r)))
        return 1 - apart / (self.share * (1 - self.share))

    @property
    def _threshold(self) -> float:
        from scipy.special import ndtri

        return -float(ndtri(self.share))


class FileRows(FileKeys, Predictors):
    """The rows of a user's file, with each column standardised over the whole file."""

    has_sigma = False

    def basis(self, covariance: Covariance, p: int, table: Design | None) -> Floats:
        assert table is not None
        return table.X[:, :p]

    def signal_sd(self, basis: Floats, coef: Floats) -> float:
        return float(np.std(basis @ coef))

    def covariance(self, basis: Floats) -> Floats:
        return basis.T @ basis / len(basis)

    def draw(self, basis: Floats, part: str, n: int, sizes: Sizes, streams: Streams) -> Floats:
        """n rows train. The rest are shared out between validation and test, which draw from them with replacement.

        If the file has too few to share, the design is fixed: the held-out samples have the same rows, with new noise.
        """
        order = streams.generator("split").permutation(len(basis))
        if part == "train":
            return basis[order[:n]]
        rest = order[n:]
        pool = order if rest.size < 2 else np.array_split(rest, 2)[part == "test"] if sizes.validation else rest
        return basis[streams.generator(part).choice(pool, getattr(sizes, part))]


ROWS: dict[str, type[Predictors]] = {
    "gaussian": Predictors,
    "student": StudentRows,
    "binary": BinaryRows,
    "file": FileRows,
}
