"""Some rows of [X y], weighted, centred and scaled, with the unpenalised columns projected out. Nothing is copied."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from bayesnc.linalg.matrix import BLOCK_CELLS, Matrix
from bayesnc.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Units:
    """Column j is (x_j - centre_j) · gain_j, less loadings_j times the free columns; and likewise y.

    That projection is exact: for any penalised coefficients, the best unpenalised ones are least squares.
    """

    centre: Floats
    gain: Floats  #: zero for a column that a fit may not use, and for the free ones
    longest: float  #: no column's norm on the training rows is above this
    y_centre: float = 0.0
    y_gain: float = 1.0  #: zero for a y with nothing to explain
    y_unit: float = 1.0  #: the size of one of the solver's units of y, in the data's own
    free: Integers = field(default_factory=lambda: np.zeros(0, np.int64))  #: the unpenalised columns
    free_gain: Floats | None = None
    loadings: Floats | None = None  #: a row for each free column; a column for each of X's, and last for y
    disparity: float = 1.0  #: the longest column's norm over the shortest's, where they were learnt

    def restore(self, coef: Floats) -> tuple[Floats, float]:
        """A solver's coefficients in the data's own units, and their intercept."""
        own = coef * self.gain
        if self.loadings is not None and self.free_gain is not None:
            own[self.free] = (self.loadings[:, -1] - self.loadings[:, :-1] @ coef) * self.free_gain
        own *= self.y_unit
        return own + 0.0, float(self.y_centre - self.centre @ own)

    def to_solver(self, coef: Floats) -> Floats:
        """Coefficients in the data's own units, in the solver's."""
        return np.divide(coef / self.y_unit, self.gain, out=np.zeros(coef.size), where=self.gain > 0)


@dataclass(frozen=True)
class View:
    """Each row is multiplied by the root of its weight, so that plain least squares on the view is weighted."""

    matrix: Matrix
    y: Floats  #: for all the matrix's rows, as are the weights
    weights: Floats | None
    rows: Integers
    units: Units

    @classmethod
    def as_given(cls, X: Floats, y: Floats) -> "View":
        """All the rows, with no centring and no scaling."""
        longest = float(np.sqrt(np.einsum("ij,ij->j", X, X).max()))
        return cls(Matrix.of(X), y, None, np.arange(len(y)), Units(np.zeros(X.shape[1]), np.ones(X.shape[1]), longest))

    def over(self, rows: Integers) -> "View":
        """Other rows, in the same units."""
        return replace(self, rows=rows)

    @cached_property
    def n(self) -> float:
        """The sample size: weights count repeats."""
        return float(self.rows.size if self.weights is None else self.weights[self.rows].sum())

    @cached_property
    def root(self) -> Floats:
        """The root of each row's weight."""
        return np.ones(self.rows.size) if self.weights is None else np.sqrt(self.weights[self.rows])

    @cached_property
    def basis(self) -> Floats:
        """The free columns, as rows."""
        assert self.units.free_gain is not None
        return self._scaled(self.units.free, self.units.free_gain)

    @cached_property
    def free_spread(self) -> Floats:
        """S with SᵀS = (FᵀF)⁺ for the free columns F: the spread of their least-squares coefficients."""
        values, vectors = np.linalg.eigh(self.basis @ self.basis.T)
        kept = values > 1e-14 * values.max()
        return vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T

    @cached_property
    def response(self) -> Floats:
        """y."""
        units = self.units
        response = (self.y[self.rows] - units.y_centre) * units.y_gain * self.root
        if units.loadings is not None and units.y_gain:
            response -= units.loadings[:, -1] @ self.basis
        return response

    def columns(self, index: Integers) -> Floats:
        """A new array, with one of those columns in each row."""
        block = self._scaled(index, self.units.gain[index])
        if self.units.loadings is not None:
            block -= self.units.loadings[:, index].T @ self.basis
        return block

    def table(self, index: Integers) -> Floats:
        """The same, with y as a last row."""
        return np.vstack([self.columns(index), self.response])

    def blocks(self, width: int) -> Iterator["View"]:
        """Consecutive parts of the rows, each few enough for that many columns to be made dense."""
        height = max(BLOCK_CELLS // max(width, 1), 512)
        if self.rows.size <= height:
            return iter([self])
        return (self.over(self.rows[first : first + height]) for first in range(0, self.rows.size, height))

    def cross_products(self, index: Integers, first: int = 0) -> Floats:
        """[X y]ᵀ[X y] for those columns, from that row on."""
        total = None
        for block in self.blocks(index.size):
            table = block.table(index)
            products = table[first:] @ table.T
            total = products if total is None else np.add(total, products, out=total)
        assert total is not None
        return total

    def last_products(self, index: Integers, first: int) -> Floats:
        """The same, for a view of the rows that its units were learnt on: sparse columns can then stay sparse."""
        stays_sparse = self.matrix.is_sparse and self.units.loadings is None
        found = self._sparse_products(index, first) if stays_sparse else None
        return self.cross_products(index, first) if found is None else found

    def _sparse_products(self, index: Integers, first: int) -> Floats | None:
        """XᵀX less n c cᵀ for the means c, with no column made dense; or None if that would cancel too many digits."""
        raw = self.matrix.values[:, index].tocsr()[self.rows].multiply(self.root[:, None]).tocsc()
        centre, gain = self.units.centre[index], self.units.gain[index]
        if np.any((self.n * centre**2 > 0.99 * np.ravel(raw.power(2).sum(axis=0))) & (gain > 0)):
            return None
        products = np.empty((index.size + 1 - first, index.size + 1))
        products[:-1, :-1] = (raw[:, first:].T @ raw).toarray() - np.outer(self.n * centre[first:], centre)
        products[:-1, :-1] *= np.outer(gain[first:], gain)
        products[-1] = np.append(
            (raw.T @ self.response - centre * (self.root @ self.response)) * gain, self.response @ self.response
        )
        products[:-1, -1] = products[-1, first:-1]
        return products

    def triangle(self, index: Integers) -> Floats:
        """Like `table`, with the same cross-products, but with no more values in a row than there are rows."""
        factor = np.zeros((0, index.size + 1))
        for block in self.blocks(index.size):
            factor = np.asarray(np.linalg.qr(np.vstack([factor, block.table(index).T]), mode="r"))
        return factor.T

    def residuals(self, index: Integers, coefs: Floats) -> Floats:
        """y - X[:, index] b for each row b of coefs."""
        used = coefs.any(axis=0)
        index, coefs, units = index[used], coefs[:, used], self.units
        own = coefs * units.gain[index]
        fitted = (self.matrix.times(index, own)[:, self.rows] - (own @ units.centre[index])[:, None]) * self.root
        if units.loadings is not None:
            fitted -= coefs @ units.loadings[:, index].T @ self.basis
        return self.response - fitted

    def gradients(self, residuals: Floats) -> Floats:
        """Xᵀr for each row r of residuals."""
        vectors = on_all_rows([self], [residuals])
        products = self.matrix.gathered(partial(self.matrix.products, vectors), self.matrix.pass_width)
        return (products - np.outer(vectors.sum(axis=1), self.units.centre)) * self.units.gain

    def _scaled(self, index: Integers, gain: Floats) -> Floats:
        block = self.matrix.columns(index, self.rows)
        block -= self.units.centre[index, None]
        block *= gain[:, None]
        if self.weights is not None:
            block *= self.root
        return block


def on_all_rows(views: Sequence[View], residuals: Sequence[Floats]) -> Floats:
    """Residuals r on several views of one matrix, as rows v such that Xᵀr = (vᵀX - Σv · centre) · gain for X as given.

    A residual on the training rows is orthogonal to the free columns, so X needs no projection here.
    """
    ends = np.cumsum([len(some) for some in residuals])
    vectors = np.zeros((views[0].matrix.n, ends[-1]))
    for view, some, own in zip(views, residuals, np.split(vectors, ends[:-1], axis=1), strict=True):
        np.add.at(own, view.rows, (some * view.root).T)  # a bootstrap's rows repeat
    return vectors.T
