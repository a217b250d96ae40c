"""Learn the units of training rows. One pass over X serves every fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesnc.linalg.matrix import BLOCK_CELLS, Matrix
from bayesnc.linalg.view import Units, View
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


def learn(
    matrix: Matrix, y: Floats, weights: Floats | None, row_sets: Sequence[Integers], scaling: Scaling | None
) -> list[View]:
    """A view of each set of rows, in units that are learnt from those rows alone. No `scaling` keeps the data's."""
    sizes = np.append(matrix.sizes(), np.abs(y).max())
    if sizes.max() > 1e150 or sizes[sizes > 0].min(initial=1.0) < 1e-150:
        raise InputError("a column's values are beyond 1e150 or all within 1e-150 of zero: rescale it")
    shares = np.array([np.bincount(rows, None, matrix.n) * (1.0 if weights is None else weights) for rows in row_sets])
    shares /= shares.sum(axis=1, keepdims=True)
    origin, means, squares = matrix.moments(shares)
    views = []
    for rows, mean, square in zip(row_sets, means, squares, strict=True):
        raw = View(matrix, y, weights, rows, Units(np.zeros(matrix.p), np.ones(matrix.p), 0.0))
        variance = square - mean**2
        mean += origin
        for index in _parts(np.flatnonzero(variance < _CANCELLED * square), rows):
            mean[index], variance[index] = _moments(matrix.columns(index, rows), raw.root**2 / raw.n)
        views.append(_scaled(raw, mean, variance, scaling))
    return views


def _parts(index: Integers, rows: Integers) -> list[Integers]:
    width = 1 + BLOCK_CELLS // rows.size
    return [index[first : first + width] for first in range(0, index.size, width)]


def _moments(block: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Each row's mean and variance. The first shift is exact, and so a large offset costs no digits."""
    origin = block[:, 0].copy()
    block -= origin[:, None]
    shift = block @ shares
    block -= shift[:, None]
    return origin + shift, block**2 @ shares


def _scaled(raw: View, mean: Floats, variance: Floats, scaling: Scaling | None) -> View:
    if scaling is None:
        return replace(raw, units=replace(raw.units, longest=float(np.sqrt(raw.n * (variance + mean**2).max()))))
    free = np.array(scaling.unpenalized, dtype=np.int64)
    y_mean, y_variance = _moments(raw.y[raw.rows][None], raw.root**2 / raw.n)
    mean, variance = np.append(mean, y_mean), np.append(variance, y_variance)
    spread = np.sqrt(variance) * (np.sqrt(variance) > _CONSTANT * np.abs(mean))
    size = spread if scaling.intercept else np.sqrt(variance + mean**2)
    # Unpenalised columns that add up to a constant are an intercept, and a column's mean is then no part of its scale.
    scale = spread if scaling.intercept or _spans_a_constant(raw, free) else size.copy()
    y_unit = float(scale[-1] or size[-1] or 1.0)
    gain = _inverse(scale[:-1]) if scaling.standardize else (scale[:-1] > 0).astype(np.float64)
    gain[free] = 0.0
    if scaling.factors is not None:
        gain *= _inverse(scaling.factors)
    centre = mean if scaling.intercept else np.zeros(mean.size)
    norms = size[:-1] * gain * np.sqrt(raw.n)
    units = Units(centre[:-1], gain, float(norms.max()), float(centre[-1]), bool(size[-1]) / y_unit, y_unit)
    if norms.any():
        units = replace(units, disparity=min(float(norms.max() / norms[norms > 0].min()), 1e30))
    if not free.size:
        return replace(raw, units=units)
    return _projected(replace(raw, units=replace(units, free=free, free_gain=_inverse(size[free]))), norms)


def _inverse(values: Floats) -> Floats:
    return np.divide(1.0, values, out=np.zeros(values.size), where=values > 0)


def _spans_a_constant(raw: View, free: Integers) -> bool:
    if not free.size:
        return False
    columns = raw.columns(free)
    columns *= _inverse(np.linalg.norm(columns, axis=1))[:, None]
    left = raw.root - np.linalg.lstsq(columns.T, raw.root, rcond=_EXPLAINED)[0] @ columns
    return bool(np.linalg.norm(left) <= _EXPLAINED * np.linalg.norm(raw.root))


def _projected(view: View, norms: Floats) -> View:
    """Regress every column and y on the free ones, and give up the columns that these explain."""
    inverse, units = np.asarray(np.linalg.pinv(view.basis.T, rcond=_EXPLAINED), np.float64), view.units
    loadings = np.column_stack([view.gradients(inverse), inverse @ view.response])
    explained = np.einsum("ij,ij->j", loadings, view.basis @ view.basis.T @ loadings)[:-1]
    for index in _parts(np.flatnonzero(norms**2 - explained < _CANCELLED * norms**2), view.rows):
        block = view.columns(index)
        loadings[:, index] = inverse @ block.T
        gone = index[np.linalg.norm(block - loadings[:, index].T @ view.basis, axis=1) <= _EXPLAINED * norms[index]]
        units.gain[gone] = loadings[:, gone] = 0.0
    return replace(view, units=replace(units, loadings=loadings))
