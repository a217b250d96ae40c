"""The Bayesian model behind ECME: its constants, and the formulas that the three algorithms share."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from bayesnc.penalties import Penalty
from bayesnc.solver.problem import Problem
from bayesnc.support.errors import InputError, number_above
from bayesnc.support.jit.decorators import address_of, call_at, inlined

#: A residual sum of squares taken from cross-products is only known to about this share of yᵀy.
_RSS_ROUNDING = 1e-15


class Rule(NamedTuple):
    """A `Model` at one γ, as plain numbers for compiled code."""

    algorithm: int
    shape: int  #: the address of the penalty's shape
    slope: int  #: the address of its slope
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
    """An algorithm, a penalty, the priors and the stopping rule: everything but γ and β_t."""

    algorithm: int
    penalty: Penalty = field(repr=False)
    alpha_t: float = 10.0
    alpha_sigma: float = 0.0
    beta_sigma: float = 0.0
    tol: float = 1e-5
    max_iter: int = 500

    def __post_init__(self) -> None:
        if self.algorithm not in (1, 2, 3) or isinstance(self.algorithm, bool):
            raise InputError(f"algorithm must be 1, 2 or 3, not {self.algorithm!r}")
        number_above("alpha_t", self.alpha_t, 1.0)
        for name in ("alpha_sigma", "beta_sigma", "tol"):
            number_above(name, getattr(self, name), or_equal=True)
        if number_above("max_iter", self.max_iter, 1.0, or_equal=True) % 1:
            raise InputError(f"max_iter must be a whole number, not {self.max_iter!r}")

    def sharing(self, p: int) -> int:
        """How many coefficients share one regularisation parameter. It is also ξ / γ."""
        return 1 if self.algorithm == 1 else p

    def numerator(self, p: int) -> float:
        """α_t - 1, raised by the normalising constants of the coefficients that share the parameter."""
        return float(self.alpha_t - 1.0 + self.penalty.normalising_power * self.sharing(p))

    def scales(self, gamma: float, p: int) -> tuple[float, float]:
        """The penalty's γ and the algorithm's ξ."""
        return (1.0, 1.0) if self.penalty.normalising_power else (float(gamma), float(gamma * self.sharing(p)))

    def rule(self, gamma: float, p: int) -> Rule:
        """What compiled code needs to run this model on p columns."""
        penalty = self.penalty
        return Rule(
            int(self.algorithm),
            address_of(penalty.shape),
            address_of(penalty.slope),
            *self.scales(gamma, p),
            float(penalty.rho),
            self.numerator(p),
            float(self.alpha_sigma),
            float(self.beta_sigma),
            float(self.tol),
            int(self.max_iter),
        )


@inlined
def psi(rule: Rule, s: float) -> float:
    """Ψ(s)."""
    return call_at(rule.shape, rule.gamma * s, rule.rho) / rule.xi


@inlined
def weight(rule: Rule, beta_t: float, pooled_psi: float, s: float) -> float:
    """The CME and E steps together: t Ψ'(s), with t = a / (β_t + pooled_psi)."""
    slope = call_at(rule.slope, rule.gamma * s, rule.rho) * (rule.gamma / rule.xi)
    return rule.numerator / (beta_t + pooled_psi) * slope


@inlined
def variance_divisor(problem: Problem, rule: Rule) -> float:
    """α_σ + n + 2p + 2."""
    return rule.alpha_sigma + problem.n + 2.0 * problem.p + 2.0


@inlined
def floored(problem: Problem, rss: float) -> float:
    """Keep a residual sum of squares positive, so that a perfect fit has a finite |b| / σ."""
    return max(rss, _RSS_ROUNDING * problem.yty, 1e-300)


@inlined
def next_variance(problem: Problem, rule: Rule, rss: float, weighted_norm: float) -> float:
    """σ = (β_σ + ‖y - Xb‖² + 2 Σ w|b|) / (α_σ + n + 2p + 2)."""
    return (rule.beta_sigma + floored(problem, rss) + 2.0 * weighted_norm) / variance_divisor(problem, rule)


@inlined
def settled(problem: Problem, rule: Rule, change: float, norm: float, before: float, after: float) -> bool:
    """Have b (which moved by `change`, in the 1-norm) and σ both changed by less than tol, relatively?"""
    rounding = 100.0 * _RSS_ROUNDING * problem.yty / variance_divisor(problem, rule)
    return change <= rule.tol * norm and math.fabs(after - before) <= rule.tol * after + rounding
