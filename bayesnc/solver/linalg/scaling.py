"""Fit a `Standardizer` to each set of training rows. One pass over X serves every fold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesnc.solver.linalg.matrix import BLOCK_CELLS, Matrix
from bayesnc.solver.linalg.view import Projection, Standardizer, View
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError

#: A column that varies by less than this share of its size is constant: the rest is rounding.
_CONSTANT = 1e-14
#: The unpenalised columns explain a column if they leave less than this share of it.
_EXPLAINED = 1e-10
#: A difference of sums that is below this share of them has lost too many digits, and is computed directly.
_CANCELLED = 1e-3


@dataclass(frozen=True)
class Scaling:
    """How real data are prepared. y is always scaled, because the penalty's |b| / σ depends on its units."""

    intercept: bool = True
    standardize: bool = True
    unpenalized: tuple[int, ...] = ()
    positive: np.ndarray | None = None  #: for each column, whether its coefficient may not be negative
    factors: Floats | None = None  #: each multiplies its column's weight. Those of unpenalised columns are not read
    held: tuple[int, ...] = ()  #: columns that are held at zero, and do not count among the penalised
    categories: tuple[tuple[int, ...], ...] = ()  #: for each, the columns that indicate all its levels


def standardized_views(
    matrix: Matrix, y: Floats, weights: Floats | None, row_sets: Sequence[Integers], scaling: Scaling | None
) -> list[View]:
    """A view of each set of rows, centred and scaled by those rows alone. With no `scaling`, the data are as given."""
    extremes = np.append(matrix.largest_values(), np.abs(y).max())
    if extremes.max() > 1e150 or extremes[extremes > 0].min(initial=1.0) < 1e-150:
        raise InputError("a column's values are beyond 1e150 or all within 1e-150 of zero: rescale it")
    row_weights = np.array([np.bincount(rows, minlength=matrix.n) for rows in row_sets], np.float64)
    if weights is not None:
        row_weights *= weights
    row_weights /= row_weights.sum(axis=1, keepdims=True)
    origin, means, mean_squares = matrix.moments(row_weights)
    views = []
    for rows, mean, mean_square in zip(row_sets, means, mean_squares, strict=True):
        raw = View(matrix, y, weights, rows, Standardizer(np.zeros(matrix.p), np.ones(matrix.p), 0.0))
        variance = mean_square - mean**2
        mean += origin
        for index in _parts(np.flatnonzero(variance < _CANCELLED * mean_square), rows):
            mean[index], variance[index] = _moments(matrix.columns(index, rows), raw.root_weights**2 / raw.n)
        views.append(replace(raw, standardizer=_fit(raw, mean, variance, scaling)))
    return views


def _parts(index: Integers, rows: Integers) -> list[Integers]:
    width = 1 + BLOCK_CELLS // rows.size
    return [index[first : first + width] for first in range(0, index.size, width)]


def _moments(block: Floats, row_weights: Floats) -> tuple[Floats, Floats]:
    """Return each row's mean and variance. The first shift is exact, and so a large offset costs no digits."""
    origin = block[:, 0].copy()
    block -= origin[:, None]
    shift = block @ row_weights
    block -= shift[:, None]
    return origin + shift, block**2 @ row_weights


