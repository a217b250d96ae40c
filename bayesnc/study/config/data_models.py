"""Where a study's data come from: a simulation, or a user's file."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from bayesnc.study.config.coefficients import COEFFICIENTS, Coefficients
from bayesnc.study.config.covariances import COVARIANCES, Covariance, Identity
from bayesnc.study.config.fields import Count, KeyProblem, Positive, Section, Several, Some, lowered, one_of

Fraction = Annotated[float, Field(gt=0, lt=1)]
SWEEP_LIMIT = 1000


class Simulated(Section):
    """y = Xb + ε, with Gaussian rows and noise. A list for n, snr or the covariance's rho is a sweep."""

    n: Some[Annotated[Count, Field(ge=2)]]
    p: Count
    snr: Some[Positive]
    covariance: Annotated[SerializeAsAny[Covariance], one_of(COVARIANCES)] = Field(
        default_factory=lambda: Identity(kind="identity")
    )
    coefficients: Annotated[SerializeAsAny[Coefficients], one_of(COEFFICIENTS)]

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        for key in ("covariance", "coefficients"):
            try:
                getattr(self, key).check(self.p)
            except KeyProblem as problem:
                raise KeyProblem((key, *problem.path), str(problem)) from None
        if len(self.n) * len(self.snr) * len(getattr(self.covariance, "rho", [0])) > SWEEP_LIMIT:
            raise ValueError(f"the sweep has over {SWEEP_LIMIT} points")
        return self

    def expand(self) -> Iterator[tuple[dict[str, float], Self]]:
        """Each point of the sweep: the values of the swept keys, and a model with one value for each key."""
        lists = {"n": self.n, "snr": self.snr, "rho": getattr(self.covariance, "rho", [None])}
        for n, snr, rho in product(*lists.values()):
            covariance = self.covariance if rho is None else self.covariance.model_copy(update={"rho": [rho]})
            point = {key: value for key, value in zip(lists, (n, snr, rho), strict=True) if len(lists[key]) > 1}
            yield point, self.model_copy(update={"n": [n], "snr": [snr], "covariance": covariance})


class DataFile(Section):
    """A user's table, split at random in each replicate. Most keys are the options of `bayesnc fit`."""

    file: str
    target: str
    test_fraction: Fraction = 0.25
    validation_fraction: Fraction = 0.25
    drop: Several[str] = Field(default_factory=list)
    keep: Several[str] = Field(default_factory=list)
    categorical: Several[str] = Field(default_factory=list)
    missing: Annotated[Literal["error", "drop", "impute"], BeforeValidator(lowered)] = "error"
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None

    def expand(self) -> Iterator[tuple[dict[str, float], Self]]:
        """A file has nothing to sweep."""
        yield {}, self

    def split_sizes(self, rows: int, validated: bool) -> tuple[int, int, int]:
        """How many rows train, validate and test."""
        test = max(1, round(rows * self.test_fraction))
        validation = max(1, round(rows * self.validation_fraction)) if validated else 0
        return rows - validation - test, validation, test


def _by_its_keys(value: Any) -> Any:
    from_file = isinstance(value, Mapping) and ("file" in value or "target" in value)
    return value if isinstance(value, Section) else (DataFile if from_file else Simulated).model_validate(value)


DataModel = Annotated[Simulated | DataFile, BeforeValidator(_by_its_keys)]
