"""Apply a penalty's compiled scalar function to an array."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import address_of, call_at, entry_point


def evaluate(function: Callable[[float, float], float], x: ArrayLike, rho: float) -> Any:
    """function(x, rho) for each element of x. A number gives a number."""
    values = np.array(x, dtype=np.float64, order="C")
    _apply_in_place(address_of(function), values.reshape(-1), float(rho))
    return values[()]


@entry_point
def _apply_in_place(address: int, values: Floats, rho: float) -> None:
    for index in range(values.size):
        values[index] = call_at(address, values[index], rho)
