"""model.json: a fitted linear model, with what it needs to read new rows."""

import json
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

from bayesnc.regression.saved_posterior import SavedPosterior
from bayesnc.support.documents import read_document

FORMAT_VERSION = 2


class Column(BaseModel):
    """A column of the user's file, with what is needed to read another file's in the same way."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    name: str
    kind: Literal["number", "date", "category"] = "number"
    levels: tuple[str, ...] | None = None  #: of a category
    decimal: Literal[".", ","] | None = None  #: of a number, if its file showed the mark
    unit: str | None = None  #: of a number: a currency sign, a unit, % or nothing. Format 1 did not record it
    day_first: bool | None = None  #: of a date, if its file showed the order

    @property
    def indicated(self) -> tuple[str, ...]:
        """The levels that have an indicator: the second of two, or all of more, so that no reference is arbitrary."""
        levels = self.levels or ()
        return levels[1:] if len(levels) == 2 else levels

    @property
    def terms(self) -> list[str]:
        """The names of its columns in the design matrix."""
        return [self.name] if self.levels is None else [f"{self.name}={level}" for level in self.indicated]


class FittedColumn(Column):
    """A column with a coefficient and a training mean for each of its terms."""

    coefficients: tuple[float, ...]
    means: tuple[float, ...]

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, value: Any) -> Any:
        """It had no kinds: whatever had levels was a category."""
        return {"kind": "category", **value} if isinstance(value, dict) and value.get("levels") is not None else value

    @model_validator(mode="after")
    def _one_for_each_term(self) -> Self:
        if (self.kind == "category") != bool(self.levels):
            raise ValueError(f"{self.name!r} must have levels if it is a category, and only then")
        if not len(self.coefficients) == len(self.means) == len(self.terms):
            raise ValueError(f"{self.name!r} needs {len(self.terms)} coefficients and means")
        return self


class Habits(BaseModel):
    """How the model's file was written, for where a new file does not show it."""

    delimiter: str | None = None
    encoding: str | None = None  #: unless it was Unicode
    na: tuple[str, ...] = ()
    headless_width: int | None = None  #: its number of columns, if it had no header
    transposed: bool = False
    drops: bool = False  #: rows with gaps were left out, and so new ones get no prediction


class SavedModel(BaseModel):
    """The contents of model.json."""

    model_config = ConfigDict(allow_inf_nan=False)

    format_version: int = FORMAT_VERSION
    bayesnc_version: str
    target: str
    rows: int
    intercept: float
    columns: list[FittedColumn]
    imputes: bool  #: missing predictors were replaced by their means, and so are those of new rows
    settings: dict[str, Any]
    cross_validation: dict[str, Any]
    reading: Habits = Habits()
    posterior: SavedPosterior | None = None

    @model_validator(mode="after")
    def _same_terms(self) -> Self:
        if self.posterior is not None and len(self.posterior.intervals) != len(self.coefficients):
            raise ValueError("the posterior does not have the model's terms")
        return self

    @property
    def selected(self) -> list[str]:
        """The terms that are not zero; or for a posterior, those whose sign is sure."""
        sure = self.coefficients.values() if self.posterior is None else self.posterior.selected
        return [term for term, chosen in zip(self.coefficients, sure, strict=True) if chosen]

    @property
    def coefficients(self) -> dict[str, float]:
        """Each term's coefficient, in the data's own units."""
        return {term: b for column in self.columns for term, b in zip(column.terms, column.coefficients, strict=True)}

    def dumps(self) -> str:
        """The text of model.json."""
        return json.dumps(self.model_dump(), indent=1, ensure_ascii=False) + "\n"

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a model.json of this release or an earlier one."""
        return read_document(path, cls, FORMAT_VERSION, "a model that `bayesnc fit` saved")
