"""The whole lasso path, argmin ½‖y - Xb‖² + λ‖b‖₁ for every λ, by homotopy.

On a support A with signs s, the solution is b_A = (X_AᵀX_A)⁻¹ (X_Aᵀy - λs), which is linear in λ. So is the gradient
Xᵀ(y - Xb). The path is therefore a chain of straight pieces, which meet at knots. From λmax = max|Xᵀy| downwards:

1. Find the direction in which b_A and the gradient move as λ falls.
2. Find the next knot: where an inactive column's gradient reaches ±λ, or an active coefficient reaches zero.
3. Step there, add or drop that column, and record the knot.

For the elastic net, a ridge is added to the diagonal of X_AᵀX_A, and nothing else changes (Zou and Hastie, 2005).

The method is that of Osborne, Presnell and Turlach (2000), "A new approach to variable selection in least squares
problems", and the lasso form of LARS in Efron, Hastie, Johnstone and Tibshirani (2004), "Least angle regression".
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.solver.lasso.active_set import (
    ActiveSet,
    add_column,
    drop_column,
    empty_active_set,
    subtract_gram_product,
    support_size,
)
from bayesnc.solver.linalg.cholesky import back_solve
from bayesnc.solver.linalg.vectors import assign, dot, fill, subtract
from bayesnc.solver.problem import Problem
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, inlined, kernel

#: A column whose gradient nears ±λ more slowly than this moves with it, as a duplicate of an active column does.
_PARALLEL = 1e-10
#: A column with less than this share of its squared norm outside the active set adds nothing to the path.
_DEPENDENT = 1e-12
#: Below this share of λmax the gradient is rounding error, so the path runs straight to zero.
_NEGLIGIBLE = 1e-12


class Knots(NamedTuple):
    """The path so far. Knot k's coefficients are values[offsets[k]:offsets[k + 1]], in those `columns`."""

    length: Integers  #: one element: how many knots there are
    lambdas: Floats
    norms: Floats  #: ‖b‖₁
    unfactored_norms: Floats  #: ‖b‖₁ with the penalty factors undone, which is what Algorithm 3 gives to Ψ
    rss: Floats
    offsets: Integers
    columns: Integers
    values: Floats


class HomotopyWorkspace(NamedTuple):
    """The state at the last knot."""

    active: ActiveSet  #: its `forward` is R⁻ᵀs
    direction: Floats  #: by position: how much b_A rises as λ falls by one
    border: Floats  #: by position: room for `add_column`
    gradient: Floats  #: by column: Xᵀ(y - Xb)
    rates: Floats  #: by column: how much the gradient rises as λ falls by one
    entry_steps: Floats  #: by column: how far λ must fall for the column to enter


def homotopy_workspace(problem: Problem, ridge: float) -> HomotopyWorkspace:
    """The state at λmax."""
    return HomotopyWorkspace(
        active=empty_active_set(problem, ridge),
        direction=np.zeros(problem.max_active),
        border=np.zeros(problem.max_active),
        gradient=problem.xty.copy(),
        rates=np.zeros(problem.xty.size),
        entry_steps=np.zeros(problem.xty.size),
    )


@entry_point
def follow(problem: Problem, work: HomotopyWorkspace, knots: Knots, floor: float) -> bool:
    """Add knots until λ ≤ floor or `knots` is full. Return True if the path has ended: at zero, or saturated."""
    active = work.active
    stalled = 0
    while True:
        last = knots.length[0] - 1
        lam = knots.lambdas[last]
        size = support_size(active)
        # Ties are settled by steps of length zero. Should rounding make them cycle, the path ends there.
        if lam == 0.0 or size > problem.max_nonzeros or stalled > 100 + 10 * problem.max_active:
            return True
        if lam <= floor or last + 1 == knots.lambdas.size or knots.offsets[last + 1] + size > knots.values.size:
            return False

        _find_direction(problem, work)
        entry_step, entering = _next_entry(problem, work, lam)
        exit_step, leaving = _next_exit(work)
        step = min(entry_step, exit_step)
        ends = lam - step <= _NEGLIGIBLE * knots.lambdas[0]
        if ends:
            step = lam
        subtract(active.coefs[:size], -step, work.direction)
        subtract(work.gradient, -step, work.rates)
        if not ends:
            if exit_step <= entry_step:
                _drop(active, leaving)
            else:
                _add(problem, work, entering)

        stalled += 1
        if lam - step < lam:
            _record(problem, active, knots, lam - step)
            stalled = 0


