"""The exact weighted lasso, argmin ½‖y - Xb‖² + Σ w_j |b_j|, by a primal active-set method.

On the active set A with signs s, the minimiser solves X_AᵀX_A b = X_Aᵀy - s · w. It is the lasso solution once its
signs are s, and no other column has |x_jᵀ(y - Xb)| > w_j. Any earlier state is a valid start for any weights.
"""

import math

from bayesnc.linalg.vectors import assign
from bayesnc.solver.lasso.active_set import (
    ActiveSet,
    enter,
    leave,
    solve_lower,
    solve_upper,
    subtract_gram_product,
)
from bayesnc.solver.problem import Fits, Problem, Status, pull
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import entry_point, inlined, kernel, spliced

#: A KKT violation below this share of the terms that make up the gradient is rounding error.
_ROUNDING = 1e-13
#: A column with less than this share of its squared norm outside the active set depends on it.
_DEPENDENT = 1e-9
#: Checking one column alone costs about as much as this many columns of a full pass.
_SPOT_CHECK_COST = 32


@entry_point
def solve_each(problem: Problem, active: ActiveSet, weights: Floats, fits: Fits) -> None:
    """Solve for each row of weights in turn, each from the last solution."""
    for row in range(len(weights)):
        fits.status[row] = Status.OK.value if solve(problem, active, weights[row]) else Status.UNCONVERGED.value
        for i in range(active.size[0]):
            fits.coefs[row, active.members[i]] = active.coefs[i]


@spliced
def solve(problem: Problem, active: ActiveSet, weights: Floats) -> bool:
    """Move the active set to the solution for these weights. False if rounding kept it from getting there."""
    _shed(problem, active, weights)
    # Each round lowers the objective, so in exact arithmetic no set comes twice and the limit is never reached.
    for _ in range(100 + 50 * problem.max_active):
        if _still_optimal(problem, active, weights):
            return True
        worst, violators = _rank_violators(problem, active, weights)
        if worst < 0:
            return True
        if not _admit(problem, active, worst, violators):
            return False
        _descend(problem, active, weights)
    return False


@spliced
def _shed(problem: Problem, active: ActiveSet, weights: Floats) -> None:
    """Reach a point with consistent signs by dropping all wrong-signed members at once, as often as it takes."""
    for i in range(active.size[0] - 1, -1, -1):
        if math.isinf(weights[active.members[i]]):
            leave(active, i)
    before = -1
    while active.size[0] != before:
        before = active.size[0]
        _find_target(problem, active, weights)
        for i in range(before - 1, -1, -1):
            if _crosses_zero(problem, active, weights, i):
                leave(active, i)
    _accept_target(active)


@spliced
def _descend(problem: Problem, active: ActiveSet, weights: Floats) -> None:
    """Move towards the target, and drop the first member to reach zero, until the target's signs are consistent."""
    while True:
        _find_target(problem, active, weights)
        step, first = math.inf, -1
        for i in range(active.size[0]):
            if _crosses_zero(problem, active, weights, i):
                here = abs(active.coefs[i])
                reach = here / (here + abs(active.target[i])) if here > 0.0 else 0.0
                if reach <= step:
                    step, first = reach, i
        if first < 0:
            _accept_target(active)
            return
        for i in range(active.size[0]):
            active.coefs[i] += step * (active.target[i] - active.coefs[i])
        leave(active, first)


@inlined
def _crosses_zero(problem: Problem, active: ActiveSet, weights: Floats, position: int) -> bool:
    """A column with no weight has no kink at zero, so its sign is free unless it must be positive."""
    column = active.members[position]
    kinked = weights[column] > 0.0 or problem.two_sided[column] == 0.0
    return active.target[position] * active.signs[position] <= 0.0 and kinked


