"""Run the chains until what is reported has converged."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from bayesnc.linalg.scaling import Scaling
from bayesnc.linalg.view import View
from bayesnc.posterior.chains.chain import Chain, Stretch
from bayesnc.posterior.chains.planning import first_plan, revised
from bayesnc.posterior.chains.target import Target
from bayesnc.posterior.diagnostics import FEWEST_EFFECTIVE, LARGEST_R_HAT, Diagnostics
from bayesnc.posterior.moves.metropolis import Move
from bayesnc.posterior.summary import Posterior, summarise
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, whole_number
from bayesnc.support.threads import each

MAX_SWEEPS = 50_000
#: Chains start at modes, so little is discarded at first. As they grow, up to this share of their length is.
_WARM_UP = 200
_DISCARDED = 0.2
#: Convergence is first judged on this many draws from all the chains together.
_FIRST_DRAWS = 2000
#: Draws are thinned to at most this many in all; and further, to no fewer than a quarter, to fit this many non-zeros.
_MOST_DRAWS = 6000
_MOST_NONZEROS = 5_000_000
#: Draws are thinned and discarded, and threads can be stopped, after at most this many sweeps.
_LONGEST_STRETCH = 500
#: The seconds between two reports of progress.
_QUIET = 5.0


#: Is told the sweeps so far, and the last diagnostics.
Watch = Callable[[int, Diagnostics | None], None]


@dataclass(frozen=True)
class Sampling:
    """How long to sample, and from which seed."""

    chains: int = 4
    max_sweeps: int = MAX_SWEEPS
    seed: int = 0

    def __post_init__(self) -> None:
        whole_number("chains", self.chains, 1, 1000)
        whole_number("max_sweeps", self.max_sweeps, 1)


def sample(view: View, scaling: Scaling, starts: Floats, settings: Sampling, watch: Watch | None = None) -> Posterior:
    """Sample the posterior of a standardised view, with a chain from each start. `watch` hears of its progress."""
    spent = int(scaling.intercept) + (
        np.linalg.matrix_rank(view.unpenalized_columns) if view.standardizer.unpenalized.size else 0
    )
    if view.n - spent < 2:
        raise InputError(
            f"the posterior needs at least {spent + 2} rows, to learn the noise beside the intercept and any "
            f"unpenalised columns, and n_samples={view.n:g}"
        )
    *seeds, last_seed = np.random.SeedSequence(settings.seed).spawn(settings.chains + 1)
    if not (view.standardizer.y_varies and view.standardizer.usable.any()):
        return _without_columns(view, scaling, view.n - spent, settings.chains, last_seed)
    target = Target(view, view.n - spent, starts)
    running = [Chain(target, start, np.random.default_rng(seed)) for start, seed in zip(starts, seeds, strict=True)]
    chains: list[list[Stretch]] = [[] for _ in running]
    done = min(_WARM_UP, settings.max_sweeps // 2)
    every = 1
    latest = None
    plan = first_plan(target)
    for step in filter(None, (done // 2, done - done // 2)):
        new = each(partial(Chain.run, plan=plan, sweeps=step, every=done), running, view.matrix.threads)
        plan = revised(plan, target, running, new)
    wanted = max(_FIRST_DRAWS // settings.chains, 100)
    while True:
        goal = min(done + wanted, settings.max_sweeps)
        while done < goal:
            step = min(goal - done, _LONGEST_STRETCH)
            new = each(partial(Chain.run, plan=plan, sweeps=step, every=every), running, view.matrix.threads)
            done += step
            if watch is not None:
                watch(done, latest)
            chains = [
                [one for one in (*chain, stretch) if one.sweeps[-1] > _DISCARDED * done]
                for chain, stretch in zip(chains, new, strict=True)
            ]
            while _too_many(chains):
                every *= 2
                chains = [[one.thinned(every) for one in chain] for chain in chains]
        posterior = summarise(target, chains, scaling, last_seed)
        if posterior.diagnostics.converged or done == settings.max_sweeps:
            return posterior.compact()
        latest = posterior.diagnostics
        wanted = math.ceil(done * _growth(posterior))
        plan = revised(plan, target, running, new)


def _too_many(chains: list[list[Stretch]]) -> bool:
    draws, nonzeros = np.sum([(one.recorded.size, one.coefs.nnz) for chain in chains for one in chain], axis=0)
    crowded = draws > _MOST_DRAWS or (nonzeros > _MOST_NONZEROS and 2 * draws > _MOST_DRAWS)
    return bool(crowded and draws > 100 * len(chains))


def _growth(posterior: Posterior) -> float:
    """The share of their length to add to the chains: a little more than seems to be needed, within bounds."""
    r_hat, effective = posterior.diagnostics
    return min(max(1.15 * FEWEST_EFFECTIVE / effective - 1.0, 0.2), 1.0) if r_hat <= LARGEST_R_HAT else 0.6


def _without_columns(view: View, scaling: Scaling, n: float, chains: int, seed: np.random.SeedSequence) -> Posterior:
    """With y constant, or no penalised column that varies, b is zero and σ² is inverse gamma: no chain is needed."""
    count = max(_FIRST_DRAWS // chains, 100)
    rng = np.random.default_rng(seed.spawn(1)[0])
    view = replace(view, standardizer=replace(view.standardizer, inverse_scale=np.zeros(view.matrix.p)))
    target = Target(view, n, np.zeros((1, view.matrix.p)))
    stretches = []
    tally = np.zeros((len(Move), 2))
    for _ in range(chains):
        scalars = np.zeros((count, 3))
        scalars[:, 0] = np.sqrt(target.block.yty / rng.chisquare(n, count))
        coefs = sparse.csr_array((count, view.matrix.p))
        stretches.append([Stretch(range(1, count + 1), np.arange(count), coefs, scalars, np.zeros((3, 0)), tally)])
    return summarise(target, stretches, scaling, seed)


def reporting(say: Callable[[str], object], after: float = _QUIET) -> Watch:
    """Put a fit's progress into words: first after so many seconds, and then every few."""
    due = time.monotonic() + after

    def watch(sweeps: int, latest: Diagnostics | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _QUIET
            judged = f"; at the last check, {latest.in_words()}" if latest else ""
            say(f"sampling: {sweeps:,} sweeps of each chain so far{judged}")

    return watch
