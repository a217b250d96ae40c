"""Forward stepwise least squares: each step adds the column that lowers the residual sum of squares most."""

import numpy as np
from scipy.linalg import solve_triangular

from bayesnc.solver.linalg.partials import Partials, Regression, add, empty_partials, empty_regression
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import hot_entry_point

#: A column with less than this share of its squared norm outside the model cannot enter.
_DEPENDENT = 1e-10
#: Gains within this share of the largest are tied, and the first wins on any machine.
_TIE = 1e-9


class ForwardSelection:
    """The steps on one training set, over all its columns, taken as far as they are asked for."""

    def __init__(self, training: Training) -> None:
        self._training = training
        view = training.view
        problem = training.origin.problem
        if training.origin.complete:
            self.columns, squares, xty = problem.columns, problem.norms**2, problem.xty
        else:
            self.columns, squares = np.arange(view.matrix.p), view.squared_norms()
            xty = view.gradients(view.response[None])[0]
        self._floor = _DEPENDENT * squares
        self._fit = empty_regression(min(view.rows.size, squares.size), problem.yty)
        self._partials = empty_partials(16, squares, xty)._replace(numbers=np.arange(self._fit.support.size))

    def entered(self, steps: int) -> Integers:
        """The places among `columns` of those that enter in so many steps, or in as many as are possible."""
        while self._fit.factor.size[0] < min(steps, self._fit.support.size) and self._step():
            pass
        return self._fit.support[: min(steps, self._fit.factor.size[0])]

    def rss(self, steps: int) -> Floats:
        """After no step, one step, and so on."""
        gains = self._fit.forward[: self.entered(steps).size] ** 2
        return self._training.origin.problem.yty - np.append(0.0, np.cumsum(gains))

    def coefs(self, sizes: list[int]) -> Floats:
        """Least squares after each of those numbers of steps, on the columns in the order in which they entered."""
        count = self.entered(max(sizes)).size
        if not count:
            return np.zeros((len(sizes), 0))
        # R is triangular, so a right-hand side that ends in zeros gives the solution on its first columns.
        sides = self._fit.forward[:count, None] * (np.arange(count)[:, None] < sizes)
        return solve_triangular(self._fit.factor.upper[:count, :count], sides, check_finite=False).T

    def _step(self) -> bool:
        """Add a column, if any can enter."""
        solved, unexplained, gradient, _ = self._partials
        free = unexplained > self._floor
        gains = np.divide(gradient**2, unexplained, out=np.zeros(free.size), where=free)
        if not gains.any():
            return False
        j = int(np.argmax(gains >= gains.max() * (1 - _TIE)))
        count = self._fit.factor.size[0]
        if count == len(solved):  # among very many columns, rows for every possible step would not fit in memory
            self._partials = self._partials._replace(solved=np.vstack([solved, np.empty_like(solved)]))
        self._partials.solved[count] = self._products(j)
        _add(self._fit, self._partials, j)
        return True

    def _products(self, j: int) -> Floats:
        """Xᵀx_j."""
        if self._training.origin.complete:
            return self._training.origin.problem.gram[j, :-1]
        view = self._training.view
        return view.gradients(view.columns(np.array([j])))[0]


@hot_entry_point
def _add(fit: Regression, partials: Partials, column: int) -> None:
    add(fit, partials, column, partials.unexplained[column])
    partials.unexplained[column] = 0.0
