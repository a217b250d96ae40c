"""MCP and SCAD."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bayesnc.methods.base import Baseline
from bayesnc.methods.outcome import Outcome
from bayesnc.support.config.fields import KeyProblem, Positive, Some, lowered

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Concave(Baseline):
    """MCP or SCAD, tuned over λ and the start, and over γ unless that is given."""

    gamma: Some[Positive] | None = None
    starts: Some[Annotated[Literal["path", "subset"], BeforeValidator(lowered)]] = Field(default=["path"])

    @model_validator(mode="after")
    def _gamma_is_allowed(self) -> Self:
        least = 1 if self.kind == "mcp" else 2
        if self.gamma and min(self.gamma) <= least:
            raise KeyProblem(("gamma",), f"{self.title}'s γ must be above {least}")
        return self

    @property
    def title(self) -> str:
        return self.kind.upper()

    @property
    def starts_from_subsets(self) -> bool:
        return "subset" in self.starts

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.solver.concave import CONCAVE

        return trial.outcome(trial.piloted.concave(CONCAVE[self.kind], self.gamma, self.starts))
