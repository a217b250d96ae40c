"""The exact weighted lasso, argmin ½‖y - Xb‖² + Σ w_j |b_j|, by a primal active-set method.

With the support A and the signs s held fixed, the objective is a quadratic. Its minimiser, the Newton point, solves

    X_AᵀX_A b = X_Aᵀy - s · w.

That is the lasso solution if its signs are s, and no other column violates the KKT condition |x_jᵀ(y - Xb)| ≤ w_j.

1. Start from the last solution's support. Drop the columns whose Newton point has the wrong sign, until none has.
2. Find the columns that violate the KKT condition. If there are none, stop.
3. Add the worst violators.
4. Move towards the Newton point. Whenever a coefficient reaches zero on the way, drop its column. Then go to 2.

Steps 3 and 4 lower the objective, so no support comes twice. This is the method of Osborne, Presnell and Turlach
(2000), "On the LASSO and its dual", with a weight for each column. It suits ECME, whose iterations change only the
weights: the Cholesky factor carries over, and an iteration that keeps its support costs two triangular solves.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.solver.linalg import cholesky
from bayesnc.solver.linalg.cholesky import Cholesky, empty_cholesky
from bayesnc.solver.linalg.vectors import absolute_gradient, assign, subtract_rows
from bayesnc.solver.problem import Fits, Problem, Status, empty_fits
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, inlined, kernel, spliced

# The support of a lasso solution, with the Cholesky factor of its columns' Gram matrix.
#
# Both exact lasso solvers, this one and `path`'s, move from one support to the next by adding and dropping columns.
# Each has an active set of its own.

#: The least squared pivot, as a share of the column's squared norm. It is about the rounding error of XᵀX.
_PIVOT_FLOOR = 1e-14


class ActiveSet(NamedTuple):
    """A support A with signs and coefficients. All arrays but `excluded` are indexed by position in the support."""

    factor: Cholesky  #: R, with RᵀR = X_AᵀX_A + ridge · I. Its size is that of the support
    support: Integers
    signs: Floats
    coefs: Floats
    #: R⁻ᵀc, for the right-hand side c of the solver's linear system. `drop_column` keeps it true.
    forward: Floats
    #: By column: infinite if the column may not be added, else zero. It is added to a bound, which takes no branch.
    excluded: Floats
    ridge: float


def empty_active_set(problem: Problem, ridge: float = 0.0) -> ActiveSet:
    """The active set of b = 0."""
    most = problem.max_active
    return ActiveSet(
        factor=empty_cholesky(most),
        support=np.zeros(most, np.int64),
        signs=np.zeros(most),
        coefs=np.zeros(most),
        forward=np.zeros(most),
        excluded=np.zeros(problem.xty.size),
        ridge=float(ridge),
    )


@inlined
def support_size(active: ActiveSet) -> int:
    """Count the active columns."""
    return active.factor.size[0]


@kernel
def add_column(problem: Problem, active: ActiveSet, column: int, sign: float, least_new: float, border: Floats) -> bool:
    """Add a column with a coefficient of zero, unless less than the share `least_new` of its squared norm is new.

    Return whether it was added. If so, `border` holds the new column of R, without its diagonal element.
    """
    size = support_size(active)
    if size == problem.max_active:
        return False
    products = problem.gram[column]
    for i in range(size):
        border[i] = products[active.support[i]]
    corner = products[column] + active.ridge
    pivot_squared = max(cholesky.squared_pivot(active.factor, border, corner), _PIVOT_FLOOR * corner)
    if pivot_squared < least_new * corner:
        return False
    cholesky.update(active.factor, border, pivot_squared)
    active.support[size] = column
    active.signs[size] = sign
    active.coefs[size] = 0.0
    active.forward[size] = 0.0
    active.excluded[column] = math.inf
    return True


@kernel
def drop_column(active: ActiveSet, position: int) -> float:
    """Drop the column at that position. Return the norm of the part of `forward` that the others cannot express."""
    active.excluded[active.support[position]] = 0.0
    for i in range(position, support_size(active) - 1):
        active.support[i] = active.support[i + 1]
        active.signs[i] = active.signs[i + 1]
        active.coefs[i] = active.coefs[i + 1]
    return abs(cholesky.downdate(active.factor, position, active.forward))


@inlined
def subtract_gram_product(problem: Problem, active: ActiveSet, result: Floats, vector: Floats) -> None:
    """result -= XᵀX_A vector."""
    subtract_rows(result, problem.gram, active.support[: support_size(active)], vector)


#: A KKT violation below this share of the terms that make up the gradient is rounding error.
_ROUNDING = 1e-13
#: A column with less than this share of its squared norm outside the active set depends on it.
_DEPENDENT = 1e-9
#: Computing one column's gradient alone costs about as much as this many columns of a full pass.
_SPOT_CHECK_COST = 32
#: Violators are added if their violation is at least this share of the worst. More at once would be dropped again.
_ADDED_SHARE = 0.5
#: If the support is this many times as large as the violators, the solution is near, and nearly all of them are added.
_FEW_VIOLATORS = 4
_ADDED_SHARE_OF_FEW = 0.05


class PrimalWorkspace(NamedTuple):
    """The solver's state. Whatever it holds is a valid start for any weights."""

    active: ActiveSet  #: its `forward` is R times the Newton point
    newton: Floats  #: by position: the Newton point
    border: Floats  #: by position: room for `add_column`
    gradient: Floats  #: by column: Xᵀ(y - Xb), at the last full pass
    violations: Floats  #: by column: (|gradient| - w) / ‖x‖ at that pass, less rounding
    drift: Floats  #: one element: a bound on how far Xb has moved since that pass
    bounds: Floats  #: by column: the absolute gradient is now at most this, plus the column's norm times the drift


