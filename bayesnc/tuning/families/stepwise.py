"""Forward stepwise least squares: each step adds the column that lowers the residual sum of squares most.

Let z_j be the part of x_j that the columns in the model do not explain. Adding x_j lowers the residual sum of squares
by (z_jᵀy)² / ‖z_j‖². A step takes one more direction out of every z_j, which is one row of a Cholesky factor of XᵀX.
"""

from functools import cache

import numpy as np
from scipy.linalg import solve_triangular

from bayesnc.solver.problem import Fits, Status, unchecked_fits
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.tuning.families.base import Family, Settings
from bayesnc.tuning.grid import TIE, Axis

#: A column with less than this share of its squared norm outside the model cannot enter.
_DEPENDENT = 1e-10


class ForwardSelection:
    """The steps on one training set, over all its columns, taken as far as they are asked for."""

    def __init__(self, training: Training) -> None:
        self._training = training
        self.entered: list[int] = []
        view = training.view
        if training.origin.complete:
            problem = training.origin.problem
            self.columns = problem.columns
            squares = problem.norms**2
            self._gradient = problem.xty.copy()
        else:
            self.columns = np.arange(view.matrix.p)
            squares = view.squared_norms()
            self._gradient = view.gradients(view.response[None])[0]
        self._unexplained = squares.copy()
        self._floor = _DEPENDENT * squares
        self._rows = np.zeros((0, self.columns.size))  #: of the Cholesky factor
        self._response: list[float] = []  #: y along each step's direction

    def coefs(self, sizes: list[int]) -> Floats:
        """Least squares after each of those numbers of steps, on the columns in the order of `entered`."""
        while len(self.entered) < max(sizes) and self._step():
            pass
        count = len(self.entered)
        if not count:
            return np.zeros((len(sizes), 0))
        # R is triangular, so a right-hand side that ends in zeros gives the solution on its first columns.
        sides = np.array(self._response)[:, None] * (np.arange(count)[:, None] < sizes)
        return solve_triangular(self._rows[:count, self.entered], sides, check_finite=False).T

    def _step(self) -> bool:
        """Add a column, if any can enter."""
        count = len(self.entered)
        free = self._unexplained > self._floor
        gains = np.divide(self._gradient**2, self._unexplained, out=np.zeros(free.size), where=free)
        if not gains.any():
            return False
        j = int(np.argmax(gains >= gains.max() * (1 - TIE)))
        if count == len(self._rows):
            self._rows = np.vstack([self._rows, np.zeros((count + 16, free.size))])
        pivot = np.sqrt(self._unexplained[j])
        row = self._rows[count] = (self._products(j) - self._rows[:count, j] @ self._rows[:count]) / pivot
        self._response.append(self._gradient[j] / pivot)
        self._gradient -= self._response[-1] * row
        self._unexplained -= row**2
        self._unexplained[j] = 0.0
        self.entered.append(j)
        return True

    def _products(self, j: int) -> Floats:
        """Xᵀx_j."""
        if self._training.origin.complete:
            return self._training.origin.problem.gram[j, :-1]
        view = self._training.view
        return view.gradients(view.columns(np.array([j])))[0]


class StepwiseFamily(Family):
    """Over the number of steps."""

    def __init__(self, full: Training) -> None:
        super().__init__(full, "stepwise")
        steps = np.arange(full.working.problem.max_nonzeros + 1.0)
        self.inner = Axis(steps, core=range(steps.size), begin=0)
        self._selection = cache(ForwardSelection)

    def open_ends(self, outer: int, inner: int) -> tuple[bool, bool]:
        return False, inner < self.full.p

    def fit(self, training: Training, _: float, values: Floats, previous: Fits | None) -> Fits:
        selection = self._selection(training)
        coefs = selection.coefs(values.astype(int).tolist())
        fits = unchecked_fits(selection.columns[selection.entered], coefs)
        fits.status[values > training.working.problem.max_nonzeros] = Status.SATURATED
        return fits

    def settings(self, _: float, value: float) -> Settings:
        return {"steps": int(value)}
