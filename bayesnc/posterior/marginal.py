"""The likelihood with b and σ integrated out, and the joint draw of them that its factor gives.

For k non-zero columns A and m rows, it is computed in the smaller of two spaces. With P = X_AᵀX_A + diag(1/v),

    log p(y | A, v) = -½ log det P - ½ Σ log v - (n/2) log(yᵀy - yᵀX_A P⁻¹ X_Aᵀy);

and with C = I + X_A diag(v) X_Aᵀ, it is -½ log det C - (n/2) log(yᵀC⁻¹y).
"""

import math

from numpy.random import Generator

from bayesnc.linalg.vectors import assign, dot, fill, subtract, subtract_tails
from bayesnc.posterior.state import LARGEST_FACTOR, Block, Chain, cross
from bayesnc.solver.lasso.active_set import ActiveSet, solve_lower, solve_upper
from bayesnc.support.arrays import Integers
from bayesnc.support.jit.decorators import inlined, kernel


@inlined
def by_columns(block: Block, count: int) -> bool:
    """Is the factor that of P?"""
    return count <= block.response.size


@inlined
def factor_cost(block: Block, count: int) -> float:
    """About how many multiplications' time `log_marginal` takes. A short row costs more than its length."""
    size = min(count, block.response.size)
    if size > LARGEST_FACTOR:
        return math.inf
    return size * size * (size / 6.0 + 12.0 + (0.0 if by_columns(block, count) else 0.5 * count))


@kernel
def log_marginal(block: Block, chain: Chain, members: Integers, stretch: float) -> float:
    """log p(y | A, stretch · v), up to a constant. It leaves its factor in chain.active."""
    active, total = chain.active, 0.0
    size = active.size[0] = min(members.size, block.response.size)
    if by_columns(block, members.size):
        for i in range(size):
            column = active.members[i] = members[i]
            for other in range(i, size):
                active.factor[i, other] = cross(block, column, members[other])
            ridge = 1.0 / (stretch * chain.scales[column])
            total -= math.log(_factor_row(active, i, ridge) / ridge)
            active.image[i] = block.xty[column]
    else:
        for i in range(size):
            for place in range(members.size):
                active.scores[place] = -stretch * chain.scales[members[place]] * block.columns[members[place], i]
            fill(active.factor[i][i:size], 0.0)
            subtract_tails(active.factor[i][i:size], block.columns, i, members, active.scores)
            total -= math.log(_factor_row(active, i, 1.0))
        assign(active.image[:size], block.response)
    solve_lower(active, active.image)
    return 0.5 * (total - block.n * math.log(misfit(block, active, members.size)))


@inlined
def _factor_row(active: ActiveSet, i: int, ridge: float) -> float:
    """Turn row i of a semidefinite matrix into that of the factor of it plus a ridge. Return the squared pivot."""
    row = active.factor[i][i : active.size[0]]
    for above in range(i):
        active.rows[above], active.scratch[above] = above, active.factor[above, i]
    subtract_tails(row, active.factor, i, active.rows[:i], active.scratch)
    pivot = row[0] = max(row[0], 0.0) + ridge
    reciprocal = active.reciprocals[i] = 1.0 / math.sqrt(pivot)
    for j in range(row.size):
        row[j] *= reciprocal
    return pivot


@inlined
def misfit(block: Block, active: ActiveSet, count: int) -> float:
    """The argument of the last logarithm above, from the present factor."""
    explained = dot(active.image[: active.size[0]], active.image)
    return block.floor + (max(block.yty - explained, 0.0) if by_columns(block, count) else explained)


@kernel
def draw_jointly(block: Block, chain: Chain, members: Integers, rng: Generator) -> None:
    """Draw σ², and then all of b, given A and v. The factor must be theirs."""
    active, size = chain.active, chain.active.size[0]
    chain.variance[0] = 0.5 * misfit(block, active, members.size) / rng.standard_gamma(0.5 * block.n)
    sd = math.sqrt(chain.variance[0])
    fill(chain.coefs[: len(block.columns)], 0.0)
    for i in range(size):
        active.target[i] = sd * rng.standard_normal()
    if by_columns(block, members.size):
        subtract(active.target[:size], -1.0, active.image)
        solve_upper(active, active.target)
        for i in range(size):
            chain.coefs[members[i]] = active.target[i]
        return
    # Bhattacharya, Chakraborty and Mallick (2016): draw b and the noise from their priors, and correct b.
    subtract(active.target[:size], -1.0, block.response)
    for j in members:
        chain.coefs[j] = sd * math.sqrt(chain.scales[j]) * rng.standard_normal()
        subtract(active.target[:size], chain.coefs[j], block.columns[j])
    solve_lower(active, active.target)
    solve_upper(active, active.target)
    for j in members:
        chain.coefs[j] += chain.scales[j] * dot(block.columns[j], active.target)
