"""One pass over X: the largest gradients outside several working sets, from one matrix product for all of them."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from bayesnc.linalg.view import on_all_rows
from bayesnc.solver.lasso.working_set import WorkingSet
from bayesnc.solver.problem import pull
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import entry_point


def largest_gradients(sets: Sequence[WorkingSet], residuals: Sequence[Floats]) -> list[tuple[Floats, Floats]]:
    """For each set, the largest gradient outside it: of each column over the residuals, and the other way round.

    A gradient is divided by its column's toll, if there are tolls. The columns' figures serve only to rank them.
    """
    frames = [one.frame for one in sets]
    matrix, vectors = frames[0].view.matrix, on_all_rows([frame.view for frame in frames], residuals)
    sums, owned = vectors.sum(axis=1), [slice(*ends) for ends in pairwise([0, *accumulate(map(len, residuals))])]
    scores = np.zeros((len(sets), matrix.p), np.float32)
    # Single precision will do for ranking, once the scores are brought into its range.
    units = [float(frame.longest * np.abs(some).max()) or 1.0 for frame, some in zip(frames, residuals, strict=True)]
    for one, score in zip(sets, scores, strict=True):
        score[one.problem.columns] = -1.0

    def read(part: slice) -> Floats:
        products, bounds = np.ascontiguousarray(matrix.products(vectors, part)), np.empty(len(vectors))
        for frame, own, score, unit in zip(frames, owned, scores, units, strict=True):
            centre, gain = frame.view.units.centre[part], frame.view.units.gain[part]
            gain = gain if frame.tolls is None else gain / np.maximum(frame.tolls[part], 1e-300)
            _largest(products[own], sums[own], centre, gain, frame.two_sided[part], unit, score[part], bounds[own])
        return bounds

    bounds = np.max(matrix.each_part(read, matrix.pass_width), axis=0)
    return [(score, bounds[own]) for score, own in zip(scores, owned, strict=True)]


@entry_point
def _largest(
    products: Floats,
    sums: Floats,
    centre: Floats,
    gain: Floats,
    two_sided: np.ndarray,
    unit: float,
    scores: Floats,
    bounds: Floats,
) -> None:
    """Raise each column's score to its largest gradient, in units; and bound each row. A score of -1 is passed over."""
    for row in range(len(products)):
        gradients = products[row]
        for j in range(scores.size):
            size = pull((gradients[j] - sums[row] * centre[j]) * gain[j], 1.0 * two_sided[j])
            gradients[j] = size if scores[j] >= 0.0 else -unit
            scores[j] = max(scores[j], gradients[j] / unit)
        bound = 0.0
        for j in range(scores.size):
            if gradients[j] > bound:
                bound = gradients[j]
        bounds[row] = bound
