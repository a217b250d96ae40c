"""Noise of mean zero and variance one, so that snr and SPE mean the same for all. A new one is a class in NOISES."""

import math
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from bayesnc.support.arrays import Floats
from bayesnc.support.fields import FilePath, Fraction, Positive, Section


def _has_variance(df: float) -> float:
    if df <= 2:
        raise ValueError(f"must be above 2: with {df:g} degrees of freedom there is no variance, and so no snr or SPE")
    return df


DegreesOfFreedom = Annotated[float, AfterValidator(_has_variance)]


class Noise(Section):
    """ε, before it is scaled to the signal-to-noise ratio. By default it is normal."""

    kind: str

    def draw(self, signal: Floats, rng: np.random.Generator, residuals: Floats | None) -> Floats:
        """Draw one for each row. `signal` is xᵀb over its standard deviation, and `residuals` are a file's."""
        return rng.standard_normal(signal.size)


class StudentNoise(Noise):
    """Student's t."""

    df: DegreesOfFreedom = 3.0

    def draw(self, signal: Floats, rng: np.random.Generator, residuals: Floats | None) -> Floats:
        return rng.standard_t(self.df, signal.size) * math.sqrt(1 - 2 / self.df)


class LaplaceNoise(Noise):
    """Double exponential."""

    def draw(self, signal: Floats, rng: np.random.Generator, residuals: Floats | None) -> Floats:
        return rng.laplace(0.0, math.sqrt(0.5), signal.size)


class ContaminatedNoise(Noise):
    """Normal, but a `share` of the rows have `scale` times the standard deviation."""

    share: Fraction = 0.1
    scale: Positive = 5.0

    def draw(self, signal: Floats, rng: np.random.Generator, residuals: Floats | None) -> Floats:
        sds = np.where(rng.random(signal.size) < self.share, self.scale, 1.0)
        return sds * rng.standard_normal(signal.size) / math.sqrt(1 - self.share + self.share * self.scale**2)


class HeteroscedasticNoise(Noise):
    """Normal, with a `share` of its variance in proportion to the square of the signal."""

    share: Annotated[float, Field(gt=0, le=1)] = 0.8

    def draw(self, signal: Floats, rng: np.random.Generator, residuals: Floats | None) -> Floats:
        return np.sqrt(1 - self.share + self.share * signal**2) * rng.standard_normal(signal.size)


class FileNoise(Noise):
    """A file's one column, centred and scaled, and drawn with replacement."""

    file: FilePath

    def draw(self, signal: Floats, rng: np.random.Generator, residuals: Floats | None) -> Floats:
        assert residuals is not None
        return rng.choice(residuals, signal.size)


NOISES: dict[str, type[Noise]] = {
    "gaussian": Noise,
    "student": StudentNoise,
    "laplace": LaplaceNoise,
    "contaminated": ContaminatedNoise,
    "heteroscedastic": HeteroscedasticNoise,
    "file": FileNoise,
}
