"""Covariances of the predictors. A new one is one more class in COVARIANCES."""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import counted, listing
from bayesnc.support.fields import Count, FilePath, KeyProblem, Number, Section
from bayesnc.tables.design import Design

#: A matrix may differ from its transpose by this share, as one that was rounded for printing does.
_SYMMETRY = 1e-6


def _correlation(rho: float) -> float:
    if not -1 < rho < 1:
        raise ValueError(f"the covariance is not positive definite: rho must be between -1 and 1, not {rho:g}")
    return rho


class Covariance(Section):
    """Σ, the covariance of a row."""

    kind: str

    @abstractmethod
    def factor(self, p: int, table: Design | None) -> Any:
        """A sparse matrix F with FFᵀ = Σ. `table` is what the data model has read."""

    @abstractmethod
    def variance_of(self, coef: Floats, table: Design | None) -> float:
        """bᵀΣb. It needs no factor, whose import of scipy would take half as long again as all of `validate`."""

    @abstractmethod
    def factor_entries(self, p: int) -> float:
        """About how many non-zeros the factor has."""

    @abstractmethod
    def check(self, p: int) -> None:
        """Refuse settings that do not give a covariance of p columns."""


class GivenCovariance(Covariance):
    """Any covariance, as a list of rows or in a file."""

    values: list[list[Number]] | None = None
    file: FilePath | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.values is None) == (self.file is None):
            raise ValueError("give either `values`, a list of rows, or a `file`")
        return self

    def matrix(self, table: Design | None) -> Floats:
        """The whole of Σ, as an array."""
        return table.X if table and self.values is None else np.array(self.values, np.float64)

    def check(self, p: int, table: Design | None = None) -> None:
        if self.values is None and table is None:
            return
        key = ("file" if self.values is None else "values",)
        lengths = [len(row) for row in (table.X if table and self.values is None else self.values or [])]
        if lengths != [p] * p:
            found = f"{counted(len(lengths), 'row')} of {listing(sorted(set(lengths)))} numbers"
            raise KeyProblem(key, f"the matrix has {found}, and with p = {p} it must be {p} × {p}")
        matrix = self.matrix(table)
        scale = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
        for i, j in np.argwhere(np.abs(matrix - matrix.T) > _SYMMETRY * scale)[:1]:
            places = f"row {i + 1}, column {j + 1} has {matrix[i, j]:g}, and its mirror image {matrix[j, i]:g}"
            raise KeyProblem(key, f"the matrix is not symmetric: {places}")
        if self.is_singular(table) and (least := np.linalg.eigvalsh(_correlations(matrix)[0])[0]) < -_rounding(matrix):
            cause = f"scaled to correlations, its least eigenvalue is {least:.3g}, which rounding cannot explain"
            raise KeyProblem(key, f"the matrix is not positive semi-definite: {cause}; R's Matrix::nearPD mends one")

    def is_singular(self, table: Design | None) -> bool:
        """Whether Σ has no Cholesky factor."""
        try:
            np.linalg.cholesky(self.matrix(table))
        except np.linalg.LinAlgError:
            return True
        return False

    def factor_entries(self, p: int) -> float:
        return p * p / 2

    def variance_of(self, coef: Floats, table: Design | None) -> float:
        is_singular = self.is_singular(table)
        return float(np.sum((coef @ self._root(table)) ** 2) if is_singular else coef @ self.matrix(table) @ coef)

    def factor(self, p: int, table: Design | None) -> Any:
        from scipy import sparse

        root = self._root(table) if self.is_singular(table) else np.linalg.cholesky(self.matrix(table))
        return sparse.csr_array(root)

    def _root(self, table: Design | None) -> Floats:
        """Factor a singular Σ, with its negative eigenvalues taken for zero and its variances kept.

        The correlations' symmetric root is unique, unlike their eigenvectors, so any machine draws the same rows.
        """
        correlations, sds = _correlations(self.matrix(table))
        values, vectors = np.linalg.eigh(correlations)
        root = (vectors * np.sqrt(np.where(values > 1e-12 * values[-1], values, 0))) @ vectors.T
        return root * (sds / np.maximum(np.linalg.norm(root, axis=1), 1e-300))[:, None]


def _correlations(matrix: Floats) -> tuple[Floats, Floats]:
    """Split a covariance into correlations and standard deviations."""
    sds = np.sqrt(np.abs(matrix.diagonal()))
    return matrix / np.outer(*[np.where(sds > 0, sds, 1)] * 2), sds


