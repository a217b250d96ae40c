"""The lasso, and the methods that it places the grids of."""

from typing import TYPE_CHECKING

from bayesnc.methods.base import Method
from bayesnc.methods.outcome import Outcome

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class FromLasso(Method):
    """A method that needs the tuned lasso."""

    def prepare(self, trial: "Trial") -> None:
        trial.tuner.lasso  # noqa: B018 - a cached property


class Lasso(FromLasso):
    """The lasso."""

    def fit(self, trial: "Trial") -> Outcome:
        return trial.outcome(trial.tuner.tune(trial.tuner.lasso.families))  # again, so that it has a time of its own
