"""The lasso path of one problem, followed only as far as it is asked for, and read off between its knots."""

import numpy as np

from bayesnc.solver.lasso.homotopy import Knots, follow, homotopy_workspace
from bayesnc.solver.problem import Fits, Problem, Status, empty_fits
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import hot_entry_point, inlined, kernel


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
    """Is λ below the last knot? For a path that has been followed that far, it then saturated above λ."""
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
