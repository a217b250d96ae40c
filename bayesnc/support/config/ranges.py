"""Ranges: `{from: 0.05, to: 6, points: 10, log: true}` stands for a list of numbers, wherever a list may go."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from bayesnc.support.config.fields import Count, KeyProblem, Number, Place, RangePoint, Section, as_problem

#: A point is rounded to this many digits. It is part of its data set's name, and so must be the same on any machine.
_DIGITS = 7


class Range(Section):
    """Evenly spaced numbers, or with `log` evenly spaced in their logarithm. Both ends are among them."""

    first: Number = Field(alias="from")
    last: Number = Field(alias="to")
    points: Annotated[Count, Field(ge=2, le=1000)]
    log: bool = False

    @model_validator(mode="after")
    def _positive_if_log(self) -> Self:
        if self.log and min(self.first, self.last) <= 0:
            raise KeyProblem(("log",), "needs `from` and `to` above zero")
        return self

    def values(self) -> list[RangePoint]:
        """The list that it stands for."""
        steps = self.points - 1
        if self.log:
            exact = [self.first * (self.last / self.first) ** (k / steps) for k in range(self.points)]
        else:
            exact = [(self.first * (steps - k) + self.last * k) / steps for k in range(self.points)]
        rounding = 1e-14 * abs(self.last - self.first)
        return [RangePoint(f"{value:.{_DIGITS}g}" if self.log or abs(value) > rounding else 0) for value in exact]


def with_ranges_as_lists(value: Any, place: Place = ()) -> Any:
    """A config in which each range has become its list."""
    if isinstance(value, list):
        return [with_ranges_as_lists(item, (*place, index)) for index, item in enumerate(value)]
    # The `params` of a method or a measure reach the user's code as they were written.
    if not isinstance(value, Mapping) or (place[2:3] == ("params",) and place[0] != "data"):
        return value
    keys = {"from", "to", "points"} if "params" in place else {"from", "to"}
    if place[-1:] != ("params",) and keys <= set(value) and not isinstance(value["from"], Mapping):
        try:
            return Range.model_validate(value).values()
        except ValidationError as error:
            raise as_problem(error, *place) from None
    return {key: with_ranges_as_lists(item, (*place, key)) for key, item in value.items()}
