"""Algorithm 3 as a scalar iteration on the lasso path.

Algorithm 3 gives every coefficient one weight, so each iterate is the lasso solution at some λ. The next λ and σ depend
on it only through ‖b‖₁ and ‖y - Xb‖², which the path has. So an iteration is a look-up, and b is formed only at the
end. The fits are those that `ecme` gives.
"""

import numpy as np

from bayesnc.solver.lasso.homotopy import Knots
from bayesnc.solver.lasso.path import LassoPath, interpolate, is_beyond_path, norms_and_rss
from bayesnc.solver.model import Hyperparameters, floored, has_converged, next_variance, penalty_weight, psi
from bayesnc.solver.problem import Fits, Problem, Status, empty_fits
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import hot_entry_point


def along_path(path: LassoPath, hyper: Hyperparameters, betas: Floats, start_lambda: float) -> Fits:
    """Run Algorithm 3 for each β_t, from the lasso solution at `start_lambda`. An infinite one starts from zero."""
    fits = empty_fits(betas.size, path.problem)
    _iterate_each(path.problem, path.knots(), hyper, np.ascontiguousarray(betas, np.float64), float(start_lambda), fits)
    return fits


@hot_entry_point
def _iterate_each(
    problem: Problem, knots: Knots, hyper: Hyperparameters, betas: Floats, start_lambda: float, fits: Fits
) -> None:
    for row in range(betas.size):
        lam = start_lambda
        norm, unfactored_norm, rss = norms_and_rss(knots, lam)
        variance = floored(problem, rss) / problem.n
        status = Status.UNCONVERGED.value
        while status == Status.UNCONVERGED.value and fits.iterations[row] < hyper.max_iter:
            s = unfactored_norm / variance
            lam = penalty_weight(hyper, betas[row], psi(hyper, s), s)
            old_norm = norm
            old_variance = variance
            norm, unfactored_norm, rss = norms_and_rss(knots, lam)
            variance = next_variance(problem, hyper, rss, lam * norm if norm > 0.0 else 0.0)  # λ may be infinite
            fits.iterations[row] += 1
            if is_beyond_path(knots, lam):
                status = Status.SATURATED.value
            elif has_converged(problem, hyper, abs(norm - old_norm), norm, old_variance, variance):
                status = Status.OK.value
        fits.status[row] = status
        interpolate(knots, lam, 1.0, fits, row)