def primal_workspace(problem: Problem) -> PrimalWorkspace:
    """The state at b = 0."""
    p = problem.xty.size
    return PrimalWorkspace(
        active=empty_active_set(problem),
        newton=np.zeros(problem.max_active),
        border=np.zeros(problem.max_active),
        gradient=np.zeros(p),
        violations=np.zeros(p),
        drift=np.full(1, np.inf),
        bounds=np.zeros(p),
    )


def weighted_lassos(problem: Problem, weights: Floats) -> Fits:
    """The solution for each row of weights, each started from the one before."""
    fits = empty_fits(len(weights), problem)
    _solve_each(problem, primal_workspace(problem), np.ascontiguousarray(weights), fits)
    return fits


@entry_point
def _solve_each(problem: Problem, work: PrimalWorkspace, weights: Floats, fits: Fits) -> None:
    for row in range(len(weights)):
        fits.status[row] = Status.OK.value if solve(problem, work, weights[row]) else Status.UNCONVERGED.value
        for i in range(support_size(work.active)):
            fits.coefs[row, work.active.support[i]] = work.active.coefs[i]


@spliced
def solve(problem: Problem, work: PrimalWorkspace, weights: Floats) -> bool:
    """Move the active set to the solution for these weights. False if rounding kept it from getting there."""
    _drop_wrong_signs(problem, work, weights)
    # In exact arithmetic no support comes twice, and this limit is never reached.
    for _ in range(100 + 50 * problem.max_active):
        if _still_optimal(problem, work, weights):
            return True
        worst, count = _find_violators(problem, work, weights)
        if count == 0:
            return True
        if not _add_violators(problem, work, worst, count):
            return False
        _descend(problem, work, weights)
    return False


@spliced
def _drop_wrong_signs(problem: Problem, work: PrimalWorkspace, weights: Floats) -> None:
    """Step 1. It need not lower the objective, so all the columns with a wrong sign can go at once."""
    active = work.active
    for i in range(support_size(active) - 1, -1, -1):
        if math.isinf(weights[active.support[i]]):
            work.drift[0] += drop_column(active, i)
    before = -1
    while support_size(active) != before:
        before = support_size(active)
        _find_newton_point(problem, work, weights)
        for i in range(before - 1, -1, -1):
            if _crosses_zero(problem, work, weights, i):
                work.drift[0] += drop_column(active, i)
    _move_to_newton_point(work)


@spliced
def _descend(problem: Problem, work: PrimalWorkspace, weights: Floats) -> None:
    """Move towards the Newton point, dropping each column that reaches zero on the way (step 4)."""
    active = work.active
    while True:
        _find_newton_point(problem, work, weights)
        step = math.inf
        first = -1
        for i in range(support_size(active)):
            if _crosses_zero(problem, work, weights, i):
                here = abs(active.coefs[i])
                step_to_zero = here / (here + abs(work.newton[i])) if here > 0.0 else 0.0
                if step_to_zero <= step:
                    step = step_to_zero
                    first = i
        if first < 0:
            _move_to_newton_point(work)
            return
        for i in range(support_size(active)):
            active.coefs[i] += step * (work.newton[i] - active.coefs[i])
        work.drift[0] += drop_column(active, first)


