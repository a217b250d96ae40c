"""Patterns of true coefficients. A new one is one more class in COEFFICIENTS."""

from abc import abstractmethod

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.config.fields import Count, Fraction, KeyProblem, Number, Section


class Coefficients(Section):
    """A pattern that gives a vector b of any length."""

    kind: str

    @abstractmethod
    def vector(self, p: int) -> Floats:
        """The true coefficients b, for p columns."""

    def check(self, p: int) -> None:
        """Refuse settings that do not give p coefficients, or give only zeros."""


def _padded(values: Floats | list[float], p: int) -> Floats:
    return np.pad(np.asarray(values, dtype=np.float64), (0, p - len(values)))


def _check_signal(key: str, *values: float) -> None:
    if not any(values):
        raise KeyProblem((key,), "the coefficients are all zero, so no noise level gives the signal-to-noise ratio")


class Leading(Coefficients):
    """These values, then zeros."""

    values: list[Number]

    def check(self, p: int) -> None:
        _check_signal("values", *self.values)
        if len(self.values) > p:
            raise KeyProblem(("values",), f"{len(self.values)} values do not fit in p = {p}")

    def vector(self, p: int) -> Floats:
        return _padded(self.values, p)


class Explicit(Leading):
    """All p values."""

    def check(self, p: int) -> None:
        super().check(p)
        if len(self.values) < p:
            raise KeyProblem(("values",), f"{len(self.values)} values for p = {p}; kind: leading adds the zeros")


class Spaced(Coefficients):
    """One value at positions 1, 1 + every, 1 + 2 · every, ..."""

    every: Count
    value: Number = 1.0

    def check(self, p: int) -> None:
        _check_signal("value", self.value)

    def vector(self, p: int) -> Floats:
        return np.where(np.arange(p) % self.every == 0, self.value, 0.0)


class Sparse(Coefficients):
    """A pattern of Hastie, Tibshirani and Tibshirani (2020), with s large coefficients."""

    s: Count

    def check(self, p: int) -> None:
        if self.s > p:
            raise KeyProblem(("s",), f"{self.s} coefficients do not fit in p = {p}")


class Spread(Sparse):
    """Their type 1: s ones, evenly spread from the first position to the last."""

    def vector(self, p: int) -> Floats:
        return np.isin(np.arange(p), np.floor(np.linspace(0, p - 1, self.s) + 0.5)).astype(np.float64)


class Ones(Sparse):
    """Their type 2: s leading ones."""

    def vector(self, p: int) -> Floats:
        return _padded(np.ones(self.s), p)


class Ramp(Sparse):
    """Their type 3: s leading values, evenly from 10 down to 0.5."""

    def vector(self, p: int) -> Floats:
        return _padded(np.linspace(10.0, 0.5, self.s), p)


class Decaying(Sparse):
    """Their type 5: s ones, then ratio^(i - s)."""

    ratio: Fraction = 0.5

    def vector(self, p: int) -> Floats:
        # The floor keeps a far tail from underflowing to true zeros, which would count as correct zeros.
        return np.maximum(self.ratio ** np.maximum(np.arange(1.0, p + 1) - self.s, 0), 1e-100)


COEFFICIENTS: dict[str, type[Coefficients]] = {
    "leading": Leading,
    "spaced": Spaced,
    "explicit": Explicit,
    "spread": Spread,
    "ones": Ones,
    "ramp": Ramp,
    "decaying": Decaying,
}
