"""What is kept of a posterior, in the data's own units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np
from scipy import sparse

from bayesnc._released import pickled_at_top_level, with_current_fields
from bayesnc.posterior.diagnostics import Diagnostics, diagnose
from bayesnc.posterior.draws import Categories, LinearDraws, contrasted
from bayesnc.support.arrays import Floats

#: A column is selected if its coefficient has one sign with this probability.
SELECTED = 0.9
#: What is kept of the draws has at most about this many non-zeros, but at least this many draws.
_KEPT_NONZEROS = 1_000_000
_KEPT_DRAWS = 1000
Law = TypeVar("Law", bound=LinearDraws)


@pickled_at_top_level
@dataclass(frozen=True)
class Posterior(Generic[Law]):
    """The draws of all the chains, with their means, probabilities and diagnostics.

    Draws and means are of the model's own coefficients, and predict. `reported` has those that are shown.
    """

    draws: Law
    chains: int
    sweeps: int  #: of each chain, warm-up included
    coef: Floats
    intercept: float
    inclusion: Floats  #: for a level, that it differs from the reference. So too the next
    sign_probability: Floats
    log_prior_inclusion: Floats  #: log π of each draw
    diagnostics: Diagnostics  #: of σ, the fitted values, the flat coefficients and those that any chain selects
    categories: Categories = ()
    unidentified: tuple[int, ...] = ()
    disputed: tuple[int, ...] = ()  #: the columns on which the chains disagree
    acceptance: tuple[tuple[str, float], ...] = ()  #: for each move that was tried, the share that was accepted
    near_bound: float = 0.0  #: the share of the draws in which x = pπV is within a decade of where its prior is cut off
    gave_up: bool = False  #: the chains stopped early, with no hope of converging
    #: The Monte Carlo error of the mean fitted values, from the spread between the chains, over their posterior sd.
    prediction_error: float = np.nan

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "reported"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_current_fields(state))

    @cached_property
    def reported(self) -> Self:
        """The posterior with each level as its difference from its category's commonest."""
        if not self.categories:
            return self
        coef, gained = contrasted(sparse.csr_array(self.coef[None]), self.categories)
        draws = self.draws.contrasted(self.categories)
        return replace(self, draws=draws, coef=coef.toarray()[0], intercept=self.intercept + gained[0], categories=())

    @property
    def support(self) -> np.ndarray:
        """Which columns are selected."""
        return self.sign_probability >= SELECTED

    @property
    def sizes(self) -> Floats:
        """The number of non-zeros in each draw."""
        return np.diff(self.draws.coefs.indptr).astype(np.float64)

    @cached_property
    def size_settled(self) -> bool:
        """Inclusion probabilities depend on the size, and predictions hardly. 100 effective draws will do."""
        r_hat, effective = diagnose(self.sizes[None], self.chains)
        return Diagnostics(r_hat, 4 * effective).converged

    def linear_prediction(self, X: Any) -> Floats:
        """The link of the posterior mean of y at each row."""
        return self.draws.linear_prediction(X, X @ self.coef + self.intercept)

    def coef_interval(self, level: float) -> Floats:
        """Central intervals of what is reported. One that is not identified has no ends."""
        ends = self.reported.draws.coef_interval(level)
        ends[list(self.unidentified)] = -np.inf, np.inf
        return ends

    def compact(self) -> Self:
        """Keep only every few draws of each chain, if the supports are large.

        Means and probabilities are still those of all.
        """
        count = self.sizes.size
        step = int(min(np.ceil(self.draws.coefs.nnz / _KEPT_NONZEROS), count // _KEPT_DRAWS))
        if step < 2:
            return self
        kept = np.arange(count).reshape(self.chains, -1)[:, ::step].ravel()
        return replace(self, draws=self.draws.at(kept), log_prior_inclusion=self.log_prior_inclusion[kept])
