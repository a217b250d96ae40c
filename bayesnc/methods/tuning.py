"""The `tuning` section of a config."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from bayesnc.support.config.fields import Count, KeyProblem, Positive, Section, Some, lowered


class Tuning(Section):
    """How settings are chosen. A grid that is left out adapts to the data."""

    method: Annotated[Literal["validation", "kfold"], BeforeValidator(lowered)] = "validation"
    size: Count | None = None
    folds: Annotated[Count, Field(ge=2)] | None = None
    search: Annotated[Literal["fast", "exhaustive"], BeforeValidator(lowered)] = "fast"
    gamma: Some[Positive] | None = None
    beta_t: Some[Positive] | None = None
    lambdas: Some[Positive] | None = Field(default=None, alias="lambda")

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_method(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        method = lowered(value.get("method", "validation"))
        used, default, unused = ("folds", 10, "size") if method == "kfold" else ("size", 10_000, "folds")
        if value.get(unused) is not None and method in ("validation", "kfold"):
            raise KeyProblem((unused,), f"has no effect with method: {method}")
        return {**value, used: default if value.get(used) is None else value[used]}


def in_order(grid: list[float] | None) -> list[float] | None:
    """A grid's order changes no result, so it must not change a result's identity."""
    return None if grid is None else sorted(grid)
