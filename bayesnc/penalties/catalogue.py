"""The seven penalties. A new one is one more class with `@_register`.

Numbers are those of Zhang and Li (2015). LOG is their equation (2), and EXP (3). With LFR and CEL they make Table 1,
and (11) puts the four in order. For PSI, (5) to (7) are the density, Ψ and the Lévy measure, and for PHI (8) to (10).
As γ → 0, each but ℓ1/2 becomes the lasso's penalty (Theorem 3).

Every formula is written with log1p and expm1, so that it keeps its digits for x from 1e-300 to 1e300.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, number_above, suggestion

# What all penalties share: the scaling by γ and ξ, array evaluation and sample paths.
#
# Each Ψ is the Laplace exponent of a subordinator, and so has the Lévy form of Zhang and Li's (2015) equation (1).

Size = int | tuple[int, ...] | None
Seed = np.random.Generator | int | None


@dataclass(frozen=True)
class LevyMeasure:
    """A measure ν on u > 0 with Ψ(s) = ∫ (1 - exp(-su)) ν(du). It has either a density or atoms.

    ``density(u)`` is dν/du. ``atoms(count)`` gives the places and the masses of the first ``count`` atoms.
    """

    density: Callable[[Any], Any] | None = None
    atoms: Callable[[int], tuple[Floats, Floats]] | None = None


@dataclass(frozen=True)
class Penalty(ABC):
    """A penalty Ψ, which is the Laplace exponent of a subordinator T: E exp(-s T(t)) = exp(-t Ψ(s)).

    A subclass describes the case γ = ξ = 1. In general Ψ(s) = unit_value(γs) / ξ, and T(t) is γ times that case's
    process at time t / ξ. `unit_value` and `unit_derivative` may use only `math`, because they are compiled.
    """

    gamma: float = 1.0
    xi: float = 1.0
    rho: float = 0.0

    name: ClassVar[str]
    label: ClassVar[str]
    formula: ClassVar[str]
    process: ClassVar[str]
    has_rho: ClassVar[bool] = False
    #: Ψ(s) = s^(1/k) has no γ or ξ, and a prior normalised by t^k. Zero for every other penalty.
    normalising_power: ClassVar[int] = 0
    #: Mean and variance of T(1) when γ = ξ = 1.
    moments: ClassVar[tuple[float, float]] = (1.0, 1.0)

    @staticmethod
    @abstractmethod
    def unit_value(x: float, rho: float) -> float:
        """Ψ(x) when γ = ξ = 1."""

    @staticmethod
    @abstractmethod
    def unit_derivative(x: float, rho: float) -> float:
        """Ψ'(x) when γ = ξ = 1."""

    @abstractmethod
    def _draw(self, time: Floats, rng: np.random.Generator) -> Any:
        """Draw T exactly at each positive time, for γ = ξ = 1."""

    @abstractmethod
    def _jumps(self) -> LevyMeasure:
        """The Lévy measure when γ = ξ = 1."""

    def value(self, s: ArrayLike) -> Any:
        """Ψ(s), for a number or an array of numbers s ≥ 0."""
        return self._evaluate(self.unit_value, s) / self.xi

    def derivative(self, s: ArrayLike) -> Any:
        """Ψ'(s), for a number or an array of numbers s ≥ 0."""
        return self._evaluate(self.unit_derivative, s) * (self.gamma / self.xi)

    def sample(self, t: ArrayLike, size: Size = None, rng: Seed = None) -> Any:
        """Exact, independent draws of T(t)."""
        time = _times(t) / self.xi
        time = time if size is None else np.broadcast_to(time, size)
        draws = np.zeros(time.shape)
        draws[time > 0] = self._draw(time[time > 0], np.random.default_rng(rng))
        return self.gamma * draws[()]

    def sample_path(self, times: ArrayLike, size: int | None = None, rng: Seed = None) -> Floats:
        """T at rising times, exactly: one path, or `size` paths as the rows of an array."""
        times = _times(times)
        if times.ndim != 1 or np.any(np.diff(times) < 0):
            raise InputError("times must be a one-dimensional array that never falls")
        shape = times.shape if size is None else (size, times.size)
        return np.cumsum(self.sample(np.diff(times, prepend=0.0), shape, rng), axis=-1)

    def mean(self, t: ArrayLike = 1.0) -> Any:
        """E T(t)."""
        return self._cumulant(1, t)

    def variance(self, t: ArrayLike = 1.0) -> Any:
        """Var T(t)."""
        return self._cumulant(2, t)

    def levy_measure(self) -> LevyMeasure:
        """The rate at which T makes jumps of each size."""
        density = self._jumps().density
        atoms = self._jumps().atoms
        if density is not None:
            return LevyMeasure(density=lambda u: density(np.asarray(u) / self.gamma) / (self.gamma * self.xi))
        assert atoms is not None
        return LevyMeasure(atoms=lambda count: (atoms(count)[0] * self.gamma, atoms(count)[1] / self.xi))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a call of `bayesnc.penalty`, so that the pickle names no internal class."""
        return import_module("bayesnc").penalty, (self.name, self.gamma, self.xi, self.rho if self.has_rho else None)

    def _cumulant(self, order: int, t: ArrayLike) -> Any:
        time = _times(t)
        return np.where(time > 0, self.moments[order - 1], 0.0) * self.gamma**order * time / self.xi

    def _evaluate(self, function: Callable[[float, float], float], s: ArrayLike) -> Any:
        from bayesnc.penalties.compiled import evaluate

        s = np.asarray(s, dtype=np.float64)
        if np.any(s < 0):
            raise InputError("a penalty is defined for s ≥ 0: pass absolute values")
        with np.errstate(over="ignore"):
            return evaluate(function, self.gamma * s, self.rho)


def _times(t: ArrayLike) -> Floats:
    time = np.asarray(t, dtype=np.float64)
    if not np.all(np.isfinite(time) & (time >= 0)):
        raise InputError("a time must be a finite number, at least 0")
    return time


PENALTIES: dict[str, type[Penalty]] = {}

#: Below this, x - x²/2 rounds to x. Returning x keeps an extreme ρ from underflowing a product.
_LINEAR_BELOW = 1e-17


def penalty(name: str, gamma: float = 1.0, xi: float | None = None, rho: float | None = None) -> Penalty:
    """Get a penalty Ψ, with its subordinator T, for which E exp(-s T(t)) = exp(-t Ψ(s)).

    Parameters
    ----------
    name : {"log", "exp", "lfr", "cel", "psi", "phi", "half"}
        In any letter case. "half" is √s for any γ and ξ.
    gamma : float, default=1.0
        The scale of s, so that Ψ is a function of γs.
    xi : float, default=None
        What Ψ is divided by. None is `gamma`, which makes Ψ'(0) = 1.
    rho : float, default=None
        The ρ of "psi" and "phi", above 0. The other penalties have none.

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
    """
    kind = PENALTIES.get(str(name).strip().lower())
    if kind is None:
        raise InputError(f"unknown penalty {name!r}; {suggestion(str(name), PENALTIES)}")
    if kind.has_rho != (rho is not None):
        raise InputError(f"the {kind.name} penalty " + ("needs rho, above 0" if kind.has_rho else "has no rho"))
    if kind.normalising_power:
        return kind()
    gamma = number_above("gamma", gamma)
    return kind(
        gamma, gamma if xi is None else number_above("xi", xi), 0.0 if rho is None else number_above("rho", rho)
    )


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
