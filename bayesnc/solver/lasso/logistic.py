"""The weighted logistic lasso, by iteratively reweighted least squares (Friedman, Hastie and Tibshirani, 2010).

It minimises Σ c_i log(1 + exp(-m_i)) + Σ w_j |b_j|, where c_i is a row's weight, and its margin m_i is the log odds of
the class that it has. The intercept and the unpenalised columns are columns like any other, with w_j = 0.

1. If the KKT conditions hold for every column, stop.
2. Replace the log likelihood by its quadratic at the present fit, on the support and the worst violators.
3. Give that to the exact weighted lasso of `primal`. Nothing is divided by a row's variance, which can vanish.
4. Step to its solution, halving the step until the objective falls. Then go to 1.

The stop is by the gradient, so a far value, which makes the first steps tiny, does not end a fit early.

The loop of weights calls this many times for ever smaller changes. So the Hessian is kept while it is nearly right,
most gradients are bounded and not computed, and a later call solves only as far as the next can use. Gain, of the three
together: `ECMEClassifierCV` is 1.5 to 1.9 times as fast on 400 × 200 and on 200 × 5,000.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.solver.lasso.primal import PrimalWorkspace, add_column, primal_workspace, solve, support_size
from bayesnc.solver.linalg.vectors import absolute_gradient, assign, dot, fill, subtract
from bayesnc.solver.problem import Problem, Status
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.jit.decorators import hot_entry_point, inlined, kernel, spliced

#: A far value takes one step for each unit of its row's log odds, up to about twice its logarithm.
_MOST_STEPS = 500
#: A step that changes no coefficient by more than this share of itself is rounding error.
_NEGLIGIBLE = 1e-11
#: The Hessian is kept until the margins have moved this far, or a step leaves more than this share of the violation.
_STALE = 0.1
#: After a change of weights, it is enough to cut the violation to this share. The loop of weights does the rest.
_ENOUGH = 0.1


class SignedRows(NamedTuple):
    """The data, and when a fit to them ends."""

    columns: Floats  #: one in each row, times 1 for an event and -1 for the other class. So margins are b · columns
    norms: Floats  #: of those columns
    counts: Floats  #: the rows' weights
    slack: float  #: the KKT conditions may be missed by this much
    saturated: float  #: a fit with a lower deviance all but separates the classes


class LogisticWorkspace(NamedTuple):
    """Room to work. After a call it describes the fit."""

    lasso: PrimalWorkspace
    moving: Integers  #: the columns of the present step come first
    # With one element.
    deviance: Floats
    drift: Floats  #: how far the vector of residuals has travelled in this fit
    age: Floats  #: the margins' movement since the Hessian was formed: a root mean square, weighted by variance
    # By column.
    gradient: Floats  #: of the log likelihood, when it was last computed
    stamps: Floats  #: the drift at that time
    step: Floats
    last: Floats  #: the coefficients before the step
    step_weights: Floats  #: the step's weights, which are infinite for the columns that it leaves at zero
    # By row.
    margins: Floats
    residuals: Floats  #: the row's weight, times the probability of the other class
    variances: Floats
    scratch: Floats


def logistic_workspace(problem: Problem, rows: int) -> LogisticWorkspace:
    """Make room for a problem's columns, on that many rows."""
    p = problem.xty.size
    return LogisticWorkspace(
        primal_workspace(problem), np.zeros(p, np.int64), *np.zeros((3, 1)), *np.zeros((5, p)), *np.zeros((4, rows))
    )


@hot_entry_point
def solve_logistic(
    problem: Problem, rows: SignedRows, work: LogisticWorkspace, weights: Floats, coef: Floats, is_new: bool
) -> int:
    """Move `coef` to the solution for these weights, and return its `Status`.

    The problem's cross-products are overwritten by each step's. `is_new` says that the workspace describes another fit.
    """
    if is_new:
        _evaluate(rows, work, coef, weights)
        work.drift[0], work.age[0] = 0.0, math.inf
        fill(work.stamps, -math.inf)
    slack, violation = rows.slack, math.inf
    for step in range(_MOST_STEPS):
        before = violation
        count, violation = _choose_columns(problem, rows, work, weights, coef)
        if violation <= slack:
            return Status.OK.value
        if violation > _STALE * before:
            work.age[0] = math.inf
        is_exact, moves = _find_step(problem, rows, work, work.moving[:count], coef)
        if not moves:
            return Status.OK.value if is_exact else Status.UNCONVERGED.value
        if step == 0 and not is_new:
            slack = max(slack, _ENOUGH * violation)
        deviance = work.deviance[0]
        # A sum over many like rows is rounded the same way each time, and that can hide the gain of a last small step.
        highest = (deviance / 2 + _penalty(coef, weights)) * (1 + 1e-15 * (100 + work.margins.size))
        assign(work.last, coef)
        length = 1.0
        while True:
            assign(coef, work.last)
            subtract(coef, -length, work.step)
            if _evaluate(rows, work, coef, weights) <= highest:
                break
            length /= 2
            if length < 1e-30:
                assign(coef, work.last)
                return Status.UNCONVERGED.value
        if work.deviance[0] < min(deviance, rows.saturated):
            return Status.SATURATED.value
    return Status.UNCONVERGED.value


