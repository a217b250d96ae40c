"""What every measure is."""

from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bayesnc.methods.search import Fit
from bayesnc.study.designs.base import Source
from bayesnc.support.config.fields import Entry
from bayesnc.support.errors import capitalised

Direction = Literal["lower", "higher"] | None


@dataclass(frozen=True)
class Scored:
    """A fit, its data and its mean squared error on their test set."""

    fit: Fit
    source: Source
    error: float
    folder: Path  #: the config's
    seed: int


class Measure(Entry):
    """An entry of `metrics`. The report gives each its means, errors, paired comparisons, table and plots."""

    kind: str

    @property
    @abstractmethod
    def id(self) -> str:
        """Its column in replicates.csv."""

    @property
    @abstractmethod
    def meaning(self) -> str:
        """A sentence for under its table."""

    @property
    @abstractmethod
    def direction(self) -> Direction:
        """Which way is better, if either is."""

    def heading(self, title: str) -> str:
        """Its title, to begin a sentence. A user's own id keeps its letter case."""
        return title if self.runs else capitalised(title)

    @abstractmethod
    def of(self, scored: Scored) -> float | None:
        """Its value for one fit. None and NaN mean that it is undefined there."""
