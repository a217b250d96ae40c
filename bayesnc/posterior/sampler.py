"""Run the chains until what is reported has converged."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from bayesnc.posterior.chain import Chain, Segment, first_plan, revised
from bayesnc.posterior.diagnostics import FEWEST_EFFECTIVE, Budget
from bayesnc.posterior.draws import Categories
from bayesnc.posterior.likelihoods.base import Likelihood
from bayesnc.posterior.likelihoods.logistic import LogisticLikelihood
from bayesnc.posterior.likelihoods.normal import NormalLikelihood
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.state import Move
from bayesnc.posterior.summarising import summarise
from bayesnc.posterior.target import Target, far_apart
from bayesnc.solver.data import Data
from bayesnc.support.arrays import Floats
from bayesnc.support.clock import Progress
from bayesnc.support.errors import whole_number
from bayesnc.support.machine import each

#: Chains start at modes, so little is discarded at first. As they grow, up to this share of their length is.
_WARM_UP = 200
_DISCARDED = 0.1
#: Convergence is first judged on this many draws from all the chains together.
_FIRST_DRAWS = 2000
#: Draws are thinned to at most this many in all; and further, to no fewer than a quarter, to fit this many non-zeros.
_MOST_DRAWS = 6000
_MOST_NONZEROS = 5_000_000
#: Draws are thinned and discarded, and threads can be stopped, after at most this many sweeps.
_LONGEST_SEGMENT = 500


@dataclass(frozen=True)
class Sampling:
    """How long to sample, and from which seed."""

    chains: int = 4
    max_sweeps: int | None = None  #: see `Budget`
    seed: int = 0

    def __post_init__(self) -> None:
        whole_number("chains", self.chains, 1, 1000)
        if self.max_sweeps is not None:
            whole_number("max_sweeps", self.max_sweeps, 1)


def sample(
    likelihood: Likelihood, categories: Categories, starts: Floats, settings: Sampling, watch: Progress | None = None
) -> Posterior:
    """Sample the posterior, with a chain from each start. `watch` is told the sweeps done and foreseen."""
    *seeds, last_seed = np.random.SeedSequence(settings.seed).spawn(settings.chains + 1)
    wanted = max(_FIRST_DRAWS // settings.chains, 100)
    if exact := _without_chains(likelihood, wanted, seeds):
        return summarise(likelihood, np.zeros(0, np.int64), exact, categories, last_seed)
    chains = _Chains(Target(likelihood, starts), starts, seeds)
    budget = Budget(settings.max_sweeps)
    chains.warm_up(min(_WARM_UP, budget.most // 2))
    needed = 0
    while True:
        goal = min(chains.sweeps + wanted, budget.most)
        while chains.sweeps < goal:
            chains.extend(min(goal - chains.sweeps, _LONGEST_SEGMENT))
            if watch is not None:
                watch(chains.sweeps, max(goal, needed))
        posterior = summarise(likelihood, chains.target.anchors, chains.kept, categories, last_seed)
        latest = posterior.diagnostics
        if budget.ends(chains.sweeps, latest):
            return replace(posterior, gave_up=not latest.converged and chains.sweeps < budget.most).compact()
        wanted = math.ceil(chains.sweeps * latest.growth)
        needed = int(np.fmin(chains.sweeps * FEWEST_EFFECTIVE / latest.effective_draws, budget.most))
        chains.replan()


class _Chains:
    """All the chains, in step, with the draws that are kept of them."""

    def __init__(self, target: Target, starts: Floats, seeds: list[np.random.SeedSequence]) -> None:
        self.target = target
        self.sweeps = 0
        self.kept: list[list[Segment]] = [[] for _ in seeds]
        self._chains = [Chain(target, *start) for start in zip(starts, map(np.random.default_rng, seeds), strict=True)]
        self._plan = first_plan(target)
        self._every = 1  #: a draw is kept after every so many sweeps

    def warm_up(self, sweeps: int) -> None:
        """Keep nothing, and revise the plan after each half."""
        for half in filter(None, (sweeps // 2, sweeps - sweeps // 2)):
            self._run(half, every=sweeps)
            self.replan()

    def extend(self, sweeps: int) -> None:
        """Keep a further segment of each chain. Discard the earliest, and thin the rest, as the chains grow."""
        self._run(sweeps, self._every)
        self.kept = [
            [segment for segment in (*segments, new) if segment.sweeps[-1] > _DISCARDED * self.sweeps]
            for segments, new in zip(self.kept, self._latest, strict=True)
        ]
        while _too_many(self.kept):
            self._every *= 2
            self.kept = [[segment.thinned(self._every) for segment in segments] for segments in self.kept]

    def replan(self) -> None:
        """Revise the plan, from what the chains did in their last segments."""
        self._plan = revised(self._plan, self.target, self._chains, self._latest)

    def _run(self, sweeps: int, every: int) -> None:
        run = partial(Chain.run, plan=self._plan, sweeps=sweeps, every=every)
        self._latest = each(run, self._chains, self.target.view.matrix.threads)
        self.sweeps += sweeps


def _without_chains(likelihood: Likelihood, count: int, seeds: list[np.random.SeedSequence]) -> list[list[Segment]]:
    """Independent draws in the place of each chain, if the posterior has a closed form."""
    exact = (likelihood.without_chains(count, np.random.default_rng(seed)) for seed in seeds)
    zeros = sparse.csr_array((count, likelihood.view.matrix.p))
    unmoved = np.zeros((3, 0)), np.zeros((len(Move), 3))
    sweeps = range(1, count + 1), np.arange(count)
    return [[Segment(*sweeps, zeros, scalars, *unmoved)] for scalars in exact if scalars is not None]


def _too_many(chains: list[list[Segment]]) -> bool:
    draws, nonzeros = np.sum([(own.recorded.size, own.coefs.nnz) for chain in chains for own in chain], axis=0)
    crowded = draws > _MOST_DRAWS or (nonzeros > _MOST_NONZEROS and 2 * draws > _MOST_DRAWS)
    return bool(crowded and draws > 100 * len(chains))


#: Up to this many cells, rows are put in a standard order and their repeats merged.
_SMALL = 2**18


def fit_posterior(
    data: Data, settings: Sampling, watch: Progress | None = None, prior: SupportPrior | None = None
) -> tuple[Posterior, Likelihood]:
    """Sample, and also give the likelihood, which has the standardised data. `data.scaling` must standardise."""
    assert data.scaling is not None
    scaling = replace(data.scaling, held=prior.left_out(data.scaling.unpenalized) if prior else ())
    data = replace(_canonical(data), scaling=scaling)
    kind = LogisticLikelihood if data.has_classes else NormalLikelihood
    likelihood = kind(data.views()[0], prior)
    starts = far_apart(data, likelihood, settings.chains)
    return sample(likelihood, scaling.categories, starts, settings, watch), likelihood


def _canonical(data: Data) -> Data:
    """Sort a small table's rows, and merge their repeats.

    Then not even Monte Carlo error tells a weight from repeated rows, or one order from another.
    """
    if data.X.shape[0] * data.X.shape[1] > _SMALL:
        return data
    table = np.column_stack([data.y, data.X.toarray() if sparse.issparse(data.X) else data.X])
    weights = data.row_weights
    table, weights = table[weights > 0], weights[weights > 0]
    order = np.lexsort(table.T[::-1]) if np.unique(table[:, 0]).size < len(table) else np.argsort(table[:, 0])
    table, weights = table[order], weights[order]
    firsts = np.flatnonzero(np.append(True, (table[1:] != table[:-1]).any(axis=1)))
    return replace(data, X=table[firsts, 1:], y=table[firsts, 0], weights=np.add.reduceat(weights, firsts))
