"""The seven penalties. A new one is one more class with `@_register`.

Numbers are those of Zhang and Li (2015). LOG is their equation (2), and EXP (3). With LFR and CEL they make Table 1,
and (11) puts the four in order. For PSI, (5) to (7) are the density, Ψ and the Lévy measure, and for PHI (8) to (10).
As γ → 0, each but ℓ1/2 becomes the lasso's penalty (Theorem 3).

Every formula is written with log1p and expm1, so that it keeps its digits for x from 1e-300 to 1e300.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from bayesnc.penalties.base import LevyMeasure, Penalty
from bayesnc.penalties.typed import Typed, is_formula
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, number_above, suggestion

PENALTIES: dict[str, type[Penalty]] = {}

#: Below this, x - x²/2 rounds to x. Returning x keeps an extreme ρ from underflowing a product.
_LINEAR_BELOW = 1e-17


def penalty(name: str | Penalty, gamma: float = 1.0, xi: float | None = None, rho: float | None = None) -> Penalty:
    """Get a penalty Ψ, with its subordinator T, for which E exp(-s T(t)) = exp(-t Ψ(s)).

    Parameters
    ----------
    name : str or Penalty
        One of "log", "exp", "lfr", "cel", "psi", "phi" and "half", in any letter case. "half" is √s for any γ and ξ.
        Or a formula in x, such as "atan(x)", for Ψ at γ = ξ = 1. It is divided by its slope at zero, and has no
        subordinator to draw from. Or a penalty, whose γ and ρ then take the place of the defaults.
    gamma : float, default=1.0
        The scale of s, so that Ψ is a function of γs.
    xi : float, default=None
        What Ψ is divided by. None is `gamma`, which makes Ψ'(0) = 1.
    rho : float, default=None
        The ρ of "psi", of "phi" or of a formula that uses rho, above 0. The other penalties have none.

    Returns
    -------
    Penalty
        With `value(s)` and `derivative(s)` for Ψ; and `sample(t, size, rng)`, `sample_path(times, size, rng)`,
        `mean(t)`, `variance(t)` and `levy_measure()` for T.

    References
    ----------
    Zhang, Z. and Li, J. (2015). Compound Poisson processes, latent shrinkage priors and Bayesian nonconvex
    penalization. Bayesian Analysis 10(2), 247-274.

    Examples
    --------
    >>> import bayesnc
    >>> bayesnc.penalty("lfr").value([0.0, 2.0]).round(3)
    array([0.   , 0.667])
    >>> bayesnc.penalty("atan(x)").derivative([0.0, 2.0])
    array([1. , 0.2])
    """
    if isinstance(name, Penalty):
        if (gamma != 1 != name.gamma != gamma) or (name.has_rho and rho not in (None, name.rho)):
            raise InputError(f"the penalty {name.name} already has another gamma or rho")
        own_gamma, own_rho = name.gamma if gamma == 1 else gamma, name.rho if name.has_rho else rho
        return penalty(name.name, own_gamma, xi, own_rho)
    kind = Typed if is_formula(name) else PENALTIES[known_name(name)]
    if kind is not Typed and kind.has_rho != (rho is not None):
        raise InputError(f"the {kind.name} penalty " + ("needs rho, above 0" if kind.has_rho else "has no rho"))
    if kind.normalising_power:
        return kind()
    gamma = number_above("gamma", gamma)
    scales = gamma, gamma if xi is None else number_above("xi", xi), 0.0 if rho is None else number_above("rho", rho)
    return Typed(*scales, name) if kind is Typed else kind(*scales)


def known_name(name: object) -> str:
    """Return the name of a built-in penalty in its usual form, or refuse it."""
    if (usual := str(name).strip().lower()) not in PENALTIES:
        raise InputError(f"unknown penalty {name!r:.80}; {suggestion(str(name), PENALTIES)}. A formula must be in x")
    return usual


def _register(kind: type[Penalty]) -> type[Penalty]:
    PENALTIES[kind.name] = kind
    return kind


def _logarithmic_atoms(spacing: float, rate: float, base: float) -> LevyMeasure:
    """Mass rate / (k base^k) at k · spacing: the jumps of a negative binomial process."""

    def atoms(count: int) -> tuple[Floats, Floats]:
        k = np.arange(1.0, count + 1.0)
        return k * spacing, rate / k * base**-k

    return LevyMeasure(atoms=atoms)


@_register
class Log(Penalty):
    name = "log"
    label = "LOG"
    formula = "log(1 + γs) / ξ"
    process = "Gamma(shape t/ξ, scale γ)"

    @staticmethod
    def unit_value(x: float, rho: float) -> float:
        return math.log1p(x)

    @staticmethod
    def unit_derivative(x: float, rho: float) -> float:
        return 1.0 / (1.0 + x)

    def _draw(self, time: Floats, rng: Generator) -> Any:
        return rng.gamma(time)

    def _jumps(self) -> LevyMeasure:
        return LevyMeasure(density=lambda u: np.exp(-u) / u)


@_register
class Exp(Penalty):
    name = "exp"
    label = "EXP"
    formula = "(1 - exp(-γs)) / ξ"
    process = "γ · Poisson(t/ξ)"

    @staticmethod
    def unit_value(x: float, rho: float) -> float:
        return -math.expm1(-x)

    @staticmethod
    def unit_derivative(x: float, rho: float) -> float:
        return math.exp(-x)

    def _draw(self, time: Floats, rng: Generator) -> Any:
        return rng.poisson(time)

    def _jumps(self) -> LevyMeasure:
        return LevyMeasure(atoms=lambda count: (np.ones(min(count, 1)), np.ones(min(count, 1))))


@_register
class LinearFractional(Penalty):
    name = "lfr"
    label = "LFR"
    formula = "γs / (ξ (1 + γs))"
    process = "Poisson(t/ξ) exponential jumps of mean γ"
    moments = (1.0, 2.0)

    @staticmethod
    def unit_value(x: float, rho: float) -> float:
        return 1.0 if math.isinf(x) else x / (1.0 + x)

    @staticmethod
    def unit_derivative(x: float, rho: float) -> float:
        return 1.0 / (1.0 + x) / (1.0 + x)

    def _draw(self, time: Floats, rng: Generator) -> Any:
        return rng.gamma(rng.poisson(time))

    def _jumps(self) -> LevyMeasure:
        return LevyMeasure(density=lambda u: np.exp(-u))


@_register
class ExpLog(Penalty):
    name = "cel"
    label = "CEL"
    formula = "log(2 - exp(-γs)) / ξ"
    process = "γ · NegBin(t/ξ, 1/2)"
    moments = (1.0, 2.0)

    @staticmethod
    def unit_value(x: float, rho: float) -> float:
        return math.log1p(-math.expm1(-x))

    @staticmethod
    def unit_derivative(x: float, rho: float) -> float:
        decay = math.exp(-x)
        return decay / (2.0 - decay)

    def _draw(self, time: Floats, rng: Generator) -> Any:
        return rng.negative_binomial(time, 0.5)

    def _jumps(self) -> LevyMeasure:
        return _logarithmic_atoms(spacing=1.0, rate=1.0, base=2.0)


@_register
class Psi(Penalty):
    name = "psi"
    label = "PSI"
    formula = "(ρ+1)/(ρξ) · [1 - (1 + γs/(ρ+1))^(-ρ)]"
    process = "Poisson((ρ+1)t/(ρξ)) jumps, each Gamma(shape ρ, scale γ/(ρ+1))"
    has_rho = True

    @staticmethod
    def unit_value(x: float, rho: float) -> float:
        if x < _LINEAR_BELOW:
            return x
        return -math.expm1(-rho * math.log1p(x / (rho + 1.0))) / rho * (rho + 1.0)

    @staticmethod
    def unit_derivative(x: float, rho: float) -> float:
        return math.exp(-(rho + 1.0) * math.log1p(x / (rho + 1.0)))

    def _draw(self, time: Floats, rng: Generator) -> Any:
        jumps = rng.poisson(time * (self.rho + 1.0) / self.rho)
        return rng.gamma(jumps * self.rho, 1.0 / (self.rho + 1.0))

    def _jumps(self) -> LevyMeasure:
        from scipy.stats import gamma

        jump = gamma(self.rho, scale=1.0 / (self.rho + 1.0))
        return LevyMeasure(density=lambda u: (self.rho + 1.0) / self.rho * jump.pdf(u))


@_register
class Phi(Penalty):
    name = "phi"
    label = "PHI"
    formula = "(ρ+1)/ξ · log[(1 + ρ - exp(-ργs/(ρ+1))) / ρ]"
    process = "ργ/(ρ+1) · NegBin((ρ+1)t/ξ, ρ/(ρ+1))"
    has_rho = True

    @staticmethod
    def unit_value(x: float, rho: float) -> float:
        if x < _LINEAR_BELOW:
            return x
        return (rho + 1.0) * math.log1p(-math.expm1(-rho / (rho + 1.0) * x) / rho)

    @staticmethod
    def unit_derivative(x: float, rho: float) -> float:
        exponent = -rho / (rho + 1.0) * x
        return math.exp(exponent) / (1.0 - math.expm1(exponent) / rho)

    def _draw(self, time: Floats, rng: Generator) -> Any:
        # The gamma-Poisson mixture stays exact where the success probability ρ/(ρ+1) would round to 1.
        rate = rng.gamma((self.rho + 1.0) * time, 1.0 / self.rho)
        return self.rho / (self.rho + 1.0) * rng.poisson(rate)

    def _jumps(self) -> LevyMeasure:
        return _logarithmic_atoms(spacing=self.rho / (self.rho + 1.0), rate=self.rho + 1.0, base=self.rho + 1.0)


@_register
class Half(Penalty):
    name = "half"
    label = "ℓ1/2"
    formula = "√s"
    process = "Lévy (1/2-stable) with scale t²/2"
    normalising_power = 2
    moments = (math.inf, math.inf)

    @staticmethod
    def unit_value(x: float, rho: float) -> float:
        return math.sqrt(x)

    @staticmethod
    def unit_derivative(x: float, rho: float) -> float:
        return math.inf if x == 0.0 else 0.5 / math.sqrt(x)

    def _draw(self, time: Floats, rng: Generator) -> Any:
        return 0.5 * (time / rng.standard_normal(time.shape)) ** 2

    def _jumps(self) -> LevyMeasure:
        return LevyMeasure(density=lambda u: u**-1.5 / (2.0 * math.sqrt(math.pi)))
