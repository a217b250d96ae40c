"""Some rows of X and y as the solver sees them: weighted, centred, scaled and projected. X is never copied whole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bayesnc.solver.linalg.matrix import BLOCK_CELLS, Matrix
from bayesnc.solver.problem import saturation_limit
from bayesnc.support.arrays import Floats, Integers

# The change of units between a user's data and the solver's.
#
# The solver sees column j as (x_j - centre_j) / scale_j, and y likewise. A column's scale is its standard deviation (or
# 1, if columns are not standardised) times its penalty factor: dividing a column by f multiplies its penalty by f.
#
# Unpenalised columns never reach the solver. Every other column, and y, is regressed on them and replaced by its
# residual. That is exact, because for any penalised coefficients the best unpenalised ones are those of least squares
# (the Frisch-Waugh-Lovell theorem).


@dataclass(frozen=True)
class Projection:
    """The regressions of the penalised columns and of y on the unpenalised columns."""

    columns: Integers  #: the unpenalised columns
    inverse_scale: Floats  #: of those columns
    loadings: Floats  #: the slopes: a row for each unpenalised column, and a column for each of X's
    y_loadings: Floats


@dataclass(frozen=True)
class Standardizer:
    """The centres and scales that were fitted to one set of training rows."""

    centre: Floats
    #: 1 / scale. A column that the solver may not use has an infinite scale, so it is all zeros to the solver.
    inverse_scale: Floats
    largest_norm: float  #: no scaled column has a larger norm on the training rows
    y_centre: float = 0.0
    y_scale: float = 1.0
    y_varies: bool = True  #: False for a y with nothing to explain, which is all zeros to the solver
    projection: Projection | None = None  #: None if every column is penalised
    norm_ratio: float = 1.0  #: the largest norm of a usable column, over the least
    has_intercept: bool = False
    held: int = 0  #: how many columns are held at zero
    #: On robust scales, a column's norm can be this many times `largest_norm`, which is then that of an ordinary one.
    skewness: float = 1.0

    @property
    def usable(self) -> np.ndarray:
        """Which columns the solver may use: all but those that are unpenalised, constant, or left out by an infinite
        penalty factor, and those that the unpenalised ones explain."""
        return self.inverse_scale > 0

    @property
    def unpenalized(self) -> Integers:
        """The columns that are always in the model."""
        return np.zeros(0, np.int64) if self.projection is None else self.projection.columns

    @property
    def all_inverse_scales(self) -> Floats:
        """The inverse scales of all the columns, those of the unpenalised ones too."""
        scales = self.inverse_scale.copy()
        if self.projection is not None:
            scales[self.projection.columns] = self.projection.inverse_scale
        return scales

    @property
    def y_inverse_scale(self) -> float:
        """What y is multiplied by, once it is centred."""
        return 1.0 / self.y_scale if self.y_varies else 0.0

    def restore(self, coef: Floats) -> tuple[Floats, float]:
        """The solver's coefficients in the data's own units, with the unpenalised ones filled in; and the intercept."""
        own = coef * self.inverse_scale
        if (projection := self.projection) is not None:
            own[projection.columns] = (projection.y_loadings - projection.loadings @ coef) * projection.inverse_scale
        own *= self.y_scale
        return own + 0.0, float(self.y_centre - self.centre @ own)  # adding zero turns -0.0 into 0.0

    def to_solver(self, coef: Floats) -> Floats:
        """Coefficients in the data's own units, in the solver's."""
        return np.divide(coef / self.y_scale, self.inverse_scale, out=np.zeros(coef.shape), where=self.usable)


#: Sparse cross-products are centred by subtraction. If a column's mean makes up this share of its sum of squares, that
#: would cancel too many digits, and the columns are centred first.
_MOSTLY_MEAN = 0.99
#: A fold's cross-products are taken from the whole's only if every column keeps this share of its sum of squares.
_KEPT = 0.01


@dataclass(frozen=True)
class View:
    """Some rows in the solver's units.

    Each row is multiplied by the root of its weight, so that plain least squares on the view is weighted.

    Methods that take an `index` work on those columns alone. They give a column as a row of an array, so that it is
    contiguous. Where y goes with the columns, it comes last, as in the augmented matrix [X y].
    """

    matrix: Matrix
    y: Floats  #: for all the matrix's rows, as are the weights
    weights: Floats | None
    rows: Integers
    standardizer: Standardizer

    @classmethod
    def as_given(cls, X: Floats, y: Floats) -> "View":
        """Make a view of all the rows, with no centring and no scaling."""
        largest_norm = float(np.sqrt(np.einsum("ij,ij->j", X, X).max()))
        unchanged = Standardizer(np.zeros(X.shape[1]), np.ones(X.shape[1]), largest_norm)
        return cls(Matrix.of(X), y, None, np.arange(len(y)), unchanged)

    def over(self, rows: Integers) -> "View":
        """Other rows of the same data, with the same centres and scales."""
        return replace(self, rows=rows)

    @cached_property
    def n(self) -> float:
        """The sample size: weights count repeats."""
        return float(self.rows.size if self.weights is None else self.weights[self.rows].sum())

    @property
    def p(self) -> int:
        """How many columns are penalised."""
        return self.matrix.p - self.standardizer.unpenalized.size - self.standardizer.held

    @property
    def always_fitted(self) -> int:
        """How many coefficients every fit has: the intercept, and those of the unpenalised columns."""
        return self.standardizer.unpenalized.size + self.standardizer.has_intercept

    @cached_property
    def residual_df(self) -> int:
        """The residual degrees of freedom before any penalised column is fitted.

        A repeated row gives a fit nothing more to interpolate, so it counts once. Distinct rows are counted exactly
        only where the data may be wide.
        """
        y = self.y[self.rows]
        distinct = np.unique(y).size
        if distinct < len(y) and distinct <= 2 * self.matrix.p + 2:
            distinct = len(set(zip(self.matrix.row_hashes[self.rows].tolist(), y.tolist(), strict=True)))
        return distinct - self.always_fitted

    @property
    def max_nonzeros(self) -> int:
        """A sparse fit with more non-zeros than this is saturated."""
        return saturation_limit(self.residual_df, self.p)

    @cached_property
    def root_weights(self) -> Floats:
        """The root of each row's weight."""
        return np.ones(self.rows.size) if self.weights is None else np.sqrt(self.weights[self.rows])

    @cached_property
    def unpenalized_columns(self) -> Floats:
        """The unpenalised columns, centred and scaled."""
        projection = self.standardizer.projection
        assert projection is not None
        return self.scaled(projection.columns, projection.inverse_scale)

    @cached_property
    def flat_columns(self) -> Floats:
        """The columns with a flat prior: the intercept's, or zeros if there is none, and then the unpenalised ones."""
        unpenalized = [self.unpenalized_columns] if self.standardizer.projection else []
        return np.vstack([self.root_weights * self.standardizer.has_intercept, *unpenalized])

    @cached_property
    def y_mean(self) -> float:
        """The mean of y as it was given. For two classes it is the base rate."""
        return float(np.average(self.y[self.rows], weights=self.root_weights**2))

    @cached_property
    def signs(self) -> Floats:
        """For two classes: 1 for an event, and -1 for any other row."""
        return 2.0 * self.y[self.rows] - 1.0

    @cached_property
    def response(self) -> Floats:
        """y in the solver's units."""
        standardizer = self.standardizer
        response = (self.y[self.rows] - standardizer.y_centre) * standardizer.y_inverse_scale * self.root_weights
        if standardizer.projection is not None and standardizer.y_varies:
            response -= standardizer.projection.y_loadings @ self.unpenalized_columns
        return response

    def scaled(self, index: Integers, inverse_scale: Floats) -> Floats:
        """Return some columns, centred and weighted, with these scales and no projection."""
        block = self.matrix.columns(index, self.rows)
        block -= self.standardizer.centre[index, None]
        block *= inverse_scale[:, None]
        if self.weights is not None:
            block *= self.root_weights
        return block

    def columns(self, index: Integers) -> Floats:
        """Return some columns in the solver's units, as a new array."""
        block = self.scaled(index, self.standardizer.inverse_scale[index])
        if (projection := self.standardizer.projection) is not None:
            block -= projection.loadings[:, index].T @ self.unpenalized_columns
        return block

    def squared_norms(self) -> Floats:
        """‖x_j‖² of every column."""
        parts = np.array_split(np.arange(self.matrix.p), 1 + self.matrix.p * self.rows.size // BLOCK_CELLS)
        return np.concatenate([np.sum(self.columns(index) ** 2, axis=1) for index in parts])

    def augmented(self, index: Integers) -> Floats:
        """[X y]ᵀ."""
        return np.vstack([self.columns(index), self.response])

    def blocks(self, width: int) -> Iterator["View"]:
        """Consecutive parts of the rows, each few enough for that many columns to be made dense."""
        height = max(BLOCK_CELLS // max(width, 1), 512)
        if self.rows.size <= height:
            return iter([self])
        return (self.over(self.rows[first : first + height]) for first in range(0, self.rows.size, height))

    def cross_products(self, index: Integers, first: int = 0) -> Floats:
        """The rows of [X y]ᵀ[X y] from `first` on."""
        total = None
        for block in self.blocks(index.size):
            augmented = block.augmented(index)
            products = augmented[first:] @ augmented.T
            total = products if total is None else np.add(total, products, out=total)
        assert total is not None
        return total

    def training_cross_products(self, index: Integers, first: int) -> Floats:
        """Compute `cross_products` for a view of the rows that its centres came from.

        Sparse columns can then stay sparse.
        """
        stays_sparse = self.matrix.is_sparse and self.standardizer.projection is None
        products = self._sparse_cross_products(index, first) if stays_sparse else None
        return self.cross_products(index, first) if products is None else products

    def _sparse_cross_products(self, index: Integers, first: int) -> Floats | None:
        """XᵀX less n c cᵀ for the means c, with no column made dense; or None if that would cancel too many digits."""
        raw = self.matrix.values[:, index].tocsr()[self.rows].multiply(self.root_weights[:, None]).tocsc()
        centre = self.standardizer.centre[index]
        inverse_scale = self.standardizer.inverse_scale[index]
        if np.any((self.n * centre**2 > _MOSTLY_MEAN * np.ravel(raw.power(2).sum(axis=0))) & (inverse_scale > 0)):
            return None
        products = np.empty((index.size + 1 - first, index.size + 1))
        products[:-1, :-1] = (raw[:, first:].T @ raw).toarray() - np.outer(self.n * centre[first:], centre)
        products[:-1, :-1] *= np.outer(inverse_scale[first:], inverse_scale)
        xty = (raw.T @ self.response - centre * (self.root_weights @ self.response)) * inverse_scale
        products[-1] = np.append(xty, self.response @ self.response)
        products[:-1, -1] = xty[first:]
        return products

    def triangle(self, index: Integers) -> Floats:
        """Rᵀ from the QR decomposition of [X y]. It has the cross-products of `augmented`, in shorter rows."""
        factor = np.zeros((0, index.size + 1))
        for block in self.blocks(index.size):
            factor = np.asarray(np.linalg.qr(np.vstack([factor, block.augmented(index).T]), mode="r"))
        return factor.T

    def residuals(self, index: Integers, coefs: Floats) -> Floats:
        """y - X[:, index] b for each row b of coefs."""
        used = coefs.any(axis=0)
        index, coefs = index[used], coefs[:, used]
        standardizer = self.standardizer
        unscaled = coefs * standardizer.inverse_scale[index]
        fitted = self.matrix.times(index, unscaled)[:, self.rows] - (unscaled @ standardizer.centre[index])[:, None]
        fitted *= self.root_weights
        if standardizer.projection is not None:
            fitted -= coefs @ standardizer.projection.loadings[:, index].T @ self.unpenalized_columns
        return self.response - fitted

    def gradients(self, residuals: Floats) -> Floats:
        """Xᵀr over all the columns, for each row r of residuals."""
        vectors = on_all_rows([self], [residuals])
        products = self.matrix.gathered(partial(self.matrix.products, vectors), self.matrix.pass_width)
        return (products - np.outer(vectors.sum(axis=1), self.standardizer.centre)) * self.standardizer.inverse_scale


def on_all_rows(views: Sequence[View], residuals: Sequence[Floats]) -> Floats:
    """Residuals on several views of one matrix, padded with zeros to all its rows, so that one product serves them all.

    For each residual r this gives a row v with Xᵀr = (vᵀX - Σv · centre) / scale, where the X on the right is as the
    user gave it. A residual on the training rows is orthogonal to the unpenalised columns, so X needs no projection.
    """
    ends = np.cumsum([len(some) for some in residuals])
    vectors = np.zeros((views[0].matrix.n, ends[-1]))
    for view, some, own in zip(views, residuals, np.split(vectors, ends[:-1], axis=1), strict=True):
        np.add.at(own, view.rows, (some * view.root_weights).T)  # a bootstrap's rows repeat
    return vectors.T


def cross_products_by_subtraction(fold: View, whole: View, index: Integers, products: Floats) -> Floats | None:
    """A fold's [X y]ᵀ[X y] from the whole's `products`, less those of the rows that it lacks.

    In the whole's units the fold's columns have means d, and the fold scales them by g. So its cross-products are
    g gᵀ ∘ (those of its rows - n d dᵀ). The answer is None if that would save no work, or lose too many digits.
    """
    lacking = np.setdiff1d(whole.rows, fold.rows)
    ours, theirs = fold.standardizer, whole.standardizer
    if ours.unpenalized.size or not 0 < lacking.size == whole.rows.size - fold.rows.size < fold.rows.size / 2:
        return None
    inverse_scale = np.append(ours.inverse_scale[index], ours.y_inverse_scale)
    whole_inverse_scale = np.append(theirs.inverse_scale[index], theirs.y_inverse_scale)
    whole_centre = np.append(theirs.centre[index], theirs.y_centre)
    shift = (np.append(ours.centre[index], ours.y_centre) - whole_centre) * whole_inverse_scale
    kept = products - whole.over(lacking).cross_products(index)
    kept -= np.outer(fold.n * shift, shift)
    # Means far from zero are rounded too coarsely for their difference to be used.
    offsets = (whole_centre * whole_inverse_scale) ** 2 * whole.n
    accurate = (kept.diagonal() > _KEPT * products.diagonal()) & (_KEPT**2 * offsets < products.diagonal())
    if not accurate[inverse_scale > 0].all():
        return None
    ratio = np.divide(inverse_scale, whole_inverse_scale, out=np.zeros(inverse_scale.size), where=inverse_scale > 0)
    kept *= np.outer(ratio, ratio)
    return kept
