"""What was learnt of a column, so that the same column of another file can be read in the same way."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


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