@kernel
def _find_direction(problem: Problem, work: HomotopyWorkspace) -> None:
    """direction = (X_AᵀX_A)⁻¹ s, and rates = -XᵀX_A direction."""
    assign(work.direction[: support_size(work.active)], work.active.forward)
    back_solve(work.active.factor, work.direction)
    fill(work.rates, 0.0)
    subtract_gram_product(problem, work.active, work.rates, work.direction)


@kernel
def _next_entry(problem: Problem, work: HomotopyWorkspace, lam: float) -> tuple[float, int]:
    """How far λ falls until a column's gradient reaches ±λ, and that column (the first of any that tie)."""
    steps = work.entry_steps
    for j in range(steps.size):
        nears_upper = 1.0 + work.rates[j]
        nears_lower = (1.0 - work.rates[j]) * problem.two_sided[j]
        to_upper = max(lam - work.gradient[j], 0.0) / nears_upper if nears_upper > _PARALLEL else math.inf
        to_lower = max(lam + work.gradient[j], 0.0) / nears_lower if nears_lower > _PARALLEL else math.inf
        steps[j] = min(to_upper, to_lower) + work.active.excluded[j]
    step = math.inf
    column = -1
    for j in range(steps.size):
        if steps[j] < step:
            step = steps[j]
            column = j
    return step, column


@kernel
def _next_exit(work: HomotopyWorkspace) -> tuple[float, int]:
    """How far λ falls until an active coefficient reaches zero, and its position."""
    active = work.active
    step = math.inf
    position = -1
    for i in range(support_size(active)):
        speed = -work.direction[i] * active.signs[i]
        if speed > 0.0:
            step_to_zero = max(active.coefs[i] * active.signs[i], 0.0) / speed
            if step_to_zero < step:
                step = step_to_zero
                position = i
    return step, position


@inlined
def _add(problem: Problem, work: HomotopyWorkspace, column: int) -> None:
    """Add a column; or if it depends on the active ones, exclude it until one of them is dropped."""
    active = work.active
    size = support_size(active)
    sign = math.copysign(1.0, work.gradient[column])
    if add_column(problem, active, column, sign, _DEPENDENT, work.border):
        # Only the last element of R⁻ᵀs is new.
        active.forward[size] = (sign - dot(work.border[:size], active.forward)) * active.factor.reciprocals[size]
    active.excluded[column] = math.inf


@kernel
def _drop(active: ActiveSet, position: int) -> None:
    """Drop a column. Those that were excluded as dependent may be independent of the smaller support."""
    drop_column(active, position)
    fill(active.excluded, 0.0)
    for i in range(support_size(active)):
        active.excluded[active.support[i]] = math.inf


@kernel
def _record(problem: Problem, active: ActiveSet, knots: Knots, lam: float) -> None:
    """Store the current solution as a knot. At a lasso solution, ‖y - Xb‖² = yᵀy - bᵀXᵀy - λ‖b‖₁."""
    knot = knots.length[0]
    end = knots.offsets[knot]
    norm = unfactored_norm = explained = 0.0
    # When several coefficients reach zero together, those yet to be dropped hold rounding error of either sign.
    rounding = _NEGLIGIBLE * math.sqrt(problem.yty)
    for i in range(support_size(active)):
        column = active.support[i]
        coef = active.coefs[i]
        if coef * active.signs[i] * problem.norms[column] > rounding:
            knots.columns[end] = column
            knots.values[end] = coef
            norm += abs(coef)
            unfactored_norm += abs(coef) * problem.inverse_factors[column]
            explained += coef * problem.xty[column]
            end += 1
    knots.lambdas[knot] = lam
    knots.norms[knot] = norm
    knots.unfactored_norms[knot] = unfactored_norm
    knots.rss[knot] = problem.yty - explained - lam * norm
    knots.offsets[knot + 1] = end
    knots.length[0] = knot + 1
