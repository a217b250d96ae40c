"""All that a method is handed: the training data, and ways to score candidates. The test set is not among it."""

import json
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.designs.source import HeldOut, Sample
from bayesnc.linalg.scaling import Scaling
from bayesnc.methods.outcome import SETTINGS, Outcome
from bayesnc.methods.tuning import Tuning
from bayesnc.solver.problem import Status
from bayesnc.solver.training import Data
from bayesnc.support.arrays import Floats
from bayesnc.support.streams import Streams
from bayesnc.tuning.criteria import criterion_values
from bayesnc.tuning.folds import Folds, shuffled_folds, split
from bayesnc.tuning.grid import first_lowest
from bayesnc.tuning.holdout import Holdout
from bayesnc.tuning.scorer import pooled
from bayesnc.tuning.tuner import Tuned, Tuner


@dataclass(frozen=True)
class Trial:
    """Shared work is done when it is first needed, and has the same bits whichever method asks first."""

    train: Sample
    validation: HeldOut
    scaling: Scaling | None
    tuning: Tuning
    streams: Streams
    folder: Path  #: the config's, where a user's code is looked for
    true_support: np.ndarray | None = None  #: given only to a method that `needs_truth`

    @property
    def data(self) -> Data:
        """The training rows, as this package's own methods take them."""
        return Data(self.train.X, self.train.y, self.train.weights, self.scaling)

    @cached_property
    def seed(self) -> int:
        """For a method that is random."""
        return self.streams.key("estimator") % 2**31

    @cached_property
    def folds(self) -> Folds:
        """The kept and the held-out rows of each fold. There are none but under cross-validation."""
        count = self.tuning.folds
        return (
            shuffled_folds(len(self.train.y), count, self.streams.generator("folds"), self.train.groups)
            if count
            else []
        )

    @cached_property
    def tuner(self) -> Tuner:
        """Tunes this package's own methods."""
        full, splits = split(self.data, self.folds)
        tuning = self.tuning
        if tuning.criterion:
            return Tuner(full, [(full, Holdout.of(full.view))], True, tuning.lambdas, criterion=tuning.criterion)
        splits = splits or [(full, self.validation.holdout(full))]
        return Tuner(full, splits, tuning.search == "exhaustive", tuning.lambdas, bool(tuning.one_standard_error))

    @cached_property
    def row_splits(self) -> list[tuple[Sample, Sample]]:
        """The same splits as the tuner's, as rows to fit and rows to score."""
        if self.tuning.criterion:
            return [(self.train, self.train)]
        splits = [(self.train.take(kept), self.train.take(held)) for kept, held in self.folds]
        return splits or [(self.train, self.validation.rows)]

    def choose(self, errors: Floats, sizes: Floats, nonzeros: Floats) -> tuple[int, Floats]:
        """Choose among candidates from outside code, by the rule that tunes the built-in methods.

        `errors` has a row of mean squared errors for each split, whose held-out rows number `sizes`. `nonzeros` are
        each candidate's. Return the choice, and the scores that it was made by.
        """
        scores, standard_errors = pooled(errors, sizes / sizes.sum())
        if self.tuning.criterion:
            scores = criterion_values(self.tuning.criterion, scores, nonzeros, self.tuner.full)
        scores[np.isnan(scores)] = np.inf
        best = first_lowest(scores)
        if self.tuning.one_standard_error:
            near = np.flatnonzero(scores <= scores[best] + standard_errors[best])
            best = min(near.tolist(), key=lambda one: (nonzeros[one], scores[one]), default=best)
        return best, scores

    def outcome(self, tuned: Tuned, example: dict[str, Any] | None = None) -> Outcome:
        """Describe what the tuner has returned."""
        statuses = list(chain.from_iterable(path.scores.fit_statuses for path in tuned.paths))
        settings = tuned.settings()
        others = {key: settings.pop(key) for key in list(settings) if key not in SETTINGS}
        record = {
            **settings,
            "params": json.dumps({key: _rounded(value) for key, value in others.items()}) if others else None,
            "edge": int(tuned.edge),
            "candidates": len(statuses),
            "unconverged_candidates": statuses.count(int(Status.UNCONVERGED)),
            "saturated_candidates": statuses.count(int(Status.SATURATED)),
        }
        coef, intercept = self.tuner.full.view.standardizer.restore(tuned.coef)
        return Outcome(coef, intercept, status=tuned.status.name.lower(), record=record, example=example)


def _rounded(value: float | str) -> float | str:
    """`params` is compared as text, so it has only digits that are the same on any machine."""
    return float(f"{value:.6g}") if isinstance(value, float) else value
