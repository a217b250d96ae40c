"""Moves with b and σ integrated out. They cross what the cheap moves cannot: collinear columns, and scales of V.

Each sweep draws an allowance of work, whatever the state. A move runs only if its cost is within the allowance, and
refuses any proposal whose cost is not. So it keeps the posterior, and costly states get it less often.
"""

import math

from numpy.random import Generator

from bayesnc.linalg.vectors import dot
from bayesnc.posterior.marginal import by_columns, draw_jointly, factor_cost, log_marginal, misfit
from bayesnc.posterior.state import Block, Chain, cross, list_members, log_hyperprior, prior_log_odds
from bayesnc.solver.lasso.active_set import append, leave, solve_lower
from bayesnc.support.jit.decorators import inlined, kernel, spliced

#: A column's draws and logarithms take about as long as this many multiplications.
_COLUMN_COST = 200.0
#: The most swaps that one sweep proposes.
_SWAPS = 16


@spliced
def update_collapsed(block: Block, chain: Chain, rng: Generator) -> None:
    """On average, each kind of move takes at most about as long as a pass over the columns."""
    allowance = len(block.columns) * (block.response.size + _COLUMN_COST) / (1.0 - rng.random())
    count = list_members(block, chain)
    if factor_cost(block, count) > allowance:
        return
    current = log_marginal(block, chain, chain.members[:count], 1.0)
    if by_columns(block, count):
        _swap(block, chain, rng)
        if _may_redraw(block, count, allowance):
            _redraw_membership(block, chain, allowance, rng)
        count = chain.active.size[0]
        for i in range(count):
            chain.members[i] = chain.active.members[i]
        current = log_marginal(block, chain, chain.members[:count], 1.0)
    draw_jointly(block, chain, chain.members[:count], rng)
    current = _rescale(block, chain, count, current, rng)
    if len(block.gram) == block.p:
        _resize(block, chain, current, allowance, rng)


@inlined
def _may_redraw(block: Block, count: int, allowance: float) -> bool:
    cost = len(block.gram) * count * (0.5 * count + 40.0)
    return by_columns(block, count) and max(cost, factor_cost(block, count)) <= allowance


@kernel
def _gain(block: Block, chain: Chain, column: int, scale: float) -> tuple[float, float, float]:
    """How much a column would add to log p(y | A, v); and its squared pivot and its element of the image."""
    active, size = chain.active, chain.active.size[0]
    for i in range(size):
        active.scratch[i] = cross(block, column, active.members[i])
    solve_lower(active, active.scratch)
    projection, before = active.scratch[:size], misfit(block, active, size)
    pivot = max(block.squares[column] - dot(projection, projection), 0.0) + 1.0 / scale
    image = (block.xty[column] - dot(projection, active.image)) / math.sqrt(pivot)
    after = max(before - image * image, block.floor)
    return -0.5 * math.log(pivot * scale) - 0.5 * block.n * math.log(after / before), pivot, image


@kernel
def _admit(chain: Chain, column: int, scale: float, pivot: float, image: float) -> None:
    """Add the column that `_gain` has just weighed."""
    chain.active.image[chain.active.size[0]], chain.scales[column], chain.coefs[column] = image, scale, 1.0
    append(chain.active, column, pivot)


@kernel
def _lift(chain: Chain, position: int) -> None:
    """Remove a member. Until the next joint draw, chain.coefs only says which columns are members."""
    chain.coefs[chain.active.members[position]] = 0.0
    leave(chain.active, position)


@kernel
def _swap(block: Block, chain: Chain, rng: Generator) -> None:
    """Offer a member's effect, with its v, to a correlated column. The two must be each other's neighbours."""
    count, choices = chain.active.size[0], block.neighbours.shape[1]
    for _ in range(min(count, _SWAPS) if choices else 0):
        position = int(count * rng.random())
        old = chain.active.members[position]
        if old >= len(block.gram):
            continue
        new, mutual = block.neighbours[old, int(choices * rng.random())], False
        for other in block.neighbours[new]:
            mutual |= other == old
        if not mutual or chain.coefs[new] != 0.0:
            continue
        _lift(chain, position)
        scale = chain.scales[old]
        offered = _gain(block, chain, new, scale)[0]
        held, pivot, image = _gain(block, chain, old, scale)
        if offered - held > -rng.standard_exponential():
            old = new
            _, pivot, image = _gain(block, chain, new, scale)
        _admit(chain, old, scale, pivot, image)


@kernel
def _redraw_membership(block: Block, chain: Chain, allowance: float, rng: Generator) -> None:
    """Draw whether each column is a member, given the others. One that is not takes its v from the prior."""
    active, slab, log_odds = chain.active, math.exp(chain.log_slab[0]), prior_log_odds(chain)
    for column in range(len(block.gram)):
        scale = slab * rng.standard_exponential()
        if chain.coefs[column] != 0.0:
            scale, position = chain.scales[column], 0
            while active.members[position] != column:
                position += 1
            _lift(chain, position)
        if _may_redraw(block, active.size[0] + 1, allowance):
            gain, pivot, image = _gain(block, chain, column, scale)
            if rng.random() * (1.0 + math.exp(-gain - log_odds)) < 1.0:
                _admit(chain, column, scale, pivot, image)


@kernel
def _rescale(block: Block, chain: Chain, count: int, current: float, rng: Generator) -> float:
    """Metropolis for one factor on V and every v. Return the log marginal of the state that results."""
    step, members = _any_step(0.3, 3.0, rng), chain.members[:count]
    before = log_hyperprior(block, chain.log_share[0], chain.log_slab[0])
    after = log_hyperprior(block, chain.log_share[0], chain.log_slab[0] + step)
    proposed = log_marginal(block, chain, members, math.exp(step))
    if not proposed - current + after - before > -rng.standard_exponential():
        return current
    _stretch(block, chain, step)
    draw_jointly(block, chain, members, rng)
    return proposed


@kernel
def _resize(block: Block, chain: Chain, current: float, allowance: float, rng: Generator) -> None:
    """Metropolis for π, with πV fixed. It frees the model's size where the data cannot tell sparse from dense.

    A column is a member if its uniform variable is below π. Those variables and each v/V stay as they are, so
    members leave or join at random, and only the likelihood and the bounds of the prior are in the ratio.
    """
    step = _any_step(0.05, 1.0, rng)
    if log_hyperprior(block, chain.log_share[0] + step, chain.log_slab[0] - step) == -math.inf:
        return
    staying, count = math.exp(step), 0
    joining = math.expm1(step) / math.expm1(-chain.log_share[0])
    for column in range(block.p):
        member = chain.coefs[column] != 0.0
        if rng.random() < (staying if member else joining):
            if not member:
                chain.scales[column] = math.exp(chain.log_slab[0]) * rng.standard_exponential()
            chain.proposed[count] = column
            count += 1
    if factor_cost(block, count) > allowance:
        return
    if log_marginal(block, chain, chain.proposed[:count], math.exp(-step)) - current > -rng.standard_exponential():
        chain.log_share[0] += step
        _stretch(block, chain, -step)
        draw_jointly(block, chain, chain.proposed[:count], rng)


@inlined
def _stretch(block: Block, chain: Chain, step: float) -> None:
    chain.log_slab[0] += step
    factor = math.exp(step)
    for column in range(len(block.columns)):
        chain.scales[column] *= factor


@inlined
def _any_step(least: float, most: float, rng: Generator) -> float:
    """A normal step of random width, so that no width has to be tuned."""
    return least * (most / least) ** rng.random() * rng.standard_normal()
