"""One replicate: from its design, through a method, to the measures."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from bayesnc.designs.source import Source
from bayesnc.methods.base import Method
from bayesnc.methods.outcome import Outcome
from bayesnc.methods.trial import Trial
from bayesnc.metrics.scoring import score
from bayesnc.runner.task import Task
from bayesnc.support.streams import Streams
from bayesnc.usercode.time_limit import time_limit


class Replicate:
    """One replicate of one data set. Its data are drawn when they are first needed."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._streams = Streams(task.seed, task.data.name, task.number)
        self._trials: dict[str, Trial] = {}
        self._seconds: dict[tuple[int, Callable[[Trial], object]], float] = {}

    @cached_property
    def source(self) -> Source:
        """The training, validation and test rows, and the truth."""
        return self.task.data.model.draw(self.task.table, self.task.sizes, self._streams, self.task.folder)

    @cached_property
    def trial(self) -> Trial:
        """The part of them that methods see."""
        source = self.source
        task = self.task
        return Trial(source.train, source.validation, source.scaling, task.tuning, self._streams, task.folder)

    def trial_for(self, method: Method) -> Trial:
        """The same, with the method's own tuning and scaling. Methods that agree in those share their work."""
        usual = self.trial
        tuning = usual.tuning.changed_by(method.own_tuning)
        scaling = method.own_scaling(usual.scaling)
        if tuning == usual.tuning and scaling == usual.scaling:
            return usual
        if (key := repr((tuning, scaling))) not in self._trials:
            self._trials[key] = replace(usual, tuning=tuning, scaling=scaling)
        return self._trials[key]

    def prepare(self, method: Method) -> float:
        """Do the work that a method shares with others, if it is not yet done. Return the seconds that it took."""
        trial = self.trial_for(method)
        for work in method.shared_work:
            if (id(trial), work) not in self._seconds:
                began = time.perf_counter()
                work(trial)
                self._seconds[id(trial), work] = time.perf_counter() - began
        return sum(self._seconds[id(trial), work] for work in method.shared_work)

    def fit(self, method: Method) -> Outcome:
        """Tune and fit."""
        trial = self.trial_for(method)
        truth = self.source.truth if method.needs_truth else None
        with time_limit(self.task.time_limit if method.runs else None, f"{method.id} ({method.runs})"):
            return method.fit(trial if truth is None else replace(trial, true_support=truth != 0))

    def score(self, outcome: Outcome) -> dict[str, float | None]:
        """Every measure of a fit."""
        return score(outcome, self.source, self.task.measures, self.task.folder, self.trial.seed)