@kernel
def _find_target(problem: Problem, active: ActiveSet, weights: Floats) -> None:
    """target = (X_AᵀX_A)⁻¹ (X_Aᵀy - s · w). On the way, ‖X Δb‖ = ‖R Δb‖ is added to the drift."""
    size = active.size[0]
    for i in range(size):
        column = active.members[i]
        active.target[i] = problem.xty[column] - active.signs[i] * weights[column]
    solve_lower(active, active.target)
    moved = 0.0
    for i in range(size):
        moved += (active.target[i] - active.image[i]) ** 2
        active.image[i] = active.target[i]
    active.drift[0] += math.sqrt(moved)
    solve_upper(active, active.target)


@inlined
def _accept_target(active: ActiveSet) -> None:
    for i in range(active.size[0]):
        active.coefs[i] = active.target[i]
        active.signs[i] = math.copysign(1.0, active.target[i])


@kernel
def _still_optimal(problem: Problem, active: ActiveSet, weights: Floats) -> bool:
    """Prove from the last gradient that no column violates, if that is cheaper than a new one.

    By Cauchy-Schwarz, column j's gradient has moved by at most ‖x_j‖ · drift. The few columns that this does not
    clear are checked exactly.
    """
    drift, bounds, norms, barrier = active.drift[0], active.bounds, problem.norms, active.barrier
    if not drift < math.inf:
        return False
    suspects = 0
    for j in range(weights.size):
        suspects += bounds[j] + norms[j] * drift > weights[j] + barrier[j]
    if suspects == 0:
        return True
    if suspects * _SPOT_CHECK_COST > weights.size:
        return False
    for j in range(weights.size):
        if bounds[j] + norms[j] * drift > weights[j] + barrier[j]:
            exact = problem.xty[j]
            for i in range(active.size[0]):
                exact -= problem.gram[j, active.members[i]] * active.coefs[i]
            if pull(exact, problem.two_sided[j]) > weights[j]:
                return False
            bounds[j] = pull(exact, problem.two_sided[j]) - norms[j] * drift
    return True


@kernel
def _rank_violators(problem: Problem, active: ActiveSet, weights: Floats) -> tuple[int, int]:
    """Score each column by (|gradient| - w) / ‖x‖, less rounding. Return the worst violator or -1, and their number."""
    gradient, bounds, scores = active.gradient, active.bounds, active.scores
    norms, barrier = problem.norms, active.barrier
    assign(gradient, problem.xty)
    subtract_gram_product(problem, active, gradient, active.coefs)
    active.drift[0] = 0.0
    magnitude = math.sqrt(problem.yty)
    for i in range(active.size[0]):
        magnitude += abs(active.coefs[i]) * norms[active.members[i]]
    violators = 0
    for j in range(weights.size):
        bounds[j] = pull(gradient[j], problem.two_sided[j])
        # An all-zero column scores NaN or -∞, and neither is above zero.
        scores[j] = (bounds[j] - weights[j] - barrier[j]) / norms[j] - _ROUNDING * magnitude
        violators += scores[j] > 0.0
    worst, highest = -1, 0.0
    if violators:
        for j in range(weights.size):
            if scores[j] > highest:
                worst, highest = j, scores[j]
    return worst, violators


@spliced
def _admit(problem: Problem, active: ActiveSet, worst: int, violators: int) -> bool:
    """Add the worst violator, and the independent ones within half of it; or nearly all, if they are few.

    If the worst depends on the members it enters alone, with a pivot at the level of rounding. The next target then
    lies far along the null direction, and the step to the first zero swaps it for one of the columns it depends on.
    """
    sign = math.copysign(1.0, active.gradient[worst])
    if not enter(problem, active, worst, sign, _DEPENDENT):
        return enter(problem, active, worst, sign, 0.0)
    threshold = (0.05 if 4 * violators <= active.size[0] else 0.5) * active.scores[worst]
    for j in range(active.scores.size):
        if active.scores[j] >= threshold and j != worst:
            enter(problem, active, j, math.copysign(1.0, active.gradient[j]), _DEPENDENT)
    return True
