"""One replicate: from its design, through a method, to the measures."""

from dataclasses import replace
from functools import cached_property

from bayesnc.designs.source import Source
from bayesnc.methods.base import Method
from bayesnc.methods.outcome import Outcome
from bayesnc.methods.trial import Trial
from bayesnc.metrics.scoring import score
from bayesnc.runner.task import Task
from bayesnc.support.clock import timed
from bayesnc.support.streams import Streams


class Replicate:
    """One replicate of one data set. Its data are drawn when they are first needed."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._streams = Streams(task.seed, task.data.name, task.number)
        self._trials: dict[str, Trial] = {}

    @cached_property
    def source(self) -> Source:
        """The training, validation and test rows, and the truth."""
        return self.task.data.model.draw(self.task.table, self.task.sizes, self._streams, self.task.folder)

    @cached_property
    def trial(self) -> Trial:
        """The part of them that methods see."""
        source = self.source
        task = self.task
        return Trial(
            source.train, source.validation, source.scaling, task.tuning, self._streams, task.folder, task.time_limit
        )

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

    def fit(self, method: Method) -> Outcome:
        """Tune and fit. Every method gets its time and its status here."""
        trial = self.trial_for(method)
        truth = self.source.truth if method.needs_truth else None
        given = trial if truth is None else replace(trial, true_support=truth != 0)
        with timed() as clock:
            outcome = method.fit(given)
        return trial.with_status(replace(outcome, seconds=clock.seconds))

    def score(self, outcome: Outcome) -> dict[str, float | None]:
        """Every measure of a fit."""
        return score(outcome, self.source, self.task.measures, self.task.folder, self.trial.seed)