@inlined
def _penalty(coef: Floats, weights: Floats) -> float:
    total = 0.0
    for j in range(coef.size):
        if coef[j] != 0.0:  # a zero's weight may be infinite
            total += weights[j] * abs(coef[j])
    return total


@kernel
def _evaluate(rows: SignedRows, work: LogisticWorkspace, coef: Floats, weights: Floats) -> float:
    """Find each row's margin, residual and variance, and the deviance. Return the objective."""
    assign(work.scratch, work.margins)
    fill(work.margins, 0.0)
    for j in range(coef.size):
        if coef[j] != 0.0:
            subtract(work.margins, -coef[j], rows.columns[j])
    loss = moved = shifted = information = 0.0
    for i in range(work.margins.size):
        margin = work.margins[i]
        odds = math.exp(-abs(margin))  # of the less likely class
        loss += rows.counts[i] * (math.log1p(odds) + max(-margin, 0.0))
        residual = rows.counts[i] * (odds if margin > 0.0 else 1.0) / (1.0 + odds)
        moved += (residual - work.residuals[i]) ** 2
        work.residuals[i] = residual
        work.variances[i] = rows.counts[i] * odds / (1.0 + odds) ** 2
        shifted += work.variances[i] * (margin - work.scratch[i]) ** 2
        information += work.variances[i]
    work.deviance[0] = 2.0 * loss
    work.drift[0] += math.sqrt(moved)
    work.age[0] += math.sqrt(shifted / (information + 1e-300))
    return loss + _penalty(coef, weights)


@kernel
def _choose_columns(
    problem: Problem, rows: SignedRows, work: LogisticWorkspace, weights: Floats, coef: Floats
) -> tuple[int, float]:
    """Step 1. List the support and the worst violators. Return their number, and the largest violation.

    A gradient moves by at most its column's norm times the drift, so most of those of the zeros need not be computed.
    """
    worst = worst_of_zeros = 0.0
    for j in range(coef.size):
        if coef[j] != 0.0 or not abs(work.gradient[j]) + rows.norms[j] * (work.drift[0] - work.stamps[j]) < weights[j]:
            work.gradient[j] = dot(work.residuals, rows.columns[j])
            work.stamps[j] = work.drift[0]
        if coef[j] != 0.0:
            worst = max(worst, abs(work.gradient[j] - math.copysign(weights[j], coef[j])))
        else:
            work.step[j] = absolute_gradient(work.gradient[j], problem.two_sided[j]) - weights[j]
            worst_of_zeros = max(worst_of_zeros, work.step[j])
    count = 0
    for j in range(coef.size):
        work.step_weights[j] = math.inf
        if coef[j] != 0.0 or work.step[j] > max(worst_of_zeros / 2, rows.slack):
            work.step_weights[j] = weights[j]
            work.moving[count] = j
            count += 1
    return count, max(worst, worst_of_zeros)


@spliced
def _find_step(
    problem: Problem, rows: SignedRows, work: LogisticWorkspace, moving: Integers, coef: Floats
) -> tuple[bool, bool]:
    """Steps 2 and 3, with Hb + gradient as the problem's Xᵀy. Say if the step is exact, and if it is not negligible."""
    is_stale = work.age[0] > _STALE
    for j in moving:
        is_stale |= problem.norms[j] == 0.0
    if is_stale:
        _form_hessian(problem, rows, work, moving, coef)
    for j in moving:
        problem.xty[j] = work.gradient[j]
        for k in moving:
            problem.xty[j] += problem.gram[j, k] * coef[k]
    work.lasso.drift[0] = math.inf
    is_exact = solve(problem, work.lasso, work.step_weights)
    active = work.lasso.active
    fill(work.step, 0.0)
    subtract(work.step, 1.0, coef)
    for i in range(support_size(active)):
        work.step[active.support[i]] += active.coefs[i]
    moves = False
    for j in moving:
        moves |= abs(work.step[j]) > _NEGLIGIBLE * abs(coef[j])
    return is_exact, moves


@kernel
def _form_hessian(problem: Problem, rows: SignedRows, work: LogisticWorkspace, moving: Integers, coef: Floats) -> None:
    """Write the Hessian of those columns as XᵀX, and factorise it on the support. Other columns get no norm."""
    active = work.lasso.active
    active.factor.size[0] = 0
    work.age[0] = 0.0
    fill(active.excluded, 0.0)
    fill(problem.norms, 0.0)
    for place in range(moving.size):
        j = moving[place]
        column = rows.columns[j]
        for i in range(column.size):
            work.scratch[i] = work.variances[i] * column[i]
        for k in moving[: place + 1]:
            problem.gram[j, k] = problem.gram[k, j] = dot(work.scratch, rows.columns[k])
        problem.gram[j, j] += 1e-200
        problem.norms[j] = math.sqrt(problem.gram[j, j])
        if coef[j] != 0.0:
            add_column(problem, active, j, math.copysign(1.0, coef[j]), 0.0, work.lasso.border)
