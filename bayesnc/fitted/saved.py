"""model.json: a fitted linear model, with what it needs to read new rows."""

import json
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from bayesnc.fitted.outcome import Outcome, outcome_of
from bayesnc.fitted.saved_posterior import SavedPosterior
from bayesnc.support.documents import read_document
from bayesnc.tables.columns.column import Column
from bayesnc.tables.rows import Dialect

FORMAT_VERSION = 4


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


class SavedModel(BaseModel):
    """The contents of model.json."""

    model_config = ConfigDict(allow_inf_nan=False)

    format_version: int = FORMAT_VERSION
    bayesnc_version: str
    target: str
    classes: tuple[str, str] | None = None  #: of a logistic model, with the event last. Formats 1 and 2 had none
    rows: int
    intercept: float
    columns: list[FittedColumn]
    imputes: bool  #: missing predictors were replaced by their means, and so are those of new rows
    settings: dict[str, Any]
    cross_validation: dict[str, Any]
    reading: Dialect = Dialect()
    posterior: SavedPosterior | None = None

    @model_validator(mode="after")
    def _same_terms(self) -> Self:
        if self.posterior is not None and len(self.posterior.intervals) != len(self.coefficients):
            raise ValueError("the posterior does not have the model's terms")
        if self.posterior is not None:
            self.posterior.unpacked(self.outcome.draws)
        elif not self.outcome.has_mode:
            raise ValueError("a model of two classes must have a posterior")
        return self

    @property
    def outcome(self) -> Outcome:
        """Numbers, or two classes."""
        return outcome_of(self.classes)

    @property
    def method(self) -> str:
        """What was fitted, which is also its key among the cross-validated errors."""
        return str(self.settings.get("method", "ecme")) if self.posterior is None else "posterior"

    @property
    def selected(self) -> list[str]:
        """The terms that are not zero; or for a posterior, those whose sign is sure."""
        sure = self.coefficients.values() if self.posterior is None else self.posterior.selected
        return [term for term, chosen in zip(self.coefficients, sure, strict=True) if chosen]

    @property
    def selected_variables(self) -> list[str]:
        """The file's columns that have a selected term: a category once, under its own name."""
        selected = set(self.selected)
        return [column.name for column in self.columns if selected.intersection(column.terms)]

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
