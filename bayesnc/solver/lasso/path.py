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

from bayesnc.solver.lasso import primal
from bayesnc.solver.lasso.primal import ActiveSet, empty_active_set, support_size
from bayesnc.solver.linalg.cholesky import back_solve
from bayesnc.solver.linalg.vectors import assign, dot, fill, subtract
from bayesnc.solver.problem import Fits, Problem, Status, empty_fits
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import entry_point, hot_entry_point, inlined, kernel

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
    primal.subtract_gram_product(problem, work.active, work.rates, work.direction)


@kernel
def _next_entry(problem: Problem, work: HomotopyWorkspace, lam: float) -> tuple[float, int]:
    """Find how far λ falls until a column's gradient reaches ±λ, and that column (the first of any that tie)."""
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
    """Find how far λ falls until an active coefficient reaches zero, and its position."""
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
    if primal.add_column(problem, active, column, sign, _DEPENDENT, work.border):
        # Only the last element of R⁻ᵀs is new.
        active.forward[size] = (sign - dot(work.border[:size], active.forward)) * active.factor.reciprocals[size]
    active.excluded[column] = math.inf


@kernel
def _drop(active: ActiveSet, position: int) -> None:
    """Drop a column. Those that were excluded as dependent may be independent of the smaller support."""
    primal.drop_column(active, position)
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


# The lasso path of one problem, followed only as far as it is asked for, and read off between its knots.


class LassoPath:
    """Exact lasso solutions for any λ. A solution has the same bits whatever was asked for before it."""

    def __init__(self, problem: Problem, ridge: float = 0.0) -> None:
        """A `ridge` makes it the elastic net: ½ ridge ‖b‖² is added to the objective, and twice that to rss."""
        if ridge:
            most = problem.columns.size
            problem = problem._replace(max_active=most + 1, max_nonzeros=most)
        self.problem = problem
        self.lambda_max = float(np.maximum(problem.xty, -problem.xty * problem.two_sided).max(initial=0.0))
        self._work = homotopy_workspace(problem, ridge)
        self._ended = False
        self._reached = self.lambda_max
        self._knots = Knots(
            length=np.ones(1, np.int64),
            lambdas=np.array([self.lambda_max]),
            norms=np.zeros(1),
            unfactored_norms=np.zeros(1),
            rss=np.array([problem.yty]),
            offsets=np.zeros(2, np.int64),
            columns=np.zeros(0, np.int64),
            values=np.zeros(0),
        )

    def knots(self, floor: float = 0.0) -> Knots:
        """The knots down to λ = floor at least, or to where the path saturates."""
        while self._reached > floor and not self._ended:
            self._make_room()
            self._ended = follow(self.problem, self._work, self._knots, floor)
            self._reached = float(self._knots.lambdas[self._knots.length[0] - 1])
        return self._knots

    def at(self, lambdas: Floats, relaxation: float = 1.0) -> Fits:
        """The solutions at some λ. Below the end of the path, its last solution is given, as saturated.

        With a `relaxation` below 1, the straight piece that holds λ is followed on to that multiple of λ.
        """
        fits = empty_fits(lambdas.size, self.problem)
        knots = self.knots(min(lambdas.tolist()))
        _interpolate_each(knots, np.ascontiguousarray(lambdas, np.float64), float(relaxation), fits)
        return fits

    def _make_room(self) -> None:
        """Compiled code never allocates, so `follow` returns when the arrays are full, and they are enlarged here."""
        knots = self._knots
        most = self.problem.max_active
        count = knots.length[0]
        if count == knots.lambdas.size:
            names = ("lambdas", "norms", "unfactored_norms", "rss", "offsets")
            knots = knots._replace(**{name: _grown(getattr(knots, name), count + 2 * min(most, 256)) for name in names})
        if knots.offsets[count] + most > knots.values.size:
            extra = knots.values.size + 32 * most
            knots = knots._replace(columns=_grown(knots.columns, extra), values=_grown(knots.values, extra))
        self._knots = knots


def _grown(array: np.ndarray, extra: int) -> np.ndarray:
    larger = np.empty(array.size + extra, array.dtype)
    larger[: array.size] = array
    return larger


@inlined
def is_beyond_path(knots: Knots, lam: float) -> bool:
    """Whether λ is below the last knot. For a path that has been followed that far, it then saturated above λ."""
    return lam < knots.lambdas[knots.length[0] - 1]


@kernel
def _locate(knots: Knots, lam: float) -> tuple[int, int, float]:
    """The knots above and below λ, and the fraction of the way that it is from the first to the second."""
    above = 0
    below = knots.length[0] - 1
    if lam >= knots.lambdas[above]:
        return above, above, 0.0
    if is_beyond_path(knots, lam):
        return below, below, 0.0
    while below - above > 1:
        middle = (above + below) // 2
        if knots.lambdas[middle] > lam:
            above = middle
        else:
            below = middle
    return above, below, (knots.lambdas[above] - lam) / (knots.lambdas[above] - knots.lambdas[below])


@kernel
def norms_and_rss(knots: Knots, lam: float) -> tuple[float, float, float]:
    """‖b‖₁, its unfactored form, and ‖y - Xb‖² at λ. Between knots the norms are linear, and d rss = -2λ d‖b‖₁."""
    above, below, fraction = _locate(knots, lam)
    growth = fraction * (knots.norms[below] - knots.norms[above])
    fall = growth * (knots.lambdas[above] + lam) if fraction > 0.0 else 0.0
    unfactored_growth = fraction * (knots.unfactored_norms[below] - knots.unfactored_norms[above])
    return knots.norms[above] + growth, knots.unfactored_norms[above] + unfactored_growth, knots.rss[above] - fall


@kernel
def interpolate(knots: Knots, lam: float, relaxation: float, fits: Fits, row: int) -> None:
    """Write the solution at λ into a row of `fits` whose coefficients are zero."""
    above, below, fraction = _locate(knots, lam)
    if relaxation != 1.0 and below > above:
        fraction = (knots.lambdas[above] - relaxation * lam) / (knots.lambdas[above] - knots.lambdas[below])
    for knot, portion in ((above, 1.0 - fraction), (below, fraction)):
        for entry in range(knots.offsets[knot], knots.offsets[knot + 1]):
            fits.coefs[row, knots.columns[entry]] += portion * knots.values[entry]
    fits.rss[row] = norms_and_rss(knots, lam)[2]
    fits.lambdas[row] = lam
    if is_beyond_path(knots, lam):
        fits.status[row] = Status.SATURATED.value


@hot_entry_point
def _interpolate_each(knots: Knots, lambdas: Floats, relaxation: float, fits: Fits) -> None:
    for row in range(lambdas.size):
        interpolate(knots, lambdas[row], relaxation, fits, row)
