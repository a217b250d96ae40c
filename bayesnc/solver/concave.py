"""MCP and SCAD, the usual concave competitors, by coordinate descent along a path of λ.

Both minimise ‖y - Xb‖² / (2n) + Σ P(|b_j|). The derivative P' is λ up to a first knot, falls in a line to zero at a
last knot, γλ, and stays there. The first knot is at 0 for MCP (Zhang, 2010) and at λ for SCAD (Fan and Li, 2001).
For each λ, from a start, which on a path is the fit at the λ before:

1. Minimise over each coefficient in turn (Breheny and Huang, 2011, "Coordinate descent algorithms for nonconvex
   penalized regression").
2. Repeat that over the non-zeros until they stop moving. If that takes long, take a Newton step on them.
3. Stop if a cycle over all the coefficients moves none. Otherwise go to 2.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.solver.linalg.cholesky import Cholesky, back_solve, empty_cholesky, forward_solve, squared_pivot, update
from bayesnc.solver.linalg.vectors import assign, subtract
from bayesnc.solver.problem import Fits, Problem, Status
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, inlined, kernel

#: Descent ends when no update moves the fitted values by more than this share of ‖y‖.
_TOLERANCE = 1e-8
_MAX_CYCLES = 20_000
#: Descent crawls along near-equal columns, so it takes a Newton step after this many cycles, plus one a non-zero.
_PATIENCE = 10
#: A column is left out of the Newton step if its squared pivot is below this share of its squared norm.
_LEAST_PIVOT = 1e-13
#: The first knot and the last, as multiples of λ.
Knots = tuple[float, float]


class Derivative(NamedTuple):
    """P' at one λ and γ."""

    lam: float
    first_knot: float
    last_knot: float


class DescentWorkspace(NamedTuple):
    """Room for coordinate descent. Nothing in it is kept from one call to the next."""

    gradient: Floats  #: by column: Xᵀ(y - Xb). In step 2 it is kept true only for the support
    support: Integers  #: the non-zeros after the last cycle over all the coefficients
    hessian: Cholesky  #: of the columns in the Newton step
    columns: Integers  #: by position: those columns
    border: Floats  #: by position: room for updating the factor
    step: Floats  #: by position: the Newton step


def descent_workspace(problem: Problem) -> DescentWorkspace:
    """A workspace for that problem."""
    most = problem.max_active
    p = problem.xty.size
    by_position = np.zeros(most, np.int64), np.zeros(most), np.zeros(most)
    return DescentWorkspace(np.zeros(p), np.zeros(p, np.int64), empty_cholesky(most), *by_position)


@entry_point
def descend(problem: Problem, work: DescentWorkspace, knots: Knots, lambdas: Floats, fits: Fits, chained: bool) -> None:
    """Fit each λ from its own row of `fits`, which are overwritten. If `chained`, from the fit before it instead."""
    for row in range(lambdas.size):
        coef = fits.coefs[row]
        if chained and row > 0:
            assign(coef, fits.coefs[row - 1])
        derivative = Derivative(lambdas[row], knots[0] * lambdas[row], knots[1] * lambdas[row])
        fits.lambdas[row] = lambdas[row] * problem.n
        fits.status[row] = Status.UNCONVERGED.value
        everywhere = True
        listed = 0
        while fits.status[row] == Status.UNCONVERGED.value and fits.iterations[row] < _MAX_CYCLES:
            if everywhere:
                moved, nonzeros = _cycle_everywhere(problem, work, coef, derivative)
                listed = nonzeros
            else:
                moved, nonzeros = _cycle_on_support(problem, work, coef, derivative, work.support[:listed])
            fits.iterations[row] += 1
            still = moved <= _TOLERANCE * math.sqrt(problem.yty)
            if still and nonzeros > problem.max_nonzeros:
                fits.status[row] = Status.SATURATED.value
            elif still and everywhere:
                fits.status[row] = Status.OK.value
            elif not still and fits.iterations[row] % (_PATIENCE + nonzeros) == 0:
                _newton_step(problem, work, coef, derivative)
            everywhere = still


