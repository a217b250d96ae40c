"""One replicate: from its design, through a method, to the measures."""

from functools import cached_property

from bayesnc.methods.base import Method
from bayesnc.methods.outcome import Outcome
from bayesnc.methods.source import Source
from bayesnc.methods.trial import Trial
from bayesnc.study.measures.scoring import score
from bayesnc.study.runner.fitter import Fitter
from bayesnc.study.runner.task import Task
from bayesnc.support.streams import Streams


class Replicate:
    """One replicate of one data set. Its data are drawn when they are first needed."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._streams = Streams(task.seed, task.data.name, task.number)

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

    @cached_property
    def _fitter(self) -> Fitter:
        truth = self.source.truth
        return Fitter(self.trial, None if truth is None else truth != 0)

    def fit(self, method: Method) -> Outcome:
        """Tune and fit."""
        return self._fitter.fit(method)

    def score(self, outcome: Outcome) -> dict[str, float | None]:
        """Every measure of a fit."""
        return score(outcome, self.source, self.task.measures, self.task.folder, self.trial.seed)
