"""Follow the lasso solution as λ falls from λmax. It is linear in λ between knots, where a column enters or leaves."""

import math
from typing import NamedTuple

from bayesnc.linalg.vectors import assign, dot, fill, subtract
from bayesnc.solver.lasso.active_set import ActiveSet, enter, leave, solve_upper, subtract_gram_product
from bayesnc.solver.problem import Problem
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, kernel

#: A column whose gradient nears ±λ more slowly than this moves with it, as a duplicate of a member does.
_PARALLEL = 1e-10
#: A column with less than this share of its squared norm outside the active set adds nothing to the path.
_DEPENDENT = 1e-12
#: Below this share of λmax the gradient is rounding error, so the path runs straight to zero.
_NEGLIGIBLE = 1e-12


class Knots(NamedTuple):
    """The path so far. Knot k's coefficients are values[offsets[k]:offsets[k + 1]], in those columns."""

    length: Integers  #: one element
    lambdas: Floats
    norms: Floats  #: ‖b‖₁
    totals: Floats  #: the same as the penalty sees it, which differs under penalty factors
    rss: Floats
    offsets: Integers
    columns: Integers
    values: Floats


@entry_point
def follow(problem: Problem, active: ActiveSet, knots: Knots, rates: Floats, floor: float) -> bool:
    """Add knots until λ ≤ floor or `knots` is full. Return True if the path has ended: at zero, or saturated."""
    stalled = 0
    while True:
        last = knots.length[0] - 1
        level, size = knots.lambdas[last], active.size[0]
        # Ties are settled by steps of length zero. Should rounding make them cycle, the path ends there.
        if level == 0.0 or size > problem.max_nonzeros or stalled > 100 + 10 * problem.max_active:
            return True
        if level <= floor or last + 1 == knots.lambdas.size or knots.offsets[last + 1] + size > knots.values.size:
            return False
        _find_direction(problem, active, rates)
        entry_step, entering = _next_entry(problem, active, rates, level)
        exit_step, leaving = _next_exit(active)
        step = min(entry_step, exit_step)
        if level - step <= _NEGLIGIBLE * knots.lambdas[0]:
            step, entering, leaving = level, -1, -1
        subtract(active.coefs[:size], -step, active.target)
        subtract(active.gradient, -step, rates)
        if leaving >= 0 and exit_step <= entry_step:
            leave(active, leaving)
            _reopen(active)
        elif entering >= 0:
            sign = math.copysign(1.0, active.gradient[entering])
            if enter(problem, active, entering, sign, _DEPENDENT):
                # The image is R⁻ᵀs, of which only the last element is new.
                active.image[size] = (sign - dot(active.scratch[:size], active.image)) * active.reciprocals[size]
            active.barrier[entering] = math.inf
        stalled += 1
        if level - step < level:
            _record(problem, active, knots, level - step)
            stalled = 0


@kernel
def _find_direction(problem: Problem, active: ActiveSet, rates: Floats) -> None:
    """As λ falls by one, b_A rises by target = (X_AᵀX_A)⁻¹ s, and the gradient by rates = -XᵀX_A target."""
    assign(active.target[: active.size[0]], active.image)
    solve_upper(active, active.target)
    fill(rates, 0.0)
    subtract_gram_product(problem, active, rates, active.target)


@kernel
def _next_entry(problem: Problem, active: ActiveSet, rates: Floats, level: float) -> tuple[float, int]:
    """How far λ falls until a column's gradient reaches ±λ, and that column (the first of any that tie)."""
    gradient, steps, barrier = active.gradient, active.scores, active.barrier
    for j in range(steps.size):
        rising, falling = 1.0 + rates[j], (1.0 - rates[j]) * problem.two_sided[j]
        upper = max(level - gradient[j], 0.0) / rising if rising > _PARALLEL else math.inf
        lower = max(level + gradient[j], 0.0) / falling if falling > _PARALLEL else math.inf
        steps[j] = min(upper, lower) + barrier[j]
    step, column = math.inf, -1
    for j in range(steps.size):
        if steps[j] < step:
            step, column = steps[j], j
    return step, column


@kernel
def _next_exit(active: ActiveSet) -> tuple[float, int]:
    """How far λ falls until a member's coefficient reaches zero, and that member's position."""
    step, position = math.inf, -1
    for i in range(active.size[0]):
        speed = -active.target[i] * active.signs[i]
        if speed > 0.0:
            reach = max(active.coefs[i] * active.signs[i], 0.0) / speed
            if reach < step:
                step, position = reach, i
    return step, position


@kernel
def _reopen(active: ActiveSet) -> None:
    """Columns turned away as dependent may be independent of the smaller set."""
    fill(active.barrier, 0.0)
    for i in range(active.size[0]):
        active.barrier[active.members[i]] = math.inf


@kernel
def _record(problem: Problem, active: ActiveSet, knots: Knots, level: float) -> None:
    """Store the current solution as the knot at λ = level."""
    knot = knots.length[0]
    end, norm, total, explained = knots.offsets[knot], 0.0, 0.0, 0.0
    # When several members reach zero together, those that have yet to leave hold rounding error of either sign.
    rounding = _NEGLIGIBLE * math.sqrt(problem.yty)
    for i in range(active.size[0]):
        if active.coefs[i] * active.signs[i] * problem.norms[active.members[i]] > rounding:
            knots.columns[end], knots.values[end] = active.members[i], active.coefs[i]
            norm += abs(active.coefs[i])
            total += abs(active.coefs[i]) * problem.sizes[active.members[i]]
            explained += active.coefs[i] * problem.xty[active.members[i]]
            end += 1
    knots.lambdas[knot], knots.norms[knot], knots.offsets[knot + 1] = level, norm, end
    knots.rss[knot], knots.totals[knot] = problem.yty - explained - level * norm, total
    knots.length[0] = knot + 1
