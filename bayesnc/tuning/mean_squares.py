"""Mean squared errors of sparse fits, which read only the columns of each fit's support."""

from bayesnc.linalg.vectors import assign, dot, subtract_rows
from bayesnc.solver.problem import Status
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, kernel


@entry_point
def mean_squares(
    columns: Floats,
    ends: Integers,
    slot: Integers,
    response: Floats,
    index: Integers,
    coefs: Floats,
    status: Integers,
    scale: float,
    scratch: Floats,
    rows: Integers,
    out: Floats,
) -> int:
    """For each row b of coefs, put scale · ‖response - Σ b_j columns[slot[index[j]]]‖² in out[0].

    Its non-zeros go in out[1]. A saturated b counts as zero. columns[i] is zero from ends[i] on, as a triangular
    factor's are. `scratch` has room for a residual and a row of coefs.
    Return how many columns are needed and have no slot yet. If there are any, they are listed first in `rows`.
    """
    residual, multipliers = scratch[: response.size], scratch[response.size :]
    for fit in range(len(coefs)):
        count = 0
        for j in range(index.size if status[fit] != Status.SATURATED.value else 0):
            if coefs[fit, j] != 0.0:
                if slot[index[j]] < 0:
                    return _list_lacking(slot, index, coefs, status, rows)
                rows[count], multipliers[count] = slot[index[j]], coefs[fit, j]
                count += 1
        assign(residual, response)
        for first in range(0, count, 4):
            some, end = rows[first : min(first + 4, count)], 0
            for row in some:
                end = max(end, ends[row])
            subtract_rows(residual[:end], columns, some, multipliers[first:])
        out[0, fit], out[1, fit] = scale * dot(residual, residual), count
    return 0


@kernel
def _list_lacking(slot: Integers, index: Integers, coefs: Floats, status: Integers, lacking: Integers) -> int:
    count = 0
    for j in range(index.size):
        for fit in range(len(coefs) if slot[index[j]] < 0 else 0):
            if coefs[fit, j] != 0.0 and status[fit] != Status.SATURATED.value:
                lacking[count] = index[j]
                count += 1
                break
    return count
