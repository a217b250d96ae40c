"""Patterns of true coefficients. A new one is one more class in COEFFICIENTS."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from bayesnc.study.designs.base import Streams
from bayesnc.support.arrays import Floats
from bayesnc.support.fields import Count, Fraction, KeyProblem, Number, Positive, Section


class Coefficients(Section):
    """A pattern that gives a vector b of any length."""

    kind: str

    #: Each replicate has coefficients of its own, of which `vector` is only an example.
    is_random: ClassVar[bool] = False

    @abstractmethod
    def vector(self, p: int) -> Floats:
        """The true coefficients b, for p columns."""

    @property
    def is_zero(self) -> bool:
        """Whether every coefficient is zero."""
        return False

    def draw(self, p: int, streams: Streams) -> Floats:
        """The coefficients of one replicate."""
        return self.vector(p)

    def check(self, p: int) -> None:
        """Refuse settings that do not give p coefficients."""


def _padded(values: Floats | list[float], p: int) -> Floats:
    return np.pad(np.asarray(values, dtype=np.float64), (0, p - len(values)))


class Leading(Coefficients):
    """Given values and then zeros; or for the kind `explicit`, all p values."""

    values: list[Number]

    @property
    def is_zero(self) -> bool:
        return not any(self.values)

    def check(self, p: int) -> None:
        if len(self.values) > p:
            raise KeyProblem(("values",), f"{len(self.values)} values do not fit in p = {p}")
        if len(self.values) < p and self.kind == "explicit":
            raise KeyProblem(("values",), f"{len(self.values)} values for p = {p}; kind: leading adds the zeros")

    def vector(self, p: int) -> Floats:
        return _padded(self.values, p)


class Spaced(Coefficients):
    """One value at positions 1, 1 + every, 1 + 2 · every, ..."""

    every: Count
    value: Number = 1.0

    @property
    def is_zero(self) -> bool:
        return not self.value

    def vector(self, p: int) -> Floats:
        return np.where(np.arange(p) % self.every == 0, self.value, 0.0)


def _as_text(places: Any) -> Any:
    return {str(place): value for place, value in places.items()} if isinstance(places, Mapping) else places


class Placed(Coefficients):
    """Given values at given positions, which count from 1."""

    at: Annotated[dict[str, Number], BeforeValidator(_as_text)]

    @property
    def is_zero(self) -> bool:
        return not any(self.at.values())

    def check(self, p: int) -> None:
        for place in self.at:
            if not re.fullmatch(r"[1-9][0-9]{0,12}", place) or int(place) > p:
                raise KeyProblem(("at", place), f"a position must be a whole number from 1 to p = {p}")

    def vector(self, p: int) -> Floats:
        coef = np.zeros(p)
        coef[[int(place) - 1 for place in self.at]] = list(self.at.values())
        return coef


class Sparse(Coefficients):
    """A pattern with s large coefficients. The numbered types are those of Hastie, Tibshirani and Tibshirani (2020).

    `spread` is type 1: s ones, evenly spread from the first position to the last. `ones` is type 2: s leading ones.
    `ramp` is type 3: s leading values, evenly from 10 down to 0.5.
    """

    s: Count

    def check(self, p: int) -> None:
        if self.s > p:
            raise KeyProblem(("s",), f"{self.s} coefficients do not fit in p = {p}")

    def vector(self, p: int) -> Floats:
        if self.kind == "spread":
            return np.isin(np.arange(p), np.floor(np.linspace(0, p - 1, self.s) + 0.5)).astype(np.float64)
        return _padded(np.linspace(10.0, 0.5, self.s) if self.kind == "ramp" else np.ones(self.s), p)


class Decaying(Sparse):
    """Type 5: s ones, then ratio^(i - s)."""

    ratio: Fraction = 0.5

    def vector(self, p: int) -> Floats:
        # The floor keeps a far tail from underflowing to true zeros, which would count as correct zeros.
        return np.maximum(self.ratio ** np.maximum(np.arange(1.0, p + 1) - self.s, 0), 1e-100)


class Random(Coefficients):
    """Coefficients at random places, drawn anew for each replicate.

    They are the given `values`; s of one `size`, with random signs; or s from
    N(0, sd²).
    """

    s: Count | None = None
    sd: Positive | None = None
    size: Positive | None = None
    values: Annotated[list[Number], Field(min_length=1)] | None = None

    is_random = True

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = [key for key in ("values", "size", "sd") if getattr(self, key) is not None]
        if given[1:]:
            raise KeyProblem((given[1],), f"cannot go with {given[0]}")
        if (self.s is None) == (self.values is None):
            raise KeyProblem(("s",), "cannot go with values" if self.values else "this key is required, or else values")
        return self

    @property
    def is_zero(self) -> bool:
        return self.values is not None and not any(self.values)

    @property
    def _count(self) -> int:
        return self.s or len(self.values or ())

    def check(self, p: int) -> None:
        if self._count > p:
            raise KeyProblem(("s" if self.s else "values",), f"{self._count} coefficients do not fit in p = {p}")

    def vector(self, p: int) -> Floats:
        return self.draw(p, Streams(0, "", 0))

    def draw(self, p: int, streams: Streams) -> Floats:
        rng = streams.generator("coefficients")
        normals = rng.standard_normal(self._count)
        values = self.values or (self.size * np.sign(normals) if self.size else (self.sd or 1.0) * normals)
        coef = np.zeros(p)
        coef[rng.choice(p, self._count, replace=False)] = values
        return coef


COEFFICIENTS: dict[str, type[Coefficients]] = {
    "leading": Leading,
    "spaced": Spaced,
    "explicit": Leading,
    "placed": Placed,
    "random": Random,
    "spread": Sparse,
    "ones": Sparse,
    "ramp": Sparse,
    "decaying": Decaying,
}