def _fit(raw: View, mean: Floats, variance: Floats, scaling: Scaling | None) -> Standardizer:
    """The standardizer for a view of unscaled rows, whose columns have those means and variances."""
    if scaling is None:
        return replace(raw.standardizer, largest_norm=float(np.sqrt(raw.n * (variance + mean**2).max())))
    unpenalized = np.array(scaling.unpenalized, dtype=np.int64)
    # Unpenalised columns that add up to a constant are an intercept, and a column's mean is then no part of its scale.
    has_constant = scaling.intercept or _spans_a_constant(raw, unpenalized)
    centre, magnitude, scale = _centres_and_scales(mean, variance, scaling.intercept, has_constant)
    y_moments = _moments(raw.y[raw.rows][None], raw.root_weights**2 / raw.n)
    (y_centre,), (y_magnitude,), (y_scale,) = _centres_and_scales(*y_moments, scaling.intercept, has_constant)

    inverse_scale = _inverse(scale) if scaling.standardize else np.where(scale > 0, 1.0, 0.0)
    inverse_scale[[*scaling.unpenalized, *scaling.held]] = 0.0
    if scaling.factors is not None:
        inverse_scale *= _inverse(scaling.factors)
    norms = magnitude * inverse_scale * np.sqrt(raw.n)
    standardizer = Standardizer(
        centre,
        inverse_scale,
        largest_norm=float(norms.max()),
        y_centre=float(y_centre),
        y_scale=float(y_scale or y_magnitude or 1.0),
        y_varies=bool(y_magnitude),
        norm_ratio=min(float(norms.max() / norms[norms > 0].min()), 1e30) if norms.any() else 1.0,
        has_intercept=scaling.intercept,
        held=len(scaling.held),
    )
    if not unpenalized.size:
        return standardizer
    return _with_projection(replace(raw, standardizer=standardizer), unpenalized, magnitude[unpenalized], norms)


def _centres_and_scales(
    mean: Floats, variance: Floats, intercept: bool, has_constant: bool
) -> tuple[Floats, Floats, Floats]:
    """Return each column's centre, its root mean square about that, and its scale, which is zero if it is constant."""
    sd = np.sqrt(variance)
    sd = np.where(sd > _CONSTANT * np.abs(mean), sd, 0.0)
    if intercept:
        return mean, sd, sd
    magnitude = np.sqrt(variance + mean**2)
    return np.zeros(mean.size), magnitude, sd if has_constant else magnitude


def _inverse(values: Floats) -> Floats:
    return np.divide(1.0, values, out=np.zeros(values.size), where=values > 0)


def _spans_a_constant(raw: View, unpenalized: Integers) -> bool:
    if not unpenalized.size:
        return False
    columns = raw.columns(unpenalized)
    columns *= _inverse(np.linalg.norm(columns, axis=1))[:, None]
    left = raw.root_weights - np.linalg.lstsq(columns.T, raw.root_weights, rcond=_EXPLAINED)[0] @ columns
    return bool(np.linalg.norm(left) <= _EXPLAINED * np.linalg.norm(raw.root_weights))


def _with_projection(view: View, unpenalized: Integers, magnitudes: Floats, norms: Floats) -> Standardizer:
    """Regress every column and y on the unpenalised columns, and give up the columns that these explain."""
    basis = view.scaled(unpenalized, _inverse(magnitudes))
    pseudoinverse = np.asarray(np.linalg.pinv(basis.T, rcond=_EXPLAINED), np.float64)
    loadings = view.gradients(pseudoinverse)
    inverse_scale = view.standardizer.inverse_scale.copy()
    explained = np.einsum("ij,ij->j", loadings, basis @ basis.T @ loadings)
    for index in _parts(np.flatnonzero(norms**2 - explained < _CANCELLED * norms**2), view.rows):
        block = view.columns(index)
        loadings[:, index] = pseudoinverse @ block.T
        unexplained = np.linalg.norm(block - loadings[:, index].T @ basis, axis=1)
        redundant = index[unexplained <= _EXPLAINED * norms[index]]
        inverse_scale[redundant] = 0.0
        loadings[:, redundant] = 0.0
    projection = Projection(unpenalized, _inverse(magnitudes), loadings, pseudoinverse @ view.response)
    return replace(view.standardizer, inverse_scale=inverse_scale, projection=projection)


# Centres and scales that one far value cannot set.

#: A scale is at most this many typical distances. A normal column's sd is 1.5 of them, and a 0/1 column's at most 1.
_DISTANCES = 3.0


