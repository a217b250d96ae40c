"""A tuned nonconvex fit: our Algorithm 1 beside skglm's MCP, tuned over both its parameters."""

import time

import numpy as np
from skglm.datafits import Quadratic
from skglm.penalties import MCPenalty
from skglm.solvers import AndersonCD

from bayesnc.methods.holdout import Holdout
from bayesnc.study.runner.replicate import Replicate
from bayesnc.support.arrays import Floats
from benchmarks.common import fresh_trial, milliseconds, no_collection, replicates, section, spe, tuned_algorithm_1

GAMMAS = (1.5, 2.0, 3.0, 5.0, 8.0, 15.0)
REPLICATES = {"S": 100, "M": 100, "L": 50}


def tuned_mcp(replicate: Replicate, holdout: Holdout) -> Floats:
    """Warm paths of up to 50 λ for each γ. Like ours, a path stops once its validation error has turned."""
    X, y = np.asfortranarray(replicate.source.train.X), replicate.source.train.y
    solver, datafit = AndersonCD(tol=1e-6, fit_intercept=False), Quadratic()
    lambdas, tried = np.abs(X.T @ y).max() / len(y) * np.geomspace(1, 0.01, 50), []
    for gamma in GAMMAS:
        coef, fitted, errors = np.zeros(X.shape[1]), np.zeros(len(y)), []
        for lam in lambdas:
            coef = solver.solve(X, y, datafit, MCPenalty(lam, gamma), coef, fitted, run_checks=False)[0]
            errors.append(holdout.errors(coef[None])[0])
            tried.append((errors[-1], coef.copy()))
            if min(errors[-4:]) > 1.03 * min(errors):
                break
    return min(tried, key=lambda pair: pair[0])[1]


def main() -> None:
    """Means over paired replicates. The validation columns that a fit uses are drawn before it is timed."""
    rows, methods = [], (lambda replicate, _: tuned_algorithm_1(replicate).coef, tuned_mcp)
    for name, count in REPLICATES.items():
        seconds, errors = np.zeros((count, 2)), np.zeros((count, 2))
        waiting = replicates(name, count)
        for row in range(count):
            replicate = waiting.pop(0)
            holdout = fresh_trial(replicate).splits.holdouts[0]
            holdout.errors(np.ones((1, replicate.source.truth.size)))
            for column, method in enumerate(methods):
                if row == 0:
                    method(replicate, holdout)  # compile
                with no_collection():
                    began = time.perf_counter()
                    coef = method(replicate, holdout)
                    seconds[row, column] = time.perf_counter() - began
                errors[row, column] = spe(replicate, coef)
        (ours, theirs), gap = seconds.mean(axis=0), errors[:, 0] - errors[:, 1]
        rows.append(
            {
                "data": f"{name}, {count} replicates",
                "ms, ours / skglm": f"{milliseconds(ours)} / {milliseconds(theirs)}",
                "ratio": f"{theirs / ours:.1f}",
                "SPE, ours / skglm": "{:.3f} / {:.3f}".format(*errors.mean(axis=0)),
                "difference ± SE": f"{gap.mean():+.3f} ± {gap.std(ddof=1) / count**0.5:.3f}",
            }
        )
    section("A tuned nonconvex fit", rows)
