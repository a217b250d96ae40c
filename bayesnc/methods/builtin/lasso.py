"""The lasso, and what the methods on this package's tuner have in common."""

from typing import TYPE_CHECKING

from bayesnc.methods.base import Tunable
from bayesnc.methods.outcome import Outcome

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Baseline(Tunable):
    """A rival that runs on this package's solver. By default it gets the data as the other methods do."""

    intercept: bool | None = None
    standardize: bool | None = None

    @property
    def label(self) -> str:
        return self.name or self.title

    @property
    def id(self) -> str:
        return self.name or self.kind

    @property
    def title(self) -> str:
        """Its kind, as papers write it."""
        return self.kind.replace("_", " ").capitalize()


class Lasso(Baseline):
    """The lasso."""

    def fit(self, trial: "Trial") -> Outcome:
        return trial.outcome(trial.piloted.chosen_lasso())
