"""One pass over X: the largest gradients outside several working sets, from one matrix product for all of them."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from bayesnc.solver.lasso.working_set import WorkingSet
from bayesnc.solver.linalg.view import on_all_rows
from bayesnc.solver.problem import absolute_gradient
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import entry_point

#: The score of a column that is already in the working set. Every other column's is at least zero.
_INSIDE = -1.0


class Gradients(NamedTuple):
    """The absolute gradients |x_jᵀr| outside one working set, each over its column's penalty weight if it has one."""

    scores: Floats  #: for each column, its largest over the residuals, in any unit: these serve only to rank columns
    largest: Floats  #: for each residual, its largest over the columns


def largest_gradients(sets: Sequence[WorkingSet], residuals: Sequence[Floats]) -> list[Gradients]:
    """Read X once, for some residuals of each working set. The sets must be of one matrix."""
    views = [one.full.view for one in sets]
    matrix = views[0].matrix
    vectors = on_all_rows(views, residuals)
    sums = vectors.sum(axis=1)
    rows_of_set = [slice(*ends) for ends in pairwise([0, *accumulate(map(len, residuals))])]
    # Single precision will do for ranking, once the scores are brought into its range.
    scores = np.zeros((len(sets), matrix.p), np.float32)
    units = [float(one.full.largest_norm * np.abs(own).max()) or 1.0 for one, own in zip(sets, residuals, strict=True)]
    for one, score in zip(sets, scores, strict=True):
        score[one.problem.columns] = _INSIDE

    def read(part: slice) -> Floats:
        products = np.ascontiguousarray(matrix.products(vectors, part))
        largest = np.empty(len(vectors))
        for one, own, score, unit in zip(sets, rows_of_set, scores, units, strict=True):
            full = one.full
            centre = full.view.standardizer.centre[part]
            scale = full.view.standardizer.inverse_scale[part]
            if full.penalty_weights is not None:
                scale = scale / np.maximum(full.penalty_weights[part], 1e-300)
            _reduce(products[own], sums[own], centre, scale, full.two_sided[part], unit, score[part], largest[own])
        return largest

    largest = np.array(matrix.each_part(read, matrix.pass_width)).max(axis=0)
    return [Gradients(score, largest[own]) for score, own in zip(scores, rows_of_set, strict=True)]


@entry_point
def _reduce(
    products: Floats,
    sums: Floats,
    centre: Floats,
    inverse_scale: Floats,
    two_sided: np.ndarray,
    unit: float,
    scores: Floats,
    largest: Floats,
) -> None:
    """Turn products with the raw columns into absolute gradients, in place, and take their maxima both ways."""
    for row in range(len(products)):
        gradients = products[row]
        for j in range(scores.size):
            gradient = (gradients[j] - sums[row] * centre[j]) * inverse_scale[j]
            size = absolute_gradient(gradient, 1.0 if two_sided[j] else 0.0)
            gradients[j] = size if scores[j] >= 0.0 else _INSIDE * unit
            scores[j] = max(scores[j], gradients[j] / unit)
        highest = 0.0
        for j in range(scores.size):
            if gradients[j] > highest:
                highest = gradients[j]
        largest[row] = highest
