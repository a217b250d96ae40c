"""An entry of a config's `penalties`: a built-in penalty, or a formula."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from bayesnc.penalties.catalogue import PENALTIES, known_name
from bayesnc.penalties.typed import FORMULA_PATTERN, Typed, is_formula
from bayesnc.support.errors import InputError
from bayesnc.support.fields import KeyProblem, Name, Positive, Section, Several

#: A formula of up to this many characters can be its own id.
_LONGEST_ID = 60
_KINDS = {"anyOf": [{"enum": [*PENALTIES, "formula"]}, {"pattern": FORMULA_PATTERN}]}


def _known_kind(kind: str) -> str:
    return kind if kind == "formula" else known_name(kind)


class PenaltyChoice(Section):
    """An entry of `penalties`. A list for rho gives one method for each value."""

    kind: Annotated[str, AfterValidator(_known_kind), Field(json_schema_extra=_KINDS)] = "formula"
    formula: Annotated[str, AfterValidator(lambda text: " ".join(text.split()))] | None = None
    id: Name | None = None
    rho: Several[Positive] = Field(default_factory=list)

    @property
    def name(self) -> str:
        """The part of its methods' ids that names it."""
        return self.id or "".join((self.formula or self.kind).split())

    @property
    def rhos(self) -> list[float | None]:
        """The ρ of each of its methods."""
        return [*self.rho] or [None]

    @model_validator(mode="before")
    @classmethod
    def _bare_formula(cls, written: Any) -> Any:
        if isinstance(written, Mapping) and "formula" not in written and is_formula(written.get("kind")):
            return {**written, "kind": "formula", "formula": written["kind"]}
        return written

    @model_validator(mode="after")
    def _is_a_penalty(self) -> Self:
        if (self.kind == "formula") != (self.formula is not None):
            raise ValueError("needs either a kind, such as log, or a formula")
        if self.formula is None:
            if self.id:
                raise KeyProblem(("id",), "only a formula takes an id")
            if PENALTIES[self.kind].has_rho and not self.rho:
                raise ValueError(f"{self.kind} needs a rho, as in {{kind: {self.kind}, rho: 2}}")
            if self.rho and not PENALTIES[self.kind].has_rho:
                raise KeyProblem(("rho",), f"{self.kind} has no rho")
            return self
        try:
            for rho in self.rhos:
                Typed(rho=rho or 0.0, text=self.formula)
        except InputError as error:
            raise KeyProblem(("formula",), str(error)) from None
        if not self.id and len(self.name) > _LONGEST_ID:
            raise ValueError("so long a formula needs an `id`, to name its methods")
        return self
