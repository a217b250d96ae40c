"""One ECME fit from a given start, exact over all the columns."""

from functools import partial

import numpy as np

from bayesnc.solver.ecme import ECMEWorkspace, ecme_workspace, from_start
from bayesnc.solver.lasso.screening import Screened, solve_exactly
from bayesnc.solver.model import Hyperparameters
from bayesnc.solver.problem import Fits, empty_fits
from bayesnc.support.arrays import Floats


def run_ecme(
    screened: Screened, hyper: Hyperparameters, beta_t: float, start: Floats, traced: bool = False
) -> tuple[Fits, ECMEWorkspace]:
    """`start` has a coefficient for every column. If `traced`, the workspace records the log posterior."""
    support = np.flatnonzero(start)
    rss = np.sum(screened.full.view.residuals(support, start[None, support]) ** 2)
    screened.widen(np.setdiff1d(support, screened.working.problem.columns))
    log_posterior = np.zeros(hyper.max_iter if traced else 0)

    def workspace() -> ECMEWorkspace:
        return screened.workspace(ecme_workspace)._replace(log_posterior=log_posterior)

    def solve(hyper: Hyperparameters, _: int) -> Fits:
        problem = screened.working.problem
        origin = empty_fits(1, problem)
        origin.coefs[0] = start[problem.columns]
        origin.rss[0] = rss
        return from_start(problem, workspace(), hyper, np.array([beta_t]), origin)

    # The first step moves furthest, and so does most to decide the local optimum. It is made exact first.
    if not screened.working.complete:
        solve_exactly([screened], partial(solve, hyper._replace(max_iter=1)))
    (fits,) = solve_exactly([screened], partial(solve, hyper))
    return fits, workspace()
