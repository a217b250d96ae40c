"""One ECME fit from a given start, exact over all the columns."""

from functools import partial

import numpy as np

from bayesnc.solver.ecme import STARTS, Workspace, fit_each, make_workspace
from bayesnc.solver.lasso.screening import Screened, solve_exactly
from bayesnc.solver.model import Rule
from bayesnc.solver.problem import Fits, empty_fits
from bayesnc.support.arrays import Floats


def run_ecme(screened: Screened, rule: Rule, beta_t: float, start: Floats, traced: int = 0) -> tuple[Fits, Workspace]:
    """`start` has a coefficient for every column. The log posterior is kept for `traced` iterations."""
    support = np.flatnonzero(start)
    rss = np.sum(screened.frame.view.residuals(support, start[None, support]) ** 2)
    screened.widen(np.setdiff1d(support, screened.working.problem.columns))
    spaces = []

    def solve(steps: Rule, _: int) -> Fits:
        problem = screened.working.problem
        fits = empty_fits(1, problem)
        fits.coefs[0], fits.rss[0] = start[problem.columns], rss
        spaces.append(make_workspace(problem, traced))
        fit_each(problem, screened.working.active, spaces[-1], steps, np.array([beta_t]), fits, STARTS)
        return fits

    # The first step moves furthest, and so it decides most about which local optimum is reached.
    for steps in [rule._replace(max_iter=1)] * (not screened.working.complete) + [rule]:
        (fits,) = solve_exactly([screened], partial(solve, steps))
    return fits, spaces[-1]
