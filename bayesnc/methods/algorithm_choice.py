"""An entry of a config's `algorithms`, and the sections `prior` and `solver` that they share."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bayesnc.methods.rules import TuningEntry
from bayesnc.solver.algorithms import ALGORITHMS, Algorithm
from bayesnc.support.fields import Count, KeyProblem, Keyword, Name, NonNegative, Positive, Section, Some, lowered

Tolerance = Annotated[float, Field(gt=0, lt=1)]
Iterations = Annotated[Count, Field(le=10**6)]
Start = Keyword[Literal["zero", "lasso", "chain", "subset"]]
AlphaT = Annotated[Positive, Field(gt=1)]


class Prior(Section):
    """t ~ Gamma(α_t, rate β_t), and the noise variance ~ InvGamma(α_σ/2, β_σ/2)."""

    alpha_t: AlphaT = 10.0
    alpha_sigma: NonNegative = 0.0
    beta_sigma: NonNegative = 0.0


class Solver(Section):
    """When ECME stops."""

    tol: Tolerance = 1e-5
    max_iter: Iterations = 500


def _alpha_or_scaled(value: Any) -> Any:
    if value is None or lowered(value) == "scaled":
        return lowered(value)
    try:
        if 1 < float(value) <= 1e100:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"must be a number greater than 1, or 'scaled', not {value!r}")


class AlgorithmChoice(Section):
    """An entry of `algorithms`. `scaled` means α_t = n + 2p. What it leaves out is as for the whole study."""

    kind: Annotated[Count, Field(le=3)]
    alpha_t: Annotated[float | Literal["scaled"] | None, BeforeValidator(_alpha_or_scaled)] = None
    id: Name | None = None
    starts: Some[Start] | None = None
    gamma: Some[Positive] | None = None
    beta_t: Some[Positive] | None = None
    tol: Tolerance | None = None
    max_iter: Iterations | None = None
    tuning: TuningEntry | None = None

    @property
    def definition(self) -> Algorithm:
        """The algorithm that `kind` names."""
        return ALGORITHMS[self.kind]

    @model_validator(mode="after")
    def _starts_apply(self) -> Self:
        if self.definition.shares_eta and "chain" in (self.starts or ()):
            raise KeyProblem(("starts",), "Algorithm 3 starts from zero or the lasso, and has no chain")
        if self.definition.shares_t and "subset" in (self.starts or ()):
            raise KeyProblem(("starts",), "only Algorithm 1 starts from subsets")
        return self
