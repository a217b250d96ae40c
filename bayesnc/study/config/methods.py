"""The methods that a study compares. A new baseline is one more class in BASELINES."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bayesnc.penalties import PENALTIES, penalty
from bayesnc.study.config.fields import (
    Count,
    KeyProblem,
    Name,
    NonNegative,
    Positive,
    Section,
    Several,
    Some,
    as_list,
    as_typed,
    lowered,
    short,
)
from bayesnc.support.errors import suggestion

if TYPE_CHECKING:
    from bayesnc.study.compute.outcome import Outcome
    from bayesnc.study.compute.replicate import Replicate

AlphaT = Annotated[Positive, Field(gt=1)]
GRID_LIMIT = 10_000


class Prior(Section):
    """t ~ Gamma(α_t, rate β_t), and the noise variance ~ InvGamma(α_σ/2, β_σ/2)."""

    alpha_t: AlphaT = 10.0
    alpha_sigma: NonNegative = 0.0
    beta_sigma: NonNegative = 0.0


class Solver(Section):
    """When ECME stops."""

    tol: Annotated[float, Field(gt=0, lt=1)] = 1e-5
    max_iter: Annotated[Count, Field(le=10**6)] = 500


def _known_penalty(name: str) -> str:
    if name not in PENALTIES:
        raise ValueError(f"unknown penalty {name!r}; {suggestion(name, PENALTIES)}")
    return name


class PenaltyChoice(Section):
    """An entry of `penalties`. A list for rho gives one method for each value."""

    kind: Annotated[str, BeforeValidator(lowered), AfterValidator(_known_penalty)]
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
    """An entry of `algorithms`. `scaled` means α_t = n + 2p."""

    kind: Annotated[Count, Field(le=3)]
    alpha_t: Annotated[float | Literal["scaled"] | None, BeforeValidator(_alpha_or_scaled)] = None


class Method(Section):
    """Something that is tuned and fitted on a replicate. Its fields are all that it adds to a result's identity."""

    kind: str

    #: It is given the true support, so it does not apply to a user's file.
    needs_truth: ClassVar[bool] = False

    @property
    def id(self) -> str:
        """Its name in files and on the command line."""
        return self.kind

    @property
    def label(self) -> str:
        """Its name in tables and figures."""
        return self.kind.capitalize()

    def prepare(self, replicate: "Replicate") -> None:
        """Do the work that this method shares with others, so that it is timed apart."""
        replicate.tuner.lasso  # noqa: B018 - a cached property

    @abstractmethod
    def fit(self, replicate: "Replicate") -> "Outcome":
        """Tune and fit."""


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
        return f"alg{self.algorithm.kind}{suffix}"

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
        return f"Alg {self.algorithm.kind}{variant} + {self.penalty_label}"

    def prepare(self, replicate: "Replicate") -> None:
        super().prepare(replicate)
        if self.algorithm.kind == 3:
            for training, _ in replicate.tuner.splits:
                training.working.path.extend()

    def fit(self, replicate: "Replicate") -> "Outcome":
        from bayesnc.solver.model import Model

        full, alpha_t = replicate.tuner.full, self.algorithm.alpha_t or self.prior.alpha_t
        model = Model(
            self.algorithm.kind,
            penalty(self.penalty, rho=self.rho),
            full.n + 2 * full.p if alpha_t == "scaled" else alpha_t,
            self.prior.alpha_sigma,
            self.prior.beta_sigma,
            self.solver.tol,
            self.solver.max_iter,
        )
        return replicate.outcome(replicate.tuner.ecme(model, self.gammas, self.betas), model)


class Lasso(Method):
    """The lasso."""

    def fit(self, replicate: "Replicate") -> "Outcome":
        return replicate.outcome(replicate.tuner.tune(replicate.tuner.lasso.sweeps))


class Folded(Method):
    """MCP or SCAD."""

    @property
    def label(self) -> str:
        return self.kind.upper()

    def fit(self, replicate: "Replicate") -> "Outcome":
        from bayesnc.regression.sweeps import FOLDED

        return replicate.outcome(replicate.tuner.folded(FOLDED[self.kind]))


class Oracle(Method):
    """Least squares on the true support."""

    needs_truth = True

    def prepare(self, replicate: "Replicate") -> None:
        replicate.source.train  # noqa: B018 - a cached property

    def fit(self, replicate: "Replicate") -> "Outcome":
        from bayesnc.study.compute.outcome import least_squares_on

        assert replicate.source.truth is not None
        return least_squares_on(replicate.source.truth != 0, *replicate.source.train)


def _as_grid(value: Any) -> Any:
    return {key: as_list(item) for key, item in as_typed(value).items()} if isinstance(value, dict) else value


class External(Method):
    """A scikit-learn regressor, named by its import path. Nothing imports it until it is run."""

    estimator: str
    name: Name | None = Field(default=None, alias="id")
    params: Annotated[dict[str, Any], BeforeValidator(as_typed)] = Field(default_factory=dict)
    grid: Annotated[dict[str, Some[Any]], BeforeValidator(_as_grid)] = Field(default_factory=dict)
    standardize: bool = False

    @model_validator(mode="after")
    def _usable(self) -> Self:
        parts = self.estimator.split(".")
        if len(parts) < 2 or not all(map(str.isidentifier, parts)):
            raise KeyProblem(("estimator",), "must be an import path, such as sklearn.linear_model.Ridge")
        points = 1
        for key, values in self.grid.items():
            points *= len(values)
            if key in self.params:
                raise KeyProblem(("grid", key), "is also in params")
        if points > GRID_LIMIT:
            raise KeyProblem(("grid",), f"has over {GRID_LIMIT:,} points")
        return self

    @property
    def id(self) -> str:
        return self.name or self.estimator.rpartition(".")[2].lower()

    @property
    def label(self) -> str:
        return self.name or self.estimator.rpartition(".")[2]

    def prepare(self, replicate: "Replicate") -> None:
        replicate.row_splits  # noqa: B018 - a cached property

    def fit(self, replicate: "Replicate") -> "Outcome":
        from bayesnc.study.compute.external import fit_external

        return fit_external(self, replicate)


BASELINES: dict[str, type[Method]] = {
    "lasso": Lasso,
    "mcp": Folded,
    "scad": Folded,
    "oracle": Oracle,
    "sklearn": External,
}
