"""The lasso."""

from typing import TYPE_CHECKING

from bayesnc.methods.base import Baseline
from bayesnc.methods.outcome import Outcome

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Lasso(Baseline):
    """The lasso."""

    def fit(self, trial: "Trial") -> Outcome:
        return trial.outcome(trial.piloted.chosen_lasso())
