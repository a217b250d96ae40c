"""The paper's Algorithms 1, 2 and 3 (its Section 5). They differ in what the coefficients share in the prior.

Each b_j is Laplace with a latent rate η_j = T(t_j), where T is the penalty's subordinator. With s_j = |b_j| / σ:

    Algorithm   prior                            E step's weight w_j    CME step
    1           a t_j and an η_j for each b_j    t_j Ψ'(s_j)            t_j = a / (β_t + Ψ(s_j))
    2           one ν for all the t_j            ν Ψ'(s_j)              ν = a / (β_t + Σ Ψ(s_k))
    3           one ν, and one η = T(ν)          ν Ψ'(Σ s_k)            ν = a / (β_t + Ψ(Σ s_k))

For ℓ1/2 the CME step is the paper's equation (12).

This module imports no numba, so that a config can be checked against it quickly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError


@dataclass(frozen=True)
class Algorithm:
    """One of the paper's three algorithms."""

    number: int
    shares_t: bool  #: one ν stands for every t_j
    #: One η stands for every η_j. All the weights are then equal, so every iterate is a point of the lasso path.
    shares_eta: bool
    starts: tuple[str, ...]  #: those that tuning tries, unless it is told others

    def sharing(self, p: int) -> int:
        """Return how many of p coefficients share one t. The paper takes ξ to be this many times γ."""
        return p if self.shares_t else 1

    def pooled_psi(self, psi: Callable[[Any], Any], s: Floats) -> Floats:
        """Return what the CME step adds to β_t, for each coefficient."""
        values = psi(s.sum() if self.shares_eta else s)
        return np.full(s.size, np.sum(values)) if self.shares_t else values


ALGORITHMS = {
    1: Algorithm(1, shares_t=False, shares_eta=False, starts=("zero", "lasso", "chain", "subset")),
    2: Algorithm(2, shares_t=True, shares_eta=False, starts=("zero", "lasso")),
    3: Algorithm(3, shares_t=True, shares_eta=True, starts=("zero", "lasso")),
}


def algorithm_numbered(number: Any) -> Algorithm:
    """The algorithm that a user names."""
    if isinstance(number, bool) or number not in tuple(ALGORITHMS):
        raise InputError(f"algorithm must be 1, 2 or 3, not {number!r}")
    return ALGORITHMS[number]
