"""model.json: a fitted linear model, with what it needs to read new rows."""

import json
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from bayesnc.support.documents import read_document

FORMAT_VERSION = 1


class Column(BaseModel):
    """A column of the user's file. It is numeric, or text with these levels."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    name: str
    levels: tuple[str, ...] | None = None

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

    @model_validator(mode="after")
    def _one_for_each_term(self) -> Self:
        if not len(self.coefficients) == len(self.means) == len(self.terms):
            raise ValueError(f"{self.name!r} needs {len(self.terms)} coefficients and means")
        return self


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