def robust_view(view: View, scaling: Scaling) -> View:
    """Return the same rows on robust scales, with y as it was given, and with nothing projected out.

    A column is centred at its median, if there is an intercept. If columns are standardised, its scale is the lesser
    of its standard deviation and three times the median of its non-zero distances from that centre.
    """
    units = view.standardizer
    centre, distance = np.zeros((2, view.matrix.p))
    for index, values, weights in _distributions(view):
        if scaling.intercept:
            centre[index] = _medians(values, weights)
        distances = np.abs(values - centre[index, None])
        distance[index] = _medians(distances, weights, without_zeros=True)
    least = _inverse(_DISTANCES * distance)
    if projection := units.projection:
        scales = np.maximum(projection.inverse_scale, least[units.unpenalized]) * (projection.inverse_scale > 0)
        projection = Projection(projection.columns, scales, np.zeros_like(projection.loadings), np.zeros(scales.size))
    least *= scaling.standardize * (1.0 if scaling.factors is None else _inverse(scaling.factors))
    inverse_scale = np.maximum(units.inverse_scale, least) * units.usable
    skewness = float((inverse_scale * _inverse(units.inverse_scale)).max(initial=1.0))
    units = replace(units, centre=centre, inverse_scale=inverse_scale, projection=projection, skewness=skewness)
    return replace(view, standardizer=replace(units, y_centre=0.0, y_scale=1.0))


def _distributions(view: View) -> Iterator[tuple[Integers, Floats, Floats | None]]:
    """Yield some columns at a time: their values, a column to a row, and any weight of each value.

    A sparse column's zeros are one value. Columns with about as many entries come together, padded with no weight.
    """
    weights = view.root_weights**2
    matrix = view.matrix
    if not matrix.is_sparse:
        for index in np.array_split(np.arange(matrix.p), min(1 + matrix.p * weights.size // BLOCK_CELLS, matrix.p)):
            tiled = None if view.weights is None else np.tile(weights, (index.size, 1))
            yield index, matrix.columns(index, view.rows), tiled
        return
    stored = matrix.values[view.rows].tocsc()
    counts = np.diff(stored.indptr)
    widths = 2 ** np.ceil(np.log2(counts + 1)).astype(np.int64)
    for width in np.unique(widths[counts > 0]):
        alike = np.flatnonzero(widths == width)
        for index in np.array_split(alike, min(1 + alike.size * width // BLOCK_CELLS, alike.size)):
            is_stored = np.arange(width) < counts[index, None]
            places = (stored.indptr[index, None] + np.arange(width)) * is_stored
            own = weights[stored.indices[places]] * is_stored
            own[:, -1] = np.maximum(weights.sum() - own.sum(axis=1), 0.0) * (counts[index] < weights.size)
            yield index, stored.data[places] * is_stored, own


def _medians(values: Floats, weights: Floats | None, without_zeros: bool = False) -> Floats:
    """Return the weighted median of each row; or, of values that are never negative, that of those above zero.

    Where half of the weight ends exactly at a value, it is midway from there to the next.
    """
    rows = np.arange(len(values))
    if weights is None:  # gain: 7 times, for the medians of 200 × 5,000
        zeros = np.count_nonzero(values == 0, axis=1) if without_zeros else 0
        values = np.sort(values, axis=1)
        lower, upper = (np.minimum((zeros + values.shape[1] - odd) // 2, values.shape[1] - 1) for odd in (1, 0))
    else:
        order = np.argsort(values, axis=1)
        counted = weights * (values > 0) if without_zeros else weights
        sums = np.cumsum(np.take_along_axis(counted, order, axis=1), axis=1)
        halves = (0.5 - 1e-13, 0.5 + 1e-13)
        lower, upper = (order[rows, np.argmax(sums > half * sums[:, -1:], axis=1)] for half in halves)
    return 0.5 * (values[rows, lower] + values[rows, upper])
