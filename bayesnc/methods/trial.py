"""All that a method is handed: the training data, and ways to score candidates. The test set is not among it."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.methods.candidates import CandidatePath
from bayesnc.methods.folds import Folds, Split, shuffled_folds, split_views
from bayesnc.methods.holdout import Holdout
from bayesnc.methods.outcome import SETTINGS, Outcome
from bayesnc.methods.pilot import PilotedTuner
from bayesnc.methods.rules import Tuning
from bayesnc.methods.source import HeldOut, Sample
from bayesnc.methods.tuner import Tuned, Tuner
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import Status
from bayesnc.solver.training import Data, Size, Training
from bayesnc.support.arrays import Integers
from bayesnc.support.clock import aside, shared
from bayesnc.support.streams import Streams

#: A fit interpolates if its training error is below this share of the empty model's.
_INTERPOLATES = 1e-12


@dataclass(frozen=True)
class Trial:
    """Shared work is done when it is first needed, and has the same bits whichever method asks first."""

    train: Sample
    validation: HeldOut
    scaling: Scaling | None
    tuning: Tuning
    streams: Streams
    folder: Path  #: the config's, where a user's code is looked for
    time_limit: float | None = None  #: in seconds, for a user's code
    #: Given only to a method that has `parts`: the tuned fit of one, on some of the training rows or on all.
    fit_other: Callable[[Any, Integers | None], Outcome] | None = None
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

    @property
    @shared
    def whole(self) -> View:
        """All the training rows, scaled. It is all that a method with nothing to tune needs."""
        return self.data.views()[0]

    @property
    @shared
    def views(self) -> list[View]:
        """All the training rows and then each fold's, each scaled by its own."""
        return self.data.views(*(kept for kept, _ in self.folds)) if self.folds else [self.whole]

    def view(self, k: int) -> View:
        """The training rows of fold k, counting from 1; or for 0, all of them."""
        return self.views[k] if k else self.whole

    @cached_property
    def size(self) -> Size:
        """The size of the whole training set."""
        return Size.of(self.whole, self.scaling)

    @shared
    def _splits(self) -> tuple[Training, list[Split]]:
        full, splits = split_views(self.data, self.folds, self.views)
        if self.tuning.criterion:
            return full, [(full, Holdout.of(full.view))]
        with aside():
            return full, splits or [(full, self.validation.holdout(full))]

    @property
    def _choosing(self) -> tuple[bool, bool, str | None]:
        tuning = self.tuning
        exhaustive = tuning.search == "exhaustive" or bool(tuning.criterion)
        return exhaustive, bool(tuning.one_standard_error), tuning.criterion

    @property
    def tuner(self) -> Tuner:
        """Tunes those of this package's methods that need no pilot."""
        full, splits = self._splits()
        return Tuner(full, splits, *self._choosing)

    @property
    def untuned(self) -> Tuner:
        """Fits a search space that has one candidate, on the training rows alone."""
        full, _ = split_views(self.data, [], [self.whole])
        return Tuner(full, [(full, Holdout.of(self.whole))])

    @property
    @shared
    def piloted(self) -> PilotedTuner:
        """Tunes those that the lasso places or starts."""
        full, splits = self._splits()
        return PilotedTuner(full, splits, *self._choosing, self.tuning.lambdas)

    def outcome(self, tuned: Tuned, example: dict[str, Any] | None = None) -> Outcome:
        """Describe what a tuner has returned."""
        coef, intercept = tuned.training.view.standardizer.restore(tuned.coef)
        with aside():
            record = search_record(tuned.settings(), tuned.edge, tuned.paths)
        return Outcome(coef, intercept, status=tuned.status.name.lower(), record=record, example=example)

    def with_status(self, fit: Outcome) -> Outcome:
        """Any method's fit is saturated if it has more non-zeros than a sparse fit may, and all but interpolates."""
        if fit.coef is None or fit.selected is None:
            return fit
        if np.count_nonzero(np.delete(fit.selected, self.whole.standardizer.unpenalized)) <= self.size.max_nonzeros:
            return fit
        residuals = (self.train.y - self.train.X @ fit.coef - fit.intercept)[self.whole.rows] * self.whole.root_weights
        rss = np.sum((residuals / self.whole.standardizer.y_scale) ** 2)
        return replace(fit, status="saturated") if rss <= _INTERPOLATES * np.sum(self.whole.response**2) else fit


def search_record(settings: dict[str, Any], edge: bool, paths: list[CandidatePath]) -> dict[str, Any]:
    """A search and its choice, as columns of replicates.csv."""
    statuses = list(chain.from_iterable(path.scores.fit_statuses for path in paths))
    others = {key: _rounded(value) for key, value in settings.items() if key not in SETTINGS}
    return {
        "params": json.dumps(others) if others else None,
        **{key: value for key, value in settings.items() if key in SETTINGS},
        "edge": int(edge),
        "candidates": len(statuses),
        "unconverged_candidates": statuses.count(int(Status.UNCONVERGED)),
        "saturated_candidates": statuses.count(int(Status.SATURATED)),
    }


def _rounded(value: float | str) -> float | str:
    """`params` is compared as text, so it has only digits that are the same on any machine."""
    return float(f"{value:.6g}") if isinstance(value, float) else value