@inlined
def _crosses_zero(problem: Problem, work: PrimalWorkspace, weights: Floats, position: int) -> bool:
    """Whether the Newton point has a sign that it may not have. With no weight, there is no kink at zero to stop it."""
    column = work.active.support[position]
    kinked = weights[column] > 0.0 or problem.two_sided[column] == 0.0
    return work.newton[position] * work.active.signs[position] <= 0.0 and kinked


@kernel
def _find_newton_point(problem: Problem, work: PrimalWorkspace, weights: Floats) -> None:
    """Solve for the Newton point. On the way, ‖X Δb‖ = ‖R Δb‖ is added to the drift."""
    active = work.active
    size = support_size(active)
    for i in range(size):
        column = active.support[i]
        work.newton[i] = problem.xty[column] - active.signs[i] * weights[column]
    cholesky.forward_solve(active.factor, work.newton)
    moved = 0.0
    for i in range(size):
        moved += (work.newton[i] - active.forward[i]) ** 2
        active.forward[i] = work.newton[i]
    work.drift[0] += math.sqrt(moved)
    cholesky.back_solve(active.factor, work.newton)


@inlined
def _move_to_newton_point(work: PrimalWorkspace) -> None:
    for i in range(support_size(work.active)):
        work.active.coefs[i] = work.newton[i]
        work.active.signs[i] = math.copysign(1.0, work.newton[i])


@kernel
def _still_optimal(problem: Problem, work: PrimalWorkspace, weights: Floats) -> bool:
    """Prove from the last gradient that no column violates, if that is cheaper than a new gradient.

    By Cauchy-Schwarz, column j's gradient has moved by at most ‖x_j‖ · drift. The few columns that this does not
    clear are checked exactly.

    Gain: Table 3's L is fitted 1.4 times as fast as with a full pass each time.
    """
    active = work.active
    drift = work.drift[0]
    if not drift < math.inf:
        return False
    possible_violators = 0
    for j in range(weights.size):
        if work.bounds[j] + problem.norms[j] * drift > weights[j] + active.excluded[j]:
            possible_violators += 1
    if possible_violators == 0:
        return True
    if possible_violators * _SPOT_CHECK_COST > weights.size:
        return False
    for j in range(weights.size):
        if work.bounds[j] + problem.norms[j] * drift > weights[j] + active.excluded[j]:
            gradient = problem.xty[j]
            for i in range(support_size(active)):
                gradient -= problem.gram[j, active.support[i]] * active.coefs[i]
            exact = absolute_gradient(gradient, problem.two_sided[j])
            if exact > weights[j]:
                return False
            work.bounds[j] = exact - problem.norms[j] * drift
    return True


@kernel
def _find_violators(problem: Problem, work: PrimalWorkspace, weights: Floats) -> tuple[int, int]:
    """Step 2, by a full pass. Return the worst violator and the number of violators."""
    active = work.active
    assign(work.gradient, problem.xty)
    subtract_gram_product(problem, active, work.gradient, active.coefs)
    work.drift[0] = 0.0

    magnitude = math.sqrt(problem.yty)
    for i in range(support_size(active)):
        magnitude += abs(active.coefs[i]) * problem.norms[active.support[i]]
    count = 0
    for j in range(weights.size):
        work.bounds[j] = absolute_gradient(work.gradient[j], problem.two_sided[j])
        # An all-zero column gets NaN or -∞, and neither is above zero.
        excess = work.bounds[j] - weights[j] - active.excluded[j]
        work.violations[j] = excess / problem.norms[j] - _ROUNDING * magnitude
        if work.violations[j] > 0.0:
            count += 1

    worst = -1
    highest = 0.0
    if count:
        for j in range(weights.size):
            if work.violations[j] > highest:
                worst = j
                highest = work.violations[j]
    return worst, count


@spliced
def _add_violators(problem: Problem, work: PrimalWorkspace, worst: int, count: int) -> bool:
    """Step 3. False if not even the worst violator could be added.

    If the worst depends on the active columns it is added alone, with a pivot at the level of rounding. The Newton
    point then lies far along the null direction, and step 4 swaps it for one of the columns that it depends on.
    """
    active = work.active
    sign = math.copysign(1.0, work.gradient[worst])
    if not add_column(problem, active, worst, sign, _DEPENDENT, work.border):
        return add_column(problem, active, worst, sign, 0.0, work.border)
    share = _ADDED_SHARE_OF_FEW if _FEW_VIOLATORS * count <= support_size(active) else _ADDED_SHARE
    threshold = share * work.violations[worst]
    for j in range(work.violations.size):
        if work.violations[j] >= threshold and j != worst:
            add_column(problem, active, j, math.copysign(1.0, work.gradient[j]), _DEPENDENT, work.border)
    return True
