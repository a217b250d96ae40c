"""The paper's algorithms and penalties."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bayesnc.methods.base import Method
from bayesnc.methods.outcome import Outcome
from bayesnc.methods.rules import OwnTuning
from bayesnc.penalties import PENALTIES, penalty
from bayesnc.solver.algorithms import ALGORITHMS, Algorithm
from bayesnc.support.clock import aside
from bayesnc.support.config.choices import Bare
from bayesnc.support.config.fields import (
    Count,
    KeyProblem,
    Name,
    NonNegative,
    Positive,
    Section,
    Several,
    Some,
    lowered,
    short,
)
from bayesnc.support.errors import suggestion

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial

Tolerance = Annotated[float, Field(gt=0, lt=1)]
Iterations = Annotated[Count, Field(le=10**6)]
Start = Annotated[Literal["zero", "lasso", "chain", "subset"], BeforeValidator(lowered)]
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


def _known_penalty(name: str) -> str:
    if name not in PENALTIES:
        raise ValueError(f"unknown penalty {name!r}; {suggestion(name, PENALTIES)}")
    return name


class PenaltyChoice(Section):
    """An entry of `penalties`. A list for rho gives one method for each value."""

    kind: Annotated[
        str,
        BeforeValidator(lowered),
        AfterValidator(_known_penalty),
        Field(json_schema_extra={"enum": list(PENALTIES)}),
    ]
    rho: Several[Positive] = Field(default_factory=list)

    @property
    def rhos(self) -> list[float | None]:
        """The ρ of each of its methods."""
        return [*self.rho] or [None]

    @model_validator(mode="after")
    def _rho_if_needed(self) -> Self:
        if PENALTIES[self.kind].has_rho and not self.rho:
            raise ValueError(f"{self.kind} needs a rho, as in {{kind: {self.kind}, rho: 2}}")
        if self.rho and not PENALTIES[self.kind].has_rho:
            raise KeyProblem(("rho",), f"{self.kind} has no rho")
        return self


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
    tuning: Annotated[OwnTuning, Bare(OwnTuning, "method")] | None = None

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


class ECME(Method):
    """One algorithm with one penalty."""

    kind: str = "ecme"
    algorithm: AlgorithmChoice
    penalty: str
    rho: float | None
    prior: Prior
    solver: Solver
    gammas: list[float] | None
    betas: list[float] | None

    @property
    def variant(self) -> str:
        """The part of the id that names the algorithm."""
        alpha_t = self.algorithm.alpha_t
        suffix = "" if alpha_t is None else "-scaled" if alpha_t == "scaled" else f"-alpha{short(alpha_t)}"
        return self.algorithm.id or f"alg{self.algorithm.kind}{suffix}"

    @property
    def id(self) -> str:
        return f"{self.variant}-{self.penalty}" + ("" if self.rho is None else f"-{short(self.rho)}")

    @property
    def penalty_label(self) -> str:
        """The penalty's name, with its ρ."""
        return PENALTIES[self.penalty].label + ("" if self.rho is None else f"(ρ={short(self.rho)})")

    @property
    def label(self) -> str:
        alpha_t = self.algorithm.alpha_t
        variant = "" if alpha_t is None else " scaled" if alpha_t == "scaled" else f" (α={short(alpha_t)})"
        return f"{self.algorithm.id or f'Alg {self.algorithm.kind}{variant}'} + {self.penalty_label}"

    @property
    def own_tuning(self) -> OwnTuning | None:
        return self.algorithm.tuning

    @property
    def starts_from_subsets(self) -> bool:
        return "subset" in (self.algorithm.starts or self.algorithm.definition.starts)

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.builtin.ecme_example import example_of
        from bayesnc.solver.model import Model

        tuner = trial.piloted
        full = tuner.full
        alpha_t = self.algorithm.alpha_t or self.prior.alpha_t
        model = Model(
            self.algorithm.definition,
            penalty(self.penalty, rho=self.rho),
            full.n + 2 * full.p if alpha_t == "scaled" else alpha_t,
            self.prior.alpha_sigma,
            self.prior.beta_sigma,
            self.algorithm.tol or self.solver.tol,
            self.algorithm.max_iter or self.solver.max_iter,
        )
        own = self.algorithm
        tuned = tuner.ecme(model, own.gamma or self.gammas, own.beta_t or self.betas, starts=own.starts)
        with aside():
            example = example_of(tuned, model) if trial.streams.replicate == 1 else None
        return trial.outcome(tuned, example)
