"""The inner loops. Each runs from zero over a contiguous slice, which is the form that numba vectorises."""

from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import inlined, kernel

Four = tuple[Floats, Floats, Floats, Floats]


@inlined
def dot(left: Floats, right: Floats) -> float:
    """Σ left · right, over the length of left."""
    total = 0.0
    for index in range(left.size):
        total += left[index] * right[index]
    return total


@inlined
def subtract(target: Floats, multiplier: float, vector: Floats) -> None:
    """target -= multiplier · vector, over the length of target."""
    for index in range(target.size):
        target[index] -= multiplier * vector[index]


@inlined
def assign(target: Floats, source: Floats) -> None:
    """target = source, over the length of target."""
    for index in range(target.size):
        target[index] = source[index]


@inlined
def fill(target: Floats, value: float) -> None:
    """target = value."""
    for index in range(target.size):
        target[index] = value


@inlined
def subtract_four(target: Floats, multipliers: Floats, rows: Four) -> None:
    """target -= Σ multipliers[i] · rows[i], with target read and written once."""
    (first, second, third, fourth), a, b, c, d = rows, multipliers[0], multipliers[1], multipliers[2], multipliers[3]
    for index in range(target.size):
        target[index] -= a * first[index] + b * second[index] + c * third[index] + d * fourth[index]


@inlined
def subtract_four_dots(target: Floats, vector: Floats, rows: Four) -> None:
    """target[i] -= Σ vector · rows[i], with vector read once."""
    first, second, third, fourth = rows
    a = b = c = d = 0.0
    for index in range(vector.size):
        value = vector[index]
        a, b, c, d = (
            a + value * first[index],
            b + value * second[index],
            c + value * third[index],
            d + value * fourth[index],
        )
    target[0], target[1], target[2], target[3] = target[0] - a, target[1] - b, target[2] - c, target[3] - d


@inlined
def subtract_rows(target: Floats, matrix: Floats, rows: Integers, multipliers: Floats) -> None:
    """target -= Σ multipliers[i] · matrix[rows[i]]."""
    subtract_tails(target, matrix, np.int64(0), rows, multipliers)


@kernel
def subtract_tails(target: Floats, matrix: Floats, start: Any, rows: Integers, multipliers: Floats) -> None:
    """The same, for the rows from column `start` on."""
    whole = rows.size - rows.size % 4
    for i in range(0, whole, 4):
        first, second = matrix[rows[i]][start:], matrix[rows[i + 1]][start:]
        third, fourth = matrix[rows[i + 2]][start:], matrix[rows[i + 3]][start:]
        subtract_four(target, multipliers[i:], (first, second, third, fourth))
    for i in range(whole, rows.size):
        subtract(target, multipliers[i], matrix[rows[i]][start:])
