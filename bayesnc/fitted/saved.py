"""model.json: a fitted linear model, with what it needs to read new rows."""

import base64
import json
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from bayesnc.fitted.outcome import Outcome, outcome_of
from bayesnc.support.arrays import Integers
from bayesnc.support.files import read_document
from bayesnc.tables.rows import Dialect
from bayesnc.tables.table import Column

if TYPE_CHECKING:
    from bayesnc.posterior.draws import LinearDraws
    from bayesnc.posterior.result import Posterior

# What model.json keeps of a posterior: its summaries, and enough draws for intervals.

#: The level of the coefficients' intervals.
LEVEL = 0.95
#: This many draws are kept; or fewer, but at least a fifth, so that they have no more than this many non-zeros.
_DRAWS = 2000
_NONZEROS = 1_000_000
#: The arrays are little-endian, in base 64. The coefficients are a compressed sparse matrix, with a draw in each row.
_ARRAYS = {"values": "<f8", "terms": "<i4", "offsets": "<i4", "intercepts": "<f8", "noise_sds": "<f8"}


class SavedPosterior(BaseModel):
    """A posterior's summaries, and some of its draws. Each list has an item for each of the model's terms."""

    model_config = ConfigDict(allow_inf_nan=False)

    intervals: list[tuple[float, float] | None]  #: None for a term that is not identified
    sign_probability: list[float]
    inclusion_probability: list[float]
    selected: list[bool]
    credible_sets: list[list[int]]
    intercept_interval: tuple[float, float]
    noise_sd: float | None = None  #: None for two classes
    draws: dict[str, str]
    references: list[int] = []  #: the levels that the others of their categories are differences from

    @classmethod
    def of(cls, posterior: "Posterior", credible_sets: list[Integers]) -> Self:
        """Summarise all the draws, and keep some."""
        every = posterior.reported.draws
        kept = every.thinned(int(np.clip(_NONZEROS / (posterior.sizes.mean() + 1), _DRAWS // 5, _DRAWS)))
        arrays = {"values": kept.coefs.data, "terms": kept.coefs.indices, "offsets": kept.coefs.indptr}
        arrays |= {name: getattr(kept, name) for name in _by_draw(type(kept))}
        return cls(
            intervals=[ends if np.isfinite(ends[0]) else None for ends in posterior.coef_interval(LEVEL).tolist()],
            references=[levels[0] for levels in posterior.categories],
            sign_probability=posterior.sign_probability.tolist(),
            inclusion_probability=posterior.inclusion.tolist(),
            selected=posterior.support.tolist(),
            credible_sets=[group.tolist() for group in credible_sets],
            intercept_interval=np.quantile(every.intercepts, [0.5 - LEVEL / 2, 0.5 + LEVEL / 2]).tolist(),
            draws={key: base64.b64encode(own.astype(_ARRAYS[key]).tobytes()).decode() for key, own in arrays.items()},
            **{name: values.mean() for name, values in every.parameters.items()},
        )

    def unpacked(self, law: "type[LinearDraws]") -> "LinearDraws":
        """The draws that were kept."""
        from scipy import sparse

        def array(name: str) -> np.ndarray:
            return np.frombuffer(base64.b64decode(self.draws.get(name, "")), _ARRAYS[name]).copy()

        by_draw = list(map(array, _by_draw(law)))
        shape = by_draw[0].size, len(self.intervals)
        coefs = sparse.csr_array(tuple(map(array, ("values", "terms", "offsets"))), shape)
        coefs.check_format()
        is_finite = np.isfinite(np.concatenate([coefs.data, *by_draw])).all()
        if not (is_finite and all(0 < own.size == shape[0] for own in by_draw)):
            raise ValueError("the draws are damaged")
        return law(coefs, *by_draw)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if {len(self.sign_probability), len(self.inclusion_probability), len(self.selected)} != {len(self.intervals)}:
            raise ValueError("its lists differ in length")
        return self


def _by_draw(law: "type[LinearDraws]") -> list[str]:
    """The arrays that have a number for each draw. Format 3 gave two classes `noise_sds` too, which are not read."""
    return [field.name for field in fields(law)[1:]]


#: Before format 5, a model of two classes always had a posterior.
FORMAT_VERSION = 5


class FittedColumn(Column):
    """A column with a coefficient and a training mean for each of its terms."""

    coefficients: tuple[float, ...]
    means: tuple[float, ...]

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, value: Any) -> Any:
        """Migrate a column of format 1, which had no kinds: whatever had levels was a category."""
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
        elif self.classes and self.format_version < 5:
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
