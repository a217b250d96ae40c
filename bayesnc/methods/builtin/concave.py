"""MCP and SCAD."""

from typing import TYPE_CHECKING

from bayesnc.methods.builtin.lasso import FromLasso
from bayesnc.methods.outcome import Outcome

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Concave(FromLasso):
    """MCP or SCAD, tuned over both its parameters."""

    @property
    def label(self) -> str:
        return self.kind.upper()

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.solver.concave import CONCAVE

        return trial.outcome(trial.tuner.concave(CONCAVE[self.kind]))
