"""Centres and scales that one far value cannot set."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayesnc.solver.linalg.matrix import BLOCK_CELLS
from bayesnc.solver.linalg.view import View
from bayesnc.support.arrays import Floats, Integers

#: A scale is at most this many typical distances. A normal column's sd is 1.5 of them, and a 0/1 column's at most 1.
_DISTANCES = 3.0


def robust_view(view: View, has_intercept: bool) -> View:
    """The same rows, with y as it was given, and with nothing projected out.

    A column is centred at its median, if there is an intercept. Its scale is the lesser of the one that it has, and
    three times the median of its non-zero distances from that centre.
    """
    units = view.standardizer
    centre, distance = np.zeros((2, view.matrix.p))
    for index, values, weights in _distributions(view):
        if has_intercept:
            centre[index] = _medians(values, weights)
        distances = np.abs(values - centre[index, None])
        distance[index] = _medians(distances, weights * (distances > 0))
    least = np.divide(1.0, _DISTANCES * distance, out=np.zeros(distance.size), where=distance > 0)
    projection = units.projection and replace(
        units.projection,
        inverse_scale=np.maximum(units.projection.inverse_scale, least[units.unpenalized])
        * (units.projection.inverse_scale > 0),
        loadings=np.zeros_like(units.projection.loadings),
        y_loadings=np.zeros(units.unpenalized.size),
    )
    inverse_scale = np.maximum(units.inverse_scale, least) * units.usable
    units = replace(units, centre=centre, inverse_scale=inverse_scale, y_centre=0.0, y_scale=1.0, projection=projection)
    return replace(view, standardizer=units)


def _distributions(view: View) -> Iterator[tuple[Integers, Floats, Floats]]:
    """Some columns at a time: their values, a column to a row, and the weight of each value.

    A sparse column's zeros are one value. Columns with about as many entries come together, padded with no weight.
    """
    weights = view.root_weights**2
    matrix = view.matrix
    if not matrix.is_sparse:
        for index in np.array_split(np.arange(matrix.p), min(1 + matrix.p * weights.size // BLOCK_CELLS, matrix.p)):
            yield index, matrix.columns(index, view.rows), np.broadcast_to(weights, (index.size, weights.size))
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


def _medians(values: Floats, weights: Floats) -> Floats:
    """Of each row. Where half of the weight ends exactly at a value, it is midway from there to the next."""
    order = np.argsort(values, axis=1)
    sums = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    rows = np.arange(len(values))
    lower, upper = (order[rows, np.argmax(sums > half * sums[:, -1:], axis=1)] for half in (0.5 - 1e-13, 0.5 + 1e-13))
    return 0.5 * (values[rows, lower] + values[rows, upper])
