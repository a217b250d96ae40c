"""Carry ECME's grids of γ, which were placed for LOG, over to a penalty of any shape.

They follow from Ψ's values alone, so a formula gets the grids of the built-in penalty that it equals.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bayesnc.methods.grid import Axis
from bayesnc.penalties import Penalty
from bayesnc.support.arrays import Floats

#: The logarithms of the x at which Ψ is read. None is a round number, where a formula may have a corner.
_DECADES = np.arange(-320, 1601) / 8 + 0.01
#: A γ is moved only if by more than this factor, which is within a step of the grid.
_NEAR = 1.5
#: A stretched grid has at most this many times the points.
_FINEST = 4


@lru_cache(maxsize=1024)
def _shape(penalty: Penalty) -> tuple[float, Floats]:
    points = 10.0**_DECADES
    values, slopes = (
        np.array([function(x, penalty.rho) for x in points.tolist()])
        for function in (penalty.unit_value, penalty.unit_derivative)
    )
    is_past = slopes < (1 + slopes[-1]) / 2 - 1e-9
    decade = round(_DECADES[is_past.argmax()]) if is_past.any() else 0
    return 10.0**decade, np.maximum.accumulate(np.log(points / values))


def bend(penalty: Penalty) -> float:
    """Return the power of ten nearest the x at which Ψ' has made half its fall. It is 1 for each built-in penalty.

    Ψ is a function of γs, so a penalty that bends later needs a γ that is as many times larger.
    """
    return _shape(penalty)[0]


def as_sparse_as_log(grid_of_log: Callable[[int], Axis], penalty: Penalty, s: float) -> Axis:
    """Raise each γ of LOG's grid until Algorithm 2 can be as sparse with this penalty, for effects of about that s.

    There a zero's weight is at most a / Σ(Ψ(γs)/γ), so noise is kept out only if the mean slope Ψ(γs)/(γs) is small.
    LOG's falls almost as 1/γ, but that of a root only as 1/√γ, which therefore needs about the square of LOG's γ. The
    grid ends early if the mean slope never falls so far. `grid_of_log(k)` has k times its usual points, to make up for
    being stretched.
    """
    unit, flatness = _shape(penalty)

    def raised(gammas: Floats) -> Floats:
        matched = 10.0 ** np.interp(np.log(gammas * s / np.log1p(gammas * s)), flatness, _DECADES) / s
        return np.where(matched > _NEAR * unit * gammas, matched, unit * gammas)

    axis = grid_of_log(1)
    step = axis.values[axis.begin : axis.begin + 2]
    if (stretch := round(np.ptp(np.log(raised(step))) / np.ptp(np.log(step)))) > 1:
        axis = grid_of_log(min(stretch, _FINEST))
    gammas = raised(axis.values)
    last = int(gammas.argmax())
    return Axis(gammas[: last + 1], range(min(axis.core[0], last), min(axis.core[-1], last) + 1), min(axis.begin, last))
