"""MCP and SCAD, the usual nonconvex competitors, by coordinate descent along a path of falling λ.

Both minimise ‖y - Xb‖² / (2n) + Σ P(|b_j|). P' is λ up to a knee, falls in a line to zero at γλ, and stays there.
The knee is at 0 for MCP (Zhang, 2010) and at λ for SCAD (Fan and Li, 2001).
"""

import math

from bayesnc.linalg.vectors import assign, dot, subtract
from bayesnc.solver.lasso.active_set import ActiveSet, append, solve_lower, solve_upper
from bayesnc.solver.problem import Fits, Problem, Status
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import entry_point, inlined, kernel

#: Descent ends when no update moves the fitted values by more than this share of ‖y‖.
_TOLERANCE = 1e-8
_MAX_PASSES = 20_000
#: Descent crawls along near-equal columns, so after this many passes, and one for each non-zero, it takes a leap.
_PATIENCE = 10


@entry_point
def descend_each(problem: Problem, active: ActiveSet, knee: float, gamma: float, lambdas: Floats, fits: Fits) -> None:
    """Fit each λ from the fit before it. Row 0 of `fits` holds the start, and `knee` is a multiple of λ."""
    gradient = active.scores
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
            elif not still and fits.iterations[row] % (_PATIENCE + nonzeros) == 0:
                _leap(problem, active, coef, gradient, level, knee * level, gamma * level)
            everywhere = still


@kernel
def _leap(
    problem: Problem, active: ActiveSet, coef: Floats, gradient: Floats, level: float, knee: float, end: float
) -> None:
    """Newton's step on non-zeros over which the objective is convex, as far as it stays one quadratic."""
    active.size[0], concavity = 0, problem.n * level / (end - knee)
    for j in range(coef.size):
        size, here = active.size[0], abs(coef[j])
        if here == 0.0 or size == problem.max_active:
            continue
        for i in range(size):
            active.scratch[i] = problem.gram[j, active.members[i]]
        solve_lower(active, active.scratch)
        pivot = problem.gram[j, j] - dot(active.scratch[:size], active.scratch) - concavity * (knee <= here < end)
        if pivot > 1e-13 * problem.gram[j, j]:
            slope = min(problem.n * level, concavity * max(end - here, 0.0))
            active.target[size] = gradient[j] - math.copysign(slope, coef[j])
            append(active, j, pivot)
            active.barrier[j] = 0.0
    solve_lower(active, active.target)
    solve_upper(active, active.target)
    step = 1.0
    for i in range(active.size[0]):
        here, outward = abs(coef[active.members[i]]), active.target[i] * math.copysign(1.0, coef[active.members[i]])
        low, high = (0.0, knee) if here < knee else (knee, end) if here < end else (end, math.inf)
        if outward != 0.0:
            step = min(step, ((high if outward > 0.0 else low) - here) / outward)
    for i in range(active.size[0]):
        coef[active.members[i]] += step * active.target[i]
        subtract(gradient, step * active.target[i], problem.gram[active.members[i]])
    active.size[0] = 0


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
