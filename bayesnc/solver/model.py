"""The Bayesian model behind ECME, and the formulas that its three algorithms share.

The likelihood is y ~ N(Xb, σI). The paper's σ is a variance, and so the code calls it `variance`. The priors are
t ~ Gamma(α_t, rate β_t) and σ ~ InvGamma(α_σ/2, β_σ/2), and that of b is in `algorithms`.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bayesnc.penalties import Penalty
from bayesnc.solver.algorithms import Algorithm
from bayesnc.solver.problem import Problem
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, number_above
from bayesnc.support.jit.decorators import address_of, call_at, inlined

#: A residual sum of squares taken from cross-products is only known to about this share of yᵀy.
_RSS_ROUNDING = 1e-15


class Hyperparameters(NamedTuple):
    """A `Model` at one γ, as plain numbers for compiled code."""

    shares_t: bool
    shares_eta: bool
    unit_value: int  #: the address of the penalty's compiled function of that name
    unit_derivative: int  #: likewise
    gamma: float
    xi: float
    rho: float
    numerator: float  #: a, in t = a / (β_t + Ψ)
    alpha_sigma: float
    beta_sigma: float
    tol: float
    max_iter: int


@dataclass(frozen=True)
class Model:
    """An algorithm, a penalty, the priors and the stopping rule: everything but γ and β_t, which are tuned."""

    algorithm: Algorithm
    penalty: Penalty = field(repr=False)
    alpha_t: float = 10.0
    alpha_sigma: float = 0.0
    beta_sigma: float = 0.0
    tol: float = 1e-5
    max_iter: int = 500

    def __post_init__(self) -> None:
        number_above("alpha_t", self.alpha_t, 1.0)
        for name in ("alpha_sigma", "beta_sigma", "tol"):
            number_above(name, getattr(self, name), or_equal=True)
        if number_above("max_iter", self.max_iter, 1.0, or_equal=True) % 1:
            raise InputError(f"max_iter must be a whole number, not {self.max_iter!r}")

    @property
    def has_gamma(self) -> bool:
        """Whether the penalty has a γ and a ξ.

        ℓ1/2 has not. Its weight at zero is infinite, so it cannot start from zero.
        """
        return not self.penalty.normalising_power

    def numerator(self, p: int) -> float:
        """a = α_t - 1, raised by the normalising constants of the coefficients that share one t."""
        return float(self.alpha_t - 1.0 + self.penalty.normalising_power * self.algorithm.sharing(p))

    def gamma_and_xi(self, gamma: float, p: int) -> tuple[float, float]:
        """The penalty's two scales, for p coefficients."""
        if not self.has_gamma:
            return 1.0, 1.0
        return float(gamma), float(gamma * self.algorithm.sharing(p))

    def t(self, gamma: float, beta_t: float, coef: Floats, variance: float) -> Floats:
        """The CME step's t for each coefficient."""
        gamma, xi = self.gamma_and_xi(gamma, coef.size)
        psi = replace(self.penalty, gamma=gamma, xi=xi).value
        return self.numerator(coef.size) / (beta_t + self.algorithm.pooled_psi(psi, np.abs(coef) / variance))

    def log_prior(self, gamma: float, beta_t: float, s: Floats, p: int) -> float:
        """Return -a P, the prior's part of the log posterior. Of the p values of s, zeros may be left out."""
        t = self.t(gamma, beta_t, np.pad(s, (0, max(p - s.size, 0))), 1.0)
        return self.numerator(p) * float(np.log(t / self.numerator(p)).sum()) / self.algorithm.sharing(p)

    def hyperparameters(self, gamma: float, p: int) -> Hyperparameters:
        """Return what compiled code needs to run this model on p columns."""
        gamma, xi = self.gamma_and_xi(gamma, p)
        return Hyperparameters(
            shares_t=self.algorithm.shares_t,
            shares_eta=self.algorithm.shares_eta,
            unit_value=address_of(self.penalty.unit_value),
            unit_derivative=address_of(self.penalty.unit_derivative),
            gamma=gamma,
            xi=xi,
            rho=float(self.penalty.rho),
            numerator=self.numerator(p),
            alpha_sigma=float(self.alpha_sigma),
            beta_sigma=float(self.beta_sigma),
            tol=float(self.tol),
            max_iter=int(self.max_iter),
        )


@inlined
def psi(hyper: Hyperparameters, s: float) -> float:
    """Ψ(s)."""
    return call_at(hyper.unit_value, hyper.gamma * s, hyper.rho) / hyper.xi


@inlined
def penalty_weight(hyper: Hyperparameters, beta_t: float, pooled_psi: float, s: float) -> float:
    """The CME and E steps together: t Ψ'(s), with t = a / (β_t + pooled_psi)."""
    derivative = call_at(hyper.unit_derivative, hyper.gamma * s, hyper.rho) * (hyper.gamma / hyper.xi)
    return hyper.numerator / (beta_t + pooled_psi) * derivative


@inlined
def variance_divisor(problem: Problem, hyper: Hyperparameters) -> float:
    """α_σ + n + 2p + 2."""
    return hyper.alpha_sigma + problem.n + 2.0 * problem.p + 2.0


@inlined
def floored(problem: Problem, rss: float) -> float:
    """Keep a residual sum of squares positive, so that a perfect fit has a finite |b| / σ."""
    return max(rss, _RSS_ROUNDING * problem.yty, 1e-300)


@inlined
def next_variance(problem: Problem, hyper: Hyperparameters, rss: float, weighted_norm: float) -> float:
    """The CM step for σ: (β_σ + ‖y - Xb‖² + 2 Σ w|b|) / (α_σ + n + 2p + 2)."""
    return (hyper.beta_sigma + floored(problem, rss) + 2.0 * weighted_norm) / variance_divisor(problem, hyper)


@inlined
def has_converged(
    problem: Problem, hyper: Hyperparameters, change: float, norm: float, old_variance: float, variance: float
) -> bool:
    """Whether b and σ have both changed by less than tol, relatively. `change` and `norm` are ‖Δb‖₁ and ‖b‖₁."""
    rounding = 100.0 * _RSS_ROUNDING * problem.yty / variance_divisor(problem, hyper)
    return change <= hyper.tol * norm and math.fabs(variance - old_variance) <= hyper.tol * variance + rounding
