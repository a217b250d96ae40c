"""y = Xb + ε, with any rows, coefficients and noise."""

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, SerializeAsAny, model_validator

from bayesnc.designs.base import DataModel, Shape, Sizes
from bayesnc.designs.coefficients import COEFFICIENTS, Coefficients
from bayesnc.designs.covariances import COVARIANCES, Covariance, Identity
from bayesnc.support.fields import Count, Positive, inside, one_of
from bayesnc.support.streams import Streams

if TYPE_CHECKING:
    from bayesnc.data.design import Design
    from bayesnc.designs.source import Source


@lru_cache(maxsize=8)
def _factor(covariance: Covariance, p: int) -> Any:
    return covariance.factor(p)


class Simulated(DataModel):
    """A linear model. snr is sd(xᵀb) / sd(ε)."""

    n: Annotated[Count, Field(ge=2)]
    p: Count
    snr: Positive
    covariance: Annotated[SerializeAsAny[Covariance], one_of(COVARIANCES)] = Identity(kind="identity")
    coefficients: Annotated[SerializeAsAny[Coefficients], one_of(COEFFICIENTS)]

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        for key in ("covariance", "coefficients"):
            with inside(key):
                getattr(self, key).check(self.p)
        return self

    def shape(self, table: "Design | None", sizes: Sizes, needs_rows: bool) -> Shape:
        p, held = self.p, max(sizes.validation, sizes.test)
        holdouts = 8.0 * (5 * held * p if needs_rows else 2 * min(p, 3 * self.n) * min(p, held))
        facts = f"{self.coefficients.kind} coefficients, {self.covariance.kind}, SNR {self.snr:g}"
        return Shape(self.n, sizes.validation, sizes.test, p, facts, holdouts + 60 * self.covariance.factor_entries(p))

    def draw(self, table: "Design | None", sizes: Sizes, streams: Streams, folder: Path) -> "Source":
        from bayesnc.designs.gaussian import Population

        return Population(_factor(self.covariance, self.p), self.coefficients.vector(self.p), self.snr).source(
            self.n, sizes, streams
        )
