"""The inner loops. Each runs from zero over a contiguous slice, which is the form that numba vectorises."""

from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, inlined, kernel

Four = tuple[Floats, Floats, Floats, Floats]


@inlined
def dot(left: Floats, right: Floats) -> float:
    """Σ left · right, over the length of left."""
    total = 0.0
    for index in range(left.size):
        total += left[index] * right[index]
    return total


@inlined
def subtract(result: Floats, multiplier: float, vector: Floats) -> None:
    """result -= multiplier · vector, over the length of result."""
    for index in range(result.size):
        result[index] -= multiplier * vector[index]


@inlined
def assign(result: Floats, source: Floats) -> None:
    """result = source, over the length of result."""
    for index in range(result.size):
        result[index] = source[index]


@inlined
def fill(result: Floats, value: float) -> None:
    """result = value."""
    for index in range(result.size):
        result[index] = value


@inlined
def subtract_four(result: Floats, multipliers: Floats, rows: Four) -> None:
    """result -= Σ multipliers[i] · rows[i], with result read and written once."""
    first, second, third, fourth = rows
    a = multipliers[0]
    b = multipliers[1]
    c = multipliers[2]
    d = multipliers[3]
    for index in range(result.size):
        result[index] -= a * first[index] + b * second[index] + c * third[index] + d * fourth[index]


@inlined
def subtract_four_dots(result: Floats, vector: Floats, rows: Four) -> None:
    """result[i] -= Σ vector · rows[i], with vector read once."""
    first, second, third, fourth = rows
    a = b = c = d = 0.0
    for index in range(vector.size):
        value = vector[index]
        a = a + value * first[index]
        b = b + value * second[index]
        c = c + value * third[index]
        d = d + value * fourth[index]
    result[0], result[1], result[2], result[3] = result[0] - a, result[1] - b, result[2] - c, result[3] - d


@inlined
def subtract_rows(result: Floats, matrix: Floats, rows: Integers, multipliers: Floats) -> None:
    """result -= Σ multipliers[i] · matrix[rows[i]]."""
    subtract_tails(result, matrix, np.int64(0), rows, multipliers)


@kernel
def subtract_tails(result: Floats, matrix: Floats, start: Any, rows: Integers, multipliers: Floats) -> None:
    """result -= Σ multipliers[i] · matrix[rows[i], start:].

    Four rows at a time. Gain: Table 3 is fitted 1.2 times as fast as with one at a time.
    """
    whole = rows.size - rows.size % 4
    for i in range(0, whole, 4):
        first = matrix[rows[i]][start:]
        second = matrix[rows[i + 1]][start:]
        third = matrix[rows[i + 2]][start:]
        fourth = matrix[rows[i + 3]][start:]
        subtract_four(result, multipliers[i:], (first, second, third, fourth))
    for i in range(whole, rows.size):
        subtract(result, multipliers[i], matrix[rows[i]][start:])


@inlined
def absolute_gradient(gradient: float, two_sided: float) -> float:
    """|x_jᵀr|, which the KKT conditions bound. If b_j may not be negative, a negative gradient counts as zero."""
    return max(gradient, -gradient * two_sided)


#: The score of a column that is already in a working set. Every other column's is at least zero.
INSIDE = -1.0


@entry_point
def to_absolute_gradients(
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
            gradients[j] = size if scores[j] >= 0.0 else INSIDE * unit
            scores[j] = max(scores[j], gradients[j] / unit)
        highest = 0.0
        for j in range(scores.size):
            if gradients[j] > highest:
                highest = gradients[j]
        largest[row] = highest
