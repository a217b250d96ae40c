"""One replicate's training, validation and test data: simulated, or split from a user's file."""

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Protocol

import numpy as np

from bayesnc.regression.holdout import Holdout
from bayesnc.regression.imputation import column_means, imputed
from bayesnc.regression.training import Data, Training
from bayesnc.solver.scaling import Scaling
from bayesnc.study.compute.gaussian import LargeSample, Population
from bayesnc.study.compute.streams import Streams
from bayesnc.study.config.data_models import DataFile, Simulated
from bayesnc.study.config.schema import Config
from bayesnc.support.arrays import Floats

if TYPE_CHECKING:
    from bayesnc.data.design import Design

Sample = tuple[Floats, Floats]


class Source(Protocol):
    """A replicate's data. Only scoring and the oracle may use `truth`, `noise_sd` and the test set."""

    scaling: Scaling | None
    truth: Floats | None
    noise_sd: float | None

    @property
    def terms(self) -> list[str]:
        """The names of the columns."""

    @property
    def train(self) -> Sample:
        """The training rows."""

    @property
    def validation(self) -> Sample:
        """The validation rows."""

    @property
    def test(self) -> Sample:
        """The test rows."""

    def validation_holdout(self, training: Training) -> Holdout:
        """The validation set, for scoring that training set's fits."""

    def test_error(self, coef: Floats, intercept: float) -> float:
        """A linear fit's mean squared error on the test set."""


@lru_cache(maxsize=8)
def _population(model_json: str) -> Population:
    model = Simulated.model_validate_json(model_json)
    return Population(model.covariance.factor(model.p), model.coefficients.vector(model.p), model.snr[0])


class Simulation:
    """Fresh Gaussian data, used as drawn."""

    scaling: Scaling | None = None

    def __init__(self, model: Simulated, config: Config, streams: Streams) -> None:
        self._model, self._streams = model, streams
        self._population = population = _population(model.model_dump_json())
        self.truth: Floats | None = population.coef
        self.noise_sd: float | None = population.noise_sd
        self._validation = LargeSample(population, config.tuning.size or 1, streams, "validation")
        self._test = LargeSample(population, config.test_size, streams, "test")

    @property
    def terms(self) -> list[str]:
        return [f"x{j + 1}" for j in range(self._model.p)]

    @cached_property
    def train(self) -> Sample:
        return self._population.draw(self._model.n[0], self._streams.generator("train"))

    @cached_property
    def validation(self) -> Sample:
        return self._validation.rows()

    @cached_property
    def test(self) -> Sample:
        return self._test.rows()

    def validation_holdout(self, training: Training) -> Holdout:
        return self._validation.holdout()

    def test_error(self, coef: Floats, intercept: float) -> float:
        return float(self._test_holdout.errors(coef[None])[0])

    @cached_property
    def _test_holdout(self) -> Holdout:
        return self._test.holdout()


class RandomSplit:
    """A user's rows, dealt at random. Missing values take the means of the training rows."""

    scaling: Scaling | None = Scaling()
    truth: Floats | None = None
    noise_sd: float | None = None

    def __init__(self, model: DataFile, design: "Design", config: Config, streams: Streams) -> None:
        training, validation, _ = model.split_sizes(len(design.y), config.tuning.method == "validation")
        parts = np.split(streams.generator("split").permutation(len(design.y)), [training, training + validation])
        means = column_means(design.X[parts[0]])
        self.train, self.validation, self.test = ((imputed(design.X[rows], means), design.y[rows]) for rows in parts)
        self.terms = design.terms

    def validation_holdout(self, training: Training) -> Holdout:
        return Data(*self.validation).held_out(training)

    def test_error(self, coef: Floats, intercept: float) -> float:
        X, y = self.test
        return float(np.mean((y - X @ coef - intercept) ** 2))
