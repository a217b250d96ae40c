"""A user's function as a measure."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from bayesnc.metrics.base import Direction, Measure, Scored
from bayesnc.support.config.fields import ImportPath, Params
from bayesnc.usercode import python as user_code
from bayesnc.usercode.python import UserCodeError, finite_numbers


class MeasureFunction(Measure):
    """f(coefficients, truth, **params) gives a number. It applies wherever there are both."""

    kind: str = "function"
    function: ImportPath
    name: Annotated[str, Field(pattern=r"^[^\W\d]\w{0,39}$")] | None = Field(default=None, alias="id")
    params: Params = Field(default_factory=dict)
    better: Direction = None

    @property
    def id(self) -> str:
        return self.name or self.function.rpartition(".")[2]

    @property
    def meaning(self) -> str:
        return f"The value of {self.function}."

    @property
    def direction(self) -> Direction:
        return self.better

    @property
    def runs(self) -> str:
        return self.function

    def fingerprint(self, folder: Path) -> str:
        return user_code.function_fingerprint(self.function, folder, ("coefficients", "truth"), self.params)

    def of(self, scored: Scored) -> float | None:
        coef = scored.fit.coef
        truth = scored.source.truth
        if coef is None or truth is None:
            return None
        returned = user_code.call(
            self.function, scored.folder, scored.seed, coef.copy(), truth.copy(), params=self.params
        )
        value = finite_numbers(returned, self.function, "its value")
        if value.size != 1:
            raise UserCodeError(f"{self.function} returned the shape {value.shape}, and not one number")
        return float(value.item())
