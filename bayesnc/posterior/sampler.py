"""Run the chains until what is reported has converged."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from bayesnc.posterior.chains.chain import Chain, Stretch
from bayesnc.posterior.chains.planning import first_plan, revised
from bayesnc.posterior.chains.target import Target
from bayesnc.posterior.contrasts import Categories
from bayesnc.posterior.diagnostics import Diagnostics
from bayesnc.posterior.likelihoods.base import Likelihood
from bayesnc.posterior.moves.metropolis import Move
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.summary import summarise
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import whole_number
from bayesnc.support.threads import each

MAX_SWEEPS = 50_000
#: Chains start at modes, so little is discarded at first. As they grow, up to this share of their length is.
_WARM_UP = 200
_DISCARDED = 0.1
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


def sample(
    likelihood: Likelihood, categories: Categories, starts: Floats, settings: Sampling, watch: Watch | None = None
) -> Posterior:
    """Sample the posterior, with a chain from each start. `watch` hears of its progress."""
    view = likelihood.view
    *seeds, last_seed = np.random.SeedSequence(settings.seed).spawn(settings.chains + 1)
    wanted = max(_FIRST_DRAWS // settings.chains, 100)
    exact = [likelihood.without_chains(wanted, np.random.default_rng(seed)) for seed in seeds]
    if exact[0] is not None:
        zeros = sparse.csr_array((wanted, view.matrix.p))
        unmoved = np.zeros((3, 0)), np.zeros((len(Move), 2))
        stretches = [
            [Stretch(range(1, wanted + 1), np.arange(wanted), zeros, one, *unmoved)] for one in exact if one is not None
        ]
        return summarise(likelihood, np.zeros(0, np.int64), stretches, categories, last_seed)
    target = Target(likelihood, starts)
    running = [Chain(target, start, np.random.default_rng(seed)) for start, seed in zip(starts, seeds, strict=True)]
    chains: list[list[Stretch]] = [[] for _ in running]
    done = min(_WARM_UP, settings.max_sweeps // 2)
    every = 1
    latest = None
    plan = first_plan(target)
    for step in filter(None, (done // 2, done - done // 2)):
        new = each(partial(Chain.run, plan=plan, sweeps=step, every=done), running, view.matrix.threads)
        plan = revised(plan, target, running, new)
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
        posterior = summarise(likelihood, target.anchors, chains, categories, last_seed)
        if posterior.diagnostics.converged or done == settings.max_sweeps:
            return posterior.compact()
        latest = posterior.diagnostics
        wanted = math.ceil(done * latest.growth)
        plan = revised(plan, target, running, new)


def _too_many(chains: list[list[Stretch]]) -> bool:
    draws, nonzeros = np.sum([(one.recorded.size, one.coefs.nnz) for chain in chains for one in chain], axis=0)
    crowded = draws > _MOST_DRAWS or (nonzeros > _MOST_NONZEROS and 2 * draws > _MOST_DRAWS)
    return bool(crowded and draws > 100 * len(chains))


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
