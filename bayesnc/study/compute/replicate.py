"""One replicate as the methods see it: the same data, folds and shared work for all of them."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesnc.regression.training import Data
from bayesnc.regression.tuning import Tuned, Tuner, shuffled_folds
from bayesnc.solver.api import regularisation
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status
from bayesnc.study.compute.outcome import Outcome
from bayesnc.study.compute.sources import RandomSplit, Sample, Simulation, Source
from bayesnc.study.compute.streams import Streams
from bayesnc.study.config.data_models import Simulated
from bayesnc.study.config.schema import Config, DataSet
from bayesnc.support.arrays import Integers

if TYPE_CHECKING:
    from bayesnc.data.design import Design


class Replicate:
    """Everything is computed when first used, and has the same bits whichever method asks first."""

    def __init__(self, config: Config, data: DataSet, number: int, design: "Design | None" = None) -> None:
        self.config, self.data, self.number, self._design = config, data, number, design
        self.streams = Streams(config.seed, data.name, number)

    @cached_property
    def source(self) -> Source:
        """The data."""
        if isinstance(self.data.model, Simulated):
            return Simulation(self.data.model, self.config, self.streams)
        assert self._design is not None
        return RandomSplit(self.data.model, self._design, self.config, self.streams)

    @cached_property
    def tuner(self) -> Tuner:
        """Tunes this package's own methods."""
        (X, y), scaling, tuning = self.source.train, self.source.scaling, self.config.tuning
        full, splits = Data(X, y, scaling=scaling).split(self._folds(tuning.folds) if tuning.folds else [])
        if not splits:
            splits = [(full, self.source.validation_holdout(full))]
        return Tuner(full, splits, tuning.search == "exhaustive", tuning.lambdas)

    @cached_property
    def row_splits(self) -> list[tuple[Sample, Sample]]:
        """The same splits as the tuner's, as rows to fit and rows to score."""
        X, y = self.source.train
        if not self.config.tuning.folds:
            return [((X, y), self.source.validation)]
        return [((X[kept], y[kept]), (X[held], y[held])) for kept, held in self._folds(self.config.tuning.folds)]

    def outcome(self, tuned: Tuned, model: Model | None = None) -> Outcome:
        """Describe what the tuner has just returned. `model` is the one it tuned, if that was ECME."""
        statuses = [candidate.status for candidate in tuned.candidates]
        record = {
            **tuned.settings(),
            "edge": int(tuned.edge),
            "candidates": len(statuses),
            "unconverged_candidates": statuses.count(int(Status.UNCONVERGED)),
            "saturated_candidates": statuses.count(int(Status.SATURATED)),
        }
        example = self._example(tuned, model) if model is not None and self.number == 1 else None
        coef, intercept = self.tuner.full.view.units.restore(tuned.coef)
        return Outcome(coef, intercept, status=tuned.status.name.lower(), record=record, example=example)

    def _folds(self, count: int) -> list[tuple[Integers, Integers]]:
        return shuffled_folds(len(self.source.train[1]), count, self.streams.generator("folds"))

    def _example(self, tuned: Tuned, model: Model) -> dict[str, Any]:
        """The search from the chosen start; and for Algorithm 1, each non-zero's |b| and t, and the zeros' t."""
        settings, example = tuned.settings(), {}
        gamma, beta_t = float(settings.get("gamma", 1.0)), float(settings["beta_t"])
        if "gamma" in settings:
            tried = [(tuned.settings(one), one.error) for one in tuned.candidates if one.sweep == tuned.choice.sweep]
            unit = self.tuner.full.view.units.y_unit**2
            points = [
                [at["gamma"], at["beta_t"], error * unit if math.isfinite(error) else None] for at, error in tried
            ]
            example["search"] = {"start": settings["start"], "chosen": [gamma, beta_t], "points": points}
        if model.algorithm == 1:
            t = regularisation(model, gamma, beta_t, tuned.coef, float(self.tuner.full.working.workspace.variance[0]))
            support = np.flatnonzero(tuned.coef)
            example["shrinkage"] = {
                "size": np.abs(tuned.coef[support]).tolist(),
                "t": t[support].tolist(),
                "zeros": int(t.size - support.size),
                "t_at_zero": model.numerator(t.size) / beta_t,
            }
        return example
