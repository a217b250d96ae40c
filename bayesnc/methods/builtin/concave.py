"""MCP and SCAD."""

from typing import TYPE_CHECKING

from bayesnc.methods.builtin.lasso import FromLasso
from bayesnc.methods.outcome import Outcome

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Folded(FromLasso):
    """MCP or SCAD, tuned over both its parameters."""

    @property
    def label(self) -> str:
        return self.kind.upper()

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.tuning.families.base import FOLDED

        return trial.outcome(trial.tuner.folded(FOLDED[self.kind]))