@kernel
def _newton_step(problem: Problem, work: DescentWorkspace, coef: Floats, derivative: Derivative) -> None:
    """Newton's step on non-zeros over which the objective is convex, as far as no coefficient passes a knot."""
    lam, first_knot, last_knot = derivative
    concavity = problem.n * lam / (last_knot - first_knot)
    hessian = work.hessian
    hessian.size[0] = 0
    for j in range(coef.size):
        size = hessian.size[0]
        here = abs(coef[j])
        if here == 0.0 or size == problem.max_active:
            continue
        for i in range(size):
            work.border[i] = problem.gram[j, work.columns[i]]
        pivot_squared = squared_pivot(hessian, work.border, problem.gram[j, j])
        if first_knot <= here < last_knot:
            pivot_squared -= concavity
        if pivot_squared > _LEAST_PIVOT * problem.gram[j, j]:
            weight = min(problem.n * lam, concavity * max(last_knot - here, 0.0))
            work.step[size] = work.gradient[j] - math.copysign(weight, coef[j])
            work.columns[size] = j
            update(hessian, work.border, pivot_squared)
    forward_solve(hessian, work.step)
    back_solve(hessian, work.step)

    length = 1.0
    for i in range(hessian.size[0]):
        here = abs(coef[work.columns[i]])
        outward = work.step[i] * math.copysign(1.0, coef[work.columns[i]])
        if outward != 0.0:
            length = min(length, (_next_knot(derivative, here, outward > 0.0) - here) / outward)
    for i in range(hessian.size[0]):
        coef[work.columns[i]] += length * work.step[i]
        subtract(work.gradient, length * work.step[i], problem.gram[work.columns[i]])


@inlined
def _next_knot(derivative: Derivative, here: float, outward: bool) -> float:
    """Find where the quadratic piece of P that holds |b| = here ends, going away from zero or towards it."""
    if here < derivative.first_knot:
        return derivative.first_knot if outward else 0.0
    if here < derivative.last_knot:
        return derivative.last_knot if outward else derivative.first_knot
    return math.inf if outward else derivative.last_knot


@kernel
def _cycle_everywhere(
    problem: Problem, work: DescentWorkspace, coef: Floats, derivative: Derivative
) -> tuple[float, int]:
    """Update every coefficient, and list the support. Return the largest move of Xb, and the non-zeros."""
    assign(work.gradient, problem.xty)
    for j in range(coef.size):
        if coef[j] != 0.0:
            subtract(work.gradient, coef[j], problem.gram[j])
    moved = 0.0
    nonzeros = 0
    for j in range(coef.size):
        # A zero stays while it is a local minimum, even if a narrow column makes a lower one further out.
        if coef[j] != 0.0 or abs(work.gradient[j]) > derivative.lam * problem.n:
            change = _update(problem, coef, work.gradient, derivative, j)
            subtract(work.gradient, change, problem.gram[j])
            moved = max(moved, abs(change) * problem.norms[j])
            work.support[nonzeros] = j
            nonzeros += coef[j] != 0.0
    return moved, nonzeros


@kernel
def _cycle_on_support(
    problem: Problem, work: DescentWorkspace, coef: Floats, derivative: Derivative, support: Integers
) -> tuple[float, int]:
    """Minimise over each of the non-zeros in turn.

    Gain: on 800 columns, MCP is tuned 1.7 times as fast as with all gradients.
    """
    moved = 0.0
    nonzeros = 0
    for j in support:
        if coef[j] != 0.0:
            change = _update(problem, coef, work.gradient, derivative, j)
            for other in support:
                work.gradient[other] -= change * problem.gram[j, other]
            moved = max(moved, abs(change) * problem.norms[j])
            nonzeros += coef[j] != 0.0
    return moved, nonzeros


@inlined
def _update(problem: Problem, coef: Floats, gradient: Floats, derivative: Derivative, j: int) -> float:
    """Minimise over one coefficient, and return its change."""
    curvature = problem.norms[j] ** 2 / problem.n
    z = gradient[j] / problem.n + curvature * coef[j]
    old = coef[j]
    coef[j] = math.copysign(_threshold(abs(z), curvature, derivative), z) + 0.0
    return coef[j] - old


@inlined
def _threshold(z: float, curvature: float, derivative: Derivative) -> float:
    """The b ≥ 0 that minimises curvature · b²/2 - z b + P(b)."""
    lam, first_knot, last_knot = derivative
    concavity = lam / (last_knot - first_knot)
    near = min(max(z - lam, 0.0) / curvature, first_knot)
    far = max(z / curvature, last_knot)
    if curvature > concavity:
        middle = (z - concavity * last_knot) / (curvature - concavity)
        if middle <= first_knot:
            return near
        return far if middle >= last_knot else middle
    # The middle piece is concave, so the minimum is on one of the outer pieces.
    near_cost = (0.5 * curvature * near - z + lam) * near
    far_cost = (0.5 * curvature * far - z) * far + 0.5 * lam * (first_knot + last_knot)
    return near if near_cost <= far_cost else far
