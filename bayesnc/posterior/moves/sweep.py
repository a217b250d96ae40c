"""One sweep of a chain: the cheap moves, and then the collapsed ones that its budget allows.

The collapsed moves integrate b and σ out, and so they cross what the cheap ones cannot: collinear columns, and scales
of V. But their cost grows as k³. To run a move only when k is small would bias the chain, if the move could make k
large and then not be run to bring it back. So each sweep first draws a budget B, independently of the state, and:

- a move runs only from a state whose cost is at most B;
- it refuses any proposal whose cost is above B.

For a given B, the move then keeps the posterior restricted to the affordable states, and leaves every other state as it
is. So it keeps the whole posterior. A mixture over B of such moves does too. B is the plan's effort, times the cost of
a pass over the columns, over a uniform draw. At an effort of 1, a move that costs c passes runs in one sweep out of c.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesnc.posterior.marginal import (
    Marginal,
    draw_jointly,
    factor_cost,
    factorise,
    forget_kernel,
    form_partials,
    partials_cost,
)
from bayesnc.posterior.moves.cheap import interweave, update_columns, update_hyperparameters
from bayesnc.posterior.moves.collapsed import jump, redraw_membership, relocate, rescale, resize
from bayesnc.posterior.state import Block, ChainState, Move, find_support, refresh_residual
from bayesnc.solver.linalg.partials import Partials
from bayesnc.support.arrays import Floats
from bayesnc.support.jit.decorators import spliced

#: A column's draws and logarithms take about as long as this many multiplications.
_COLUMN_COST = 300.0


class Plan(NamedTuple):
    """How a sweep spends its time. The sampler revises it between segments, and no plan changes the posterior."""

    selection_effort: float  #: for `membership` and `relocate`
    scale_effort: float  #: for each factorisation of `rescale`, `resize` and `jump`
    pairs: np.ndarray  #: for `jump`
    repeats: np.ndarray  #: for each move, how often it is made in a sweep


class SweepWorkspace(NamedTuple):
    """What the collapsed moves work in."""

    marginal: Marginal
    partials: Partials


@spliced
def sweep(block: Block, state: ChainState, work: SweepWorkspace, plan: Plan, sums: Floats, rng: Generator) -> None:
    """Make one sweep of a chain, and add each anchor's conditional mean and probabilities to `sums`."""
    refresh_residual(block, state)
    for _ in range(plan.repeats[Move.COLUMNS.value]):
        update_columns(block, state, sums, rng)
    for _ in range(plan.repeats[Move.HYPERPARAMETERS.value]):
        update_hyperparameters(block, state, rng)
    if plan.repeats[Move.INTERWEAVE.value]:
        interweave(block, state, rng)
    marginal = work.marginal
    one_pass = len(block.columns) * (block.response.size + _COLUMN_COST) + block.overhead

    budget = plan.selection_effort * one_pass / (1.0 - rng.random())
    support = find_support(block, state)
    if partials_cost(block, work.partials, support.size) <= budget:
        factorise(block, marginal, support, state.relative, state.log_slab[0])
        form_partials(block, marginal, work.partials)
        for _ in range(plan.repeats[Move.MEMBERSHIP.value]):
            redraw_membership(block, state, marginal, work.partials, budget, rng)
        for _ in range(min(plan.repeats[Move.RELOCATE.value], 2 * marginal.size[0])):
            relocate(block, state, marginal, work.partials, rng)
        draw_jointly(block, state, marginal, rng)

    budget = plan.scale_effort * one_pass / (1.0 - rng.random())
    support = find_support(block, state)
    if factor_cost(block, support.size) <= budget:
        forget_kernel(block, marginal)
        current = factorise(block, marginal, support, state.relative, state.log_slab[0])
        for _ in range(plan.repeats[Move.JUMP.value] if len(plan.pairs) else 0):
            current = jump(block, state, marginal, plan.pairs, current, budget, rng)
        for _ in range(plan.repeats[Move.RESCALE.value]):
            current = rescale(block, state, marginal, current, rng)
        for _ in range(plan.repeats[Move.RESIZE.value] if block.inverse_sampling_rate == 1.0 else 0):
            current = resize(block, state, marginal, current, budget, rng)
        factorise(block, marginal, find_support(block, state), state.relative, state.log_slab[0])
        draw_jointly(block, state, marginal, rng)
