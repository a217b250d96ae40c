"""What all penalties share: the scaling by γ and ξ, array evaluation and sample paths.

Each of the paper's Ψ is the Laplace exponent of a subordinator, and so has the Lévy form of Zhang and Li's (2015)
equation (1).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError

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

    def notes(self) -> list[str]:
        """Say what a user should know of this penalty, beyond its formula."""
        return []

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
