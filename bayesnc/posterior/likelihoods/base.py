"""What the sampler asks of a likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from bayesnc.posterior.diagnostics import MAX_SWEEPS
from bayesnc.posterior.draws import LinearDraws
from bayesnc.posterior.moves.sweep import Plan, SweepWorkspace
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.state import Block, ChainState, Record
from bayesnc.solver.data import Data
from bayesnc.solver.linalg.view import View
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import listing


class Job(NamedTuple):
    """Some sweeps of one chain, and where their results go."""

    state: ChainState
    work: SweepWorkspace
    plan: Plan
    sums: Floats
    record: Record
    first: int
    last: int
    every: int  #: a draw is recorded when the sweep's number is a multiple of this


class Flat(NamedTuple):
    """Draws of the coefficients with flat priors, in the solver's units, less what the standardizer gives for b."""

    intercepts: Floats
    unpenalized: Floats  #: a row for each draw
    is_centred: bool  #: their means are known to be zero


class SparseFit(NamedTuple):
    """A sparse fit, at which a chain might start."""

    columns: Integers
    coefs: Floats  #: of those columns, in the sampler's units
    deviance: float  #: -2 log likelihood, up to a constant


#: Runs some sweeps of one chain, and returns the block as the moves last saw it.
Sweeper = Callable[[Block, Job, Generator], Block]


class Likelihood(ABC):
    """The law of y given Xb, for a view of the data whose columns have unit variance."""

    extra_scalars = 0  #: how many numbers of its own are recorded with each draw
    largest_log_x = np.inf  #: where the prior of x = pπV is cut off

    def __init__(self, view: View, prior: SupportPrior | None = None) -> None:
        self.view = view
        self.sampled = view  #: the same rows, in the units of the coefficients that are sampled
        self.prior = prior or SupportPrior()
        unpenalized = np.linalg.matrix_rank(view.unpenalized_columns) if view.standardizer.unpenalized.size else 0
        #: The rank of the intercept and the unpenalised columns.
        self.flat_rank = int(view.standardizer.has_intercept) + int(unpenalized)

    @abstractmethod
    def block(self, anchors: Integers) -> Block:
        """The anchors as the moves take them, with no subsampling."""

    def _block_of(self, anchors: Integers, columns: Floats, **own: Any) -> Block:
        """Make the block of those columns, from the fields that are the likelihood's `own`, and the prior's."""
        own |= self.prior.in_block(self.sampled.standardizer.usable, anchors)
        n = max(float(self.view.n - self.flat_rank), 1.0)
        return Block(n=n, columns=columns, largest_log_x=self.largest_log_x, anchors=anchors.size, **own)

    @abstractmethod
    def candidates(self, data: Data, barred: tuple[int, ...]) -> Iterator[SparseFit]:
        """Ever larger fits without those columns, from the empty one on. `data` is what the view was made of."""

    @abstractmethod
    def residuals(self, columns: Integers, coefs: Floats) -> Floats:
        """y less its mean under each row of coefficients, weighted as the view's rows are."""

    @abstractmethod
    def sweeper(self) -> Sweeper:
        """Return what runs a new chain's sweeps. Before each, it gives the moves the working response and weights."""

    @abstractmethod
    def flat_draws(self, scalars: Floats, rng: Generator) -> Flat:
        """Return draws of the coefficients with flat priors, from what was recorded with the other draws."""

    @abstractmethod
    def draws(self, coefs: sparse.csr_array, intercepts: Floats, scalars: Floats) -> LinearDraws:
        """Join draws of coefficients, in the data's own units, with the law that turns them into predictions."""

    @abstractmethod
    def cautions(self, posterior: Posterior, names: Sequence[str]) -> list[str]:
        """Say where the data do not suit this likelihood, in words for the user."""

    def without_chains(self, count: int, rng: Generator) -> Floats | None:
        """Draw the scalars directly, if no coefficient can be other than zero and the rest has a closed form."""
        return None


# What a user must be told before trusting a posterior: in Python as warnings, and by `fit` in the same words.

#: A fit is slow beyond this many sweeps, and a model is dense beyond this many effects.
_SLOW = 2000
_DENSE = 50


#: A Monte Carlo error of this share of the fitted values' posterior sd adds only 4% to their variance.
_SETTLED = 0.2


def unconverged(posterior: Posterior, names: Sequence[str], option: str) -> str:
    """Word the warning for chains that have not converged.

    `option` sets the most sweeps, once a number is put after it.
    """
    said = f"the chains have not converged in {posterior.sweeps:,} sweeps, with {posterior.diagnostics.in_words()}"
    longer = f"try {option}{4 * max(posterior.sweeps, MAX_SWEEPS * posterior.gave_up)}"
    if posterior.gave_up:
        said += f". They stopped, since at that pace {MAX_SWEEPS:,} sweeps would not be enough"
    if (error := posterior.prediction_error) > 0:
        trust = "can be used, but the coefficients" if error <= _SETTLED else "are rough, and the coefficients"
        said += f". Their fitted values have a Monte Carlo error of {error:.0%} of their posterior standard deviation"
        said += f", so predictions {trust}, intervals and selection cannot be trusted"
    if not posterior.disputed:
        return f"{said}: {longer}, or leave out nearly collinear columns"
    columns = listing((repr(str(names[j])) for j in posterior.disputed), 20)
    return f"{said}. The chains disagree on {columns}, which may be rival explanations: {longer}, or leave one out"


def quicker(posterior: Posterior, likelihood: Likelihood, option: str) -> list[str]:
    """Advice for a fit that dense models made slow. `option` sets the expected effects to 10."""
    sizes = np.quantile(posterior.sizes, [0.1, 0.9])
    is_slow = posterior.sweeps > _SLOW or not posterior.diagnostics.converged
    wanders = sizes[1] > max(_DENSE, 3 * sizes[0])
    return [
        f"the chains were slow, as they wandered between models of {sizes[0]:.0f} and {sizes[1]:.0f} effects. If you "
        f"expect only a few, say so with {option}: it is quicker, and gives sharper inclusion probabilities"
    ] * bool(is_slow and wanders and likelihood.prior.expected_effects is None)


def cautions(posterior: Posterior, likelihood: Likelihood, names: Sequence[str]) -> list[str]:
    """The faults that a longer run would not mend."""
    found = []
    if posterior.unidentified:
        columns = listing((repr(str(names[j])) for j in posterior.unidentified), 20)
        found.append(
            f"the unpenalised columns {columns} are collinear or constant, so the data cannot tell their effects "
            "apart. They get no interval, and are not selected: leave one out"
        )
    return found + likelihood.cautions(posterior, names)
