"""The `tuning` section of a config, and that of one method."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from bayesnc.support.fields import Bare, Count, KeyProblem, Keyword, Positive, Section, Some, findings, lowered

TuningRule = Keyword[Literal["validation", "kfold", "bic", "ebic", "gcv"]]
Thoroughness = Keyword[Literal["fast", "exhaustive"]]
FoldCount = Annotated[Count, Field(ge=2)]

#: The keys that only one rule has, each with that rule and its default.
_KEYS_OF_RULES = {"size": ("validation", 10_000), "folds": ("kfold", 10), "one_standard_error": ("kfold", False)}
_RULES = {"validation": "a validation set", "bic": "BIC", "ebic": "extended BIC", "gcv": "GCV"}


class OwnTuning(Section):
    """How one method's tuning differs from the study's."""

    method: TuningRule | None = None
    folds: FoldCount | None = None
    one_standard_error: bool | None = None
    search: Thoroughness | None = None


#: That section, or its `method` alone.
TuningEntry = Annotated[OwnTuning, Bare(OwnTuning, "method")]


class Tuning(Section):
    """How settings are chosen. A grid that is left out adapts to the data."""

    method: TuningRule = "validation"
    size: Count | None = None
    folds: FoldCount | None = None
    one_standard_error: bool | None = None
    search: Thoroughness = "fast"
    gamma: Some[Positive] | None = None
    beta_t: Some[Positive] | None = None
    lambdas: Some[Positive] | None = Field(default=None, alias="lambda")

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_method(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        rule = lowered(value.get("method", "validation"))
        own = {key: default for key, (owner, default) in _KEYS_OF_RULES.items() if owner == rule}
        return {**value, **{key: default for key, default in own.items() if value.get(key) is None}}

    @model_validator(mode="after")
    def _no_unused_keys(self) -> Self:
        for key, (owner, _) in _KEYS_OF_RULES.items():
            if getattr(self, key) and self.method != owner:
                raise KeyProblem((key,), f"has no effect with method: {self.method}; it belongs to method: {owner}")
        return self

    @property
    def criterion(self) -> str | None:
        """The name of the information criterion that chooses, if no rows are held out."""
        return None if self.method in ("validation", "kfold") else self.method

    def changed_by(self, own: OwnTuning | None) -> "Tuning":
        """The tuning of a method that has that section."""
        if own is None:
            return self
        keeps_rule = own.method in (None, self.method)
        kept = self.model_dump(by_alias=True, exclude=None if keeps_rule else set(_KEYS_OF_RULES))
        try:
            return Tuning.model_validate(kept | own.model_dump(exclude_none=True))
        except ValidationError as error:
            raise KeyProblem.of(findings(error), "tuning") from None

    @property
    def rule(self) -> str:
        """What chooses, in a few words."""
        held = _RULES.get(self.method, f"{self.folds}-fold cross-validation")
        return held + (" with the one-standard-error rule" if self.one_standard_error else "")

    def describe(self) -> str:
        """Say what chooses among the candidates, and how far the search goes."""
        return f"the whole grid, by {self.rule}" if self.criterion else f"{self.search} search on {self.rule}"


def in_order(grid: list[float] | None) -> list[float] | None:
    """A grid's order changes no result, so it must not change a result's identity."""
    return None if grid is None else sorted(grid)
