"""The lasso path of one problem, followed only as far as it is asked for, and Algorithm 3 along it."""

import numpy as np

from bayesnc.solver.lasso.active_set import empty_active_set
from bayesnc.solver.lasso.homotopy import Knots, follow
from bayesnc.solver.model import Rule, floored, next_variance, psi, settled, weight
from bayesnc.solver.problem import Fits, Problem, Status, empty_fits
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import entry_point, kernel, unchecked


class LassoPath:
    """Exact lasso solutions for any λ. A solution has the same bits whatever was asked for before it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lambda_max = float(np.maximum(problem.xty, -problem.xty * problem.two_sided).max(initial=0.0))
        self._active = empty_active_set(problem)
        self._rates = np.zeros(problem.xty.size)
        self._ended = False
        self._reached = self.lambda_max
        self._knots = Knots(
            length=np.ones(1, np.int64),
            lambdas=np.array([self.lambda_max]),
            norms=np.zeros(1),
            totals=np.zeros(1),
            rss=np.array([problem.yty]),
            offsets=np.zeros(2, np.int64),
            columns=np.zeros(0, np.int64),
            values=np.zeros(0),
        )

    def extend(self, floor: float = 0.0) -> None:
        """Follow the path down to λ = floor, or to where it saturates."""
        while self._reached > floor and not self._ended:
            self._make_room()
            self._ended = follow(self.problem, self._active, self._knots, self._rates, floor)
            self._reached = float(self._knots.lambdas[self._knots.length[0] - 1])

    def at(self, lambdas: Floats) -> Fits:
        """The solutions at some λ. Below the end of the path, its last solution is given as saturated."""
        if not self._ended:
            self.extend(min(lambdas.tolist()))
        fits = empty_fits(lambdas.size, self.problem)
        _interpolate_each(self._knots, np.ascontiguousarray(lambdas, np.float64), fits)
        return fits

    def algorithm_3(self, rule: Rule, betas: Floats, start_lambda: float) -> Fits:
        """Algorithm 3 for each β_t, started from the lasso solution at `start_lambda`."""
        self.extend()
        fits = empty_fits(betas.size, self.problem)
        _iterate_each(
            self.problem, self._knots, rule, np.ascontiguousarray(betas, np.float64), float(start_lambda), fits
        )
        return fits

    def _make_room(self) -> None:
        knots, most = self._knots, self.problem.max_active
        count = knots.length[0]
        if count == knots.lambdas.size:
            names = ("lambdas", "norms", "totals", "rss", "offsets")
            knots = knots._replace(**{name: _grown(getattr(knots, name), count + 2 * most) for name in names})
        if knots.offsets[count] + most > knots.values.size:
            extra = knots.values.size + 32 * most
            knots = knots._replace(columns=_grown(knots.columns, extra), values=_grown(knots.values, extra))
        self._knots = knots


def _grown(array: np.ndarray, extra: int) -> np.ndarray:
    larger = np.empty(array.size + extra, array.dtype)
    larger[: array.size] = array
    return larger


@kernel
def _locate(knots: Knots, level: float) -> tuple[int, int, float]:
    """The knots above and below λ = level, and how far along it is from the first to the second."""
    above, below = 0, knots.length[0] - 1
    if level >= knots.lambdas[above]:
        return above, above, 0.0
    if level < knots.lambdas[below]:
        return below, below, 0.0
    while below - above > 1:
        middle = (above + below) // 2
        if knots.lambdas[middle] > level:
            above = middle
        else:
            below = middle
    return above, below, (knots.lambdas[above] - level) / (knots.lambdas[above] - knots.lambdas[below])


@kernel
def _measures(knots: Knots, level: float) -> tuple[float, float, float]:
    """‖b‖₁, its total and ‖y - Xb‖² at λ = level. Between knots the first two are linear, and d rss = -2λ d‖b‖₁."""
    above, below, share = _locate(knots, level)
    growth = share * (knots.norms[below] - knots.norms[above])
    fall = growth * (knots.lambdas[above] + level) if share > 0.0 else 0.0
    total = knots.totals[above] + share * (knots.totals[below] - knots.totals[above])
    return knots.norms[above] + growth, total, knots.rss[above] - fall


@kernel
def _interpolate(knots: Knots, level: float, fits: Fits, row: int) -> None:
    above, below, share = _locate(knots, level)
    for knot, portion in ((above, 1.0 - share), (below, share)):
        for entry in range(knots.offsets[knot], knots.offsets[knot + 1]):
            fits.coefs[row, knots.columns[entry]] += portion * knots.values[entry]
    fits.rss[row], fits.levels[row] = _measures(knots, level)[2], level
    if level < knots.lambdas[knots.length[0] - 1]:
        fits.status[row] = Status.SATURATED.value


@unchecked
@entry_point
def _interpolate_each(knots: Knots, lambdas: Floats, fits: Fits) -> None:
    for row in range(lambdas.size):
        _interpolate(knots, lambdas[row], fits, row)


@unchecked
@entry_point
def _iterate_each(problem: Problem, knots: Knots, rule: Rule, betas: Floats, start_lambda: float, fits: Fits) -> None:
    """Algorithm 3 gives all columns one weight, so its iterate is a point of the path and a step is a look-up."""
    for row in range(betas.size):
        norm, total, rss = _measures(knots, start_lambda)
        variance, level, status = floored(problem, rss) / problem.n, start_lambda, Status.UNCONVERGED.value
        while status == Status.UNCONVERGED.value and fits.iterations[row] < rule.max_iter:
            level = weight(rule, betas[row], psi(rule, total / variance), total / variance)
            norm_before, variance_before = norm, variance
            norm, total, rss = _measures(knots, level)
            variance = next_variance(problem, rule, rss, level * norm if norm > 0.0 else 0.0)
            fits.iterations[row] += 1
            if level < knots.lambdas[knots.length[0] - 1]:
                status = Status.SATURATED.value
            elif settled(problem, rule, abs(norm - norm_before), norm, variance_before, variance):
                status = Status.OK.value
        fits.status[row] = status
        _interpolate(knots, level, fits, row)