def _rounding(matrix: Floats) -> float:
    """How far rounding to the digits shown, taken as 3 to 7, can move an eigenvalue of the correlations.

    Entries are off by up to e = 5 in the next digit, and p × p independent errors have a norm of about e√p.
    """
    some = matrix.ravel()[:: 1 + matrix.size // 10_000].tolist()
    digits = next((count for count in range(3, 7) if all(float(f"{x:.{count}g}") == x for x in some)), 7)
    return 5 * 10.0**-digits * math.sqrt(len(matrix))


class Blocks(Covariance):
    """A correlation matrix made of equal diagonal blocks. A last block may be shorter."""

    block: Count | None = None

    @abstractmethod
    def block_factor(self, size: int) -> Any:
        """A matrix F with FFᵀ = one block, in closed form or by Cholesky, so that it is the same on any machine."""

    @abstractmethod
    def block_variance(self, coef: Floats) -> float:
        """bᵀΣb within one block."""

    def variance_of(self, coef: Floats, table: Design | None) -> float:
        size = self.block or coef.size
        return sum(self.block_variance(coef[first : first + size]) for first in range(0, coef.size, size))

    def check(self, p: int) -> None:
        if self.block is not None and self.block > p:
            raise KeyProblem(("block",), f"a block of {self.block} is larger than p = {p}")

    def factor_entries(self, p: int) -> float:
        return p * (2 + math.log2(p))

    def factor(self, p: int, table: Design | None) -> Any:
        return _block_diagonal(self, p)


@lru_cache(maxsize=32)
def _block_diagonal(blocks: Blocks, p: int) -> Any:
    from scipy import sparse

    size = blocks.block or p
    parts = [sparse.kron(sparse.eye_array(p // size), blocks.block_factor(size), format="csr")]
    if p % size:
        parts.append(blocks.block_factor(p % size))
    return sparse.block_diag(parts, format="csr")


class Identity(Blocks):
    """Independent columns."""

    def block_factor(self, size: int) -> Any:
        from scipy import sparse

        return sparse.eye_array(size)

    def block_variance(self, coef: Floats) -> float:
        return float(coef @ coef)


class Equicorrelated(Blocks):
    """1 on the diagonal and ρ elsewhere."""

    rho: Annotated[float, AfterValidator(_correlation)]

    def check(self, p: int) -> None:
        super().check(p)
        size = self.block or p
        if self.rho * (size - 1) <= -1 + 1e-9:
            least = f"with {size} equicorrelated columns, rho must be above {-1 / (size - 1):.4g}"
            raise KeyProblem(("rho",), f"the covariance is not positive definite: {least}")

    def factor_entries(self, p: int) -> float:
        return p * (2 if self.rho >= 0 else self.block or p)

    def block_variance(self, coef: Floats) -> float:
        return float((1 - self.rho) * (coef @ coef) + self.rho * coef.sum() ** 2)

    def block_factor(self, size: int) -> Any:
        from scipy import sparse

        rho = self.rho
        if rho < 0:
            return sparse.csr_array(np.linalg.cholesky(np.full((size, size), rho) + (1 - rho) * np.eye(size)))
        common = sparse.csr_array(np.full((size, 1), math.sqrt(rho)))
        return sparse.hstack([common, math.sqrt(1 - rho) * sparse.eye_array(size)])


class Autoregressive(Blocks):
    """ρ^|i - j|."""

    rho: Annotated[float, AfterValidator(_correlation)]

    def block_variance(self, coef: Floats) -> float:
        places = np.flatnonzero(coef)
        total = 0.0
        earlier = 0.0  # the sum of ρ^(j - i) b_i over i < j
        for value, gap in zip(coef[places].tolist(), np.diff(places, append=coef.size).tolist(), strict=True):
            total += value * (value + 2 * earlier)
            earlier = (earlier + value) * self.rho**gap
        return total

    def block_factor(self, size: int) -> Any:
        """The Cholesky factor in bisection order: each column is drawn given the nearest drawn one on each side.

        The columns are a Markov chain, so that is exact, and a row has about log₂(size) non-zeros.
        """
        from scipy import sparse

        rho = self.rho
        rows: dict[int, dict[int, float]] = {-1: {}, size: {}}
        gaps = [(-1, size)]
        while gaps:
            left, right = gaps.pop()
            middle = (left + right) // 2
            to_left = rho ** (middle - left) if left >= 0 else 0.0
            to_right = rho ** (right - middle) if right < size else 0.0
            joint = 1 - (to_left * to_right) ** 2
            row = rows[middle] = {middle: math.sqrt((1 - to_left**2) * (1 - to_right**2) / joint)}
            for end, share in ((left, to_left * (1 - to_right**2)), (right, to_right * (1 - to_left**2))):
                for k, value in rows[end].items():
                    row[k] = row.get(k, 0.0) + share / joint * value
            gaps += [gap for gap in ((left, middle), (middle, right)) if gap[1] - gap[0] > 1]
        entries = [(value, j, k) for j, row in rows.items() for k, value in row.items() if abs(value) > 1e-18]
        values, *places = zip(*entries, strict=True)
        return sparse.csr_array((values, places), shape=(size, size))


COVARIANCES: dict[str, type[Covariance]] = {
    "identity": Identity,
    "equicorrelated": Equicorrelated,
    "autoregressive": Autoregressive,
    "matrix": GivenCovariance,
}
