"""Residual sums of squares of sparse fits, which read only the columns of each fit's support."""

from bayesnc.solver.vectors import assign, dot, subtract_rows
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.compiling import entry_point


@entry_point
def residual_squares(
    columns: Floats,
    slot: Integers,
    response: Floats,
    index: Integers,
    coefs: Floats,
    scratch: Floats,
    rows: Integers,
    out: Floats,
) -> bool:
    """For each row b of coefs, put ‖response - Σ b_j columns[slot[index[j]]]‖² in out[0], its non-zeros in out[1].

    Return False if a column that is needed has no slot yet. `scratch` has room for a residual and a row of coefs.
    """
    residual, multipliers = scratch[: response.size], scratch[response.size :]
    for fit in range(len(coefs)):
        count = 0
        for j in range(index.size):
            if coefs[fit, j] != 0.0:
                if slot[index[j]] < 0:
                    return False
                rows[count], multipliers[count] = slot[index[j]], coefs[fit, j]
                count += 1
        assign(residual, response)
        subtract_rows(residual, columns, rows[:count], multipliers)
        out[0, fit], out[1, fit] = dot(residual, residual), count
    return True
