"""One replicate's data: the training rows, and two samples that are held out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from bayesnc.methods.folds import held_out
from bayesnc.methods.holdout import Holdout
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.training import Data, Training
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.clock import aside


class Sample(NamedTuple):
    """Rows of X with their y, and any weights and groups."""

    X: Floats
    y: Floats
    weights: Floats | None = None
    groups: Integers | None = None  #: rows with one label stay in one fold

    def take(self, rows: Integers) -> "Sample":
        """The sample of those rows alone."""
        weights = self.weights
        groups = self.groups
        return Sample(
            self.X[rows],
            self.y[rows],
            None if weights is None else weights[rows],
            None if groups is None else groups[rows],
        )

    def error(self, predictions: Floats | float) -> Floats:
        """The mean squared error of each row of predictions."""
        return np.average((self.y - predictions) ** 2, axis=-1, weights=self.weights)


class HeldOut(Protocol):
    """A validation or test set."""

    @property
    def rows(self) -> Sample:
        """Its rows, for methods that are not linear."""

    def holdout(self, training: Training) -> Holdout:
        """The form that scores that training set's fits."""

    def errors(self, coefs: Floats, intercepts: Floats) -> Floats:
        """The mean squared error of each row of coefs, which are in the data's own units."""


class HeldRows:
    """Rows that are made when they are first needed."""

    def __init__(self, make: Callable[[], Sample]) -> None:
        self._make = make

    @cached_property
    def rows(self) -> Sample:
        with aside():
            return self._make()

    def holdout(self, training: Training) -> Holdout:
        return held_out(Data(self.rows.X, self.rows.y, self.rows.weights), training)

    def errors(self, coefs: Floats, intercepts: Floats) -> Floats:
        used = np.flatnonzero(coefs.any(axis=0))
        X, coefs = (self.rows.X[:, used], coefs[:, used]) if 4 * used.size < coefs.shape[1] else (self.rows.X, coefs)
        return self.rows.error(coefs @ X.T + intercepts[:, None])


@dataclass(frozen=True)
class Source:
    """Only scoring and the oracle may use `test`, and what describes the population."""

    train: Sample
    validation: HeldOut
    test: HeldOut
    scaling: Scaling | None = None  #: None for data that are fitted as drawn, with no intercept
    truth: Floats | None = None
    noise_sd: float | None = None
    names: list[str] | None = None
    #: From coefficients v to vᵀΣv, where Σ is the covariance of a row; and Σ itself. None if the design has none.
    variance_of: Callable[[Floats], float] | None = None
    covariance: Callable[[], Floats] | None = None

    @property
    def terms(self) -> list[str]:
        """The names of the columns."""
        return self.names or [f"x{j + 1}" for j in range(self.train.X.shape[1])]
