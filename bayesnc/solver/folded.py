"""MCP and SCAD, the usual nonconvex competitors, by coordinate descent along a path of falling λ.

Both minimise ‖y - Xb‖² / (2n) + Σ P(|b_j|). P' is λ up to a knee, falls in a line to zero at γλ, and stays there.
The knee is at 0 for MCP (Zhang, 2010) and at λ for SCAD (Fan and Li, 2001).
"""

import math

from bayesnc.solver.problem import Fits, Problem, Status
from bayesnc.solver.vectors import assign, subtract
from bayesnc.support.arrays import Floats
from bayesnc.support.compiling import entry_point, inlined, kernel

#: Descent ends when no update moves the fitted values by more than this share of ‖y‖.
_TOLERANCE = 1e-8
_MAX_PASSES = 20_000


@entry_point
def descend_each(problem: Problem, knee: float, gamma: float, lambdas: Floats, fits: Fits, gradient: Floats) -> None:
    """Fit each λ from the fit before it. Row 0 of `fits` holds the start, and `knee` is a multiple of λ."""
    assign(gradient, problem.xty)
    for j in range(gradient.size):
        if fits.coefs[0, j] != 0.0:
            subtract(gradient, fits.coefs[0, j], problem.gram[j])
    for row in range(lambdas.size):
        coef, level = fits.coefs[row], lambdas[row]
        assign(coef, fits.coefs[max(row - 1, 0)])
        fits.levels[row] = level * problem.n
        fits.status[row], everywhere = Status.UNCONVERGED.value, True
        while fits.status[row] == Status.UNCONVERGED.value and fits.iterations[row] < _MAX_PASSES:
            moved, nonzeros = _cycle(problem, coef, gradient, level, knee * level, gamma * level, everywhere)
            fits.iterations[row] += 1
            still = moved <= _TOLERANCE * math.sqrt(problem.yty)
            if still and nonzeros > problem.max_nonzeros:
                fits.status[row] = Status.SATURATED.value
            elif still and everywhere:
                fits.status[row] = Status.OK.value
            everywhere = still


@kernel
def _cycle(
    problem: Problem, coef: Floats, gradient: Floats, level: float, knee: float, end: float, everywhere: bool
) -> tuple[float, int]:
    """Update every coefficient, or only the non-zero ones. Return the largest move of Xb, and the non-zeros."""
    moved, nonzeros = 0.0, 0
    for j in range(coef.size):
        # A zero stays while it is a local minimum, even if a narrow column makes a lower one further out.
        if coef[j] == 0.0 and not (everywhere and abs(gradient[j]) > level * problem.n):
            continue
        curvature = problem.norms[j] ** 2 / problem.n
        pull = gradient[j] / problem.n + curvature * coef[j]
        value = math.copysign(_threshold(abs(pull), curvature, level, knee, end), pull)
        if value != coef[j]:
            subtract(gradient, value - coef[j], problem.gram[j])
            moved = max(moved, abs(value - coef[j]) * problem.norms[j])
            coef[j] = value
        nonzeros += value != 0.0
    return moved, nonzeros


@inlined
def _threshold(pull: float, curvature: float, level: float, knee: float, end: float) -> float:
    """The b ≥ 0 that minimises curvature · b²/2 - pull · b + P(b)."""
    concavity = level / (end - knee)
    near = min(max(pull - level, 0.0) / curvature, knee)
    far = max(pull / curvature, end)
    if curvature > concavity:
        middle = (pull - concavity * end) / (curvature - concavity)
        return near if middle <= knee else far if middle >= end else middle
    # The middle piece is concave, so the minimum is on one of the outer pieces.
    near_cost = (0.5 * curvature * near - pull + level) * near
    far_cost = (0.5 * curvature * far - pull) * far + 0.5 * level * (knee + end)
    return near if near_cost <= far_cost else far
