"""The config as a whole, and the data sets and methods that it expands to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from bayesnc.study.config.data_models import DataFile, DataModel, Simulated
from bayesnc.study.config.fields import (
    Count,
    KeyProblem,
    Name,
    Positive,
    Section,
    Several,
    Some,
    Whole,
    as_kind,
    lowered,
    one_of,
    short,
)
from bayesnc.study.config.methods import BASELINES, ECME, AlgorithmChoice, Method, PenaltyChoice, Prior, Solver
from bayesnc.support.errors import suggestion

Replicates = Annotated[Whole, Field(ge=1, le=10**6)]
Seed = Annotated[Whole, Field(ge=0)]


class Tuning(Section):
    """How settings are chosen. A grid that is left out adapts to the data."""

    method: Annotated[Literal["validation", "kfold"], BeforeValidator(lowered)] = "validation"
    size: Count | None = None
    folds: Annotated[Count, Field(ge=2)] | None = None
    search: Annotated[Literal["fast", "exhaustive"], BeforeValidator(lowered)] = "fast"
    gamma: Some[Positive] | None = None
    beta_t: Some[Positive] | None = None
    lambdas: Some[Positive] | None = Field(default=None, alias="lambda")

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_method(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        method = lowered(value.get("method", "validation"))
        used, default, unused = ("folds", 10, "size") if method == "kfold" else ("size", 10_000, "folds")
        if value.get(unused) is not None and method in ("validation", "kfold"):
            raise KeyProblem((unused,), f"has no effect with method: {method}")
        return {**value, used: default if value.get(used) is None else value[used]}


class Published(Section):
    """A table of published figures to set the results beside."""

    file: str
    replicates: Replicates = 100
    credit: str | None = None


class Reporting(Section):
    """What the report compares. None of it reaches a fit."""

    baseline: Name | None = None
    published: Annotated[Published, BeforeValidator(lambda v: {"file": v} if isinstance(v, str) else v)] | None = None


@dataclass(frozen=True)
class DataSet:
    """One data model with no sweep left in it."""

    name: str
    model: Simulated | DataFile
    family: str  #: the name in the config
    point: dict[str, float]  #: the swept keys' values


class Config(Section):
    """A study, as its YAML file describes it."""

    name: Name
    seed: Seed = 0
    replicates: Replicates = 100
    data: Annotated[dict[Name, DataModel], Field(min_length=1)]
    penalties: Several[Annotated[PenaltyChoice, BeforeValidator(as_kind)]] = Field(default_factory=list)
    algorithms: Several[Annotated[AlgorithmChoice, BeforeValidator(as_kind)]] = Field(default_factory=list)
    baselines: Several[Annotated[SerializeAsAny[Method], one_of(BASELINES)]] = Field(default_factory=list)
    prior: Prior = Field(default_factory=Prior)
    solver: Solver = Field(default_factory=Solver)
    tuning: Tuning = Field(default_factory=Tuning)
    test_size: Count = 10_000
    report: Reporting = Field(default_factory=Reporting)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.penalties) != bool(self.algorithms):
            given, absent = ("penalties", "algorithms") if self.penalties else ("algorithms", "penalties")
            raise KeyProblem((given,), f"needs a list of {absent} to go with it")
        ids: dict[str, None] = {}
        for method in self.methods():
            if method.id in ids:
                key = "penalties" if isinstance(method, ECME) else "baselines"
                raise KeyProblem((key,), f"two methods have the id {method.id!r}")
            ids[method.id] = None
        if not ids:
            raise ValueError("there is nothing to fit: list penalties and algorithms, or baselines")
        baseline = self.report.baseline
        if baseline is not None and baseline.lower() not in map(str.lower, ids):
            raise KeyProblem(("report", "baseline"), f"no method has this id; {suggestion(baseline, ids)}")
        self._check_data_sets()
        return self

    def _check_data_sets(self) -> None:
        names, folds = set(), self.tuning.folds or 0
        for data in self.data_sets():
            if data.name in names:
                raise KeyProblem(("data", data.family), f"two data models have the name {data.name!r}")
            names.add(data.name)
            if isinstance(data.model, Simulated) and data.model.n[0] < folds:
                raise KeyProblem(
                    ("tuning", "folds"), f"{data.name!r} has only {data.model.n[0]} rows for {folds} folds"
                )

    def data_sets(self) -> list[DataSet]:
        """The data models, with each sweep expanded."""
        sets = []
        for family, model in self.data.items():
            for point, single in model.expand():
                suffix = ",".join(f"{key}={short(value)}" for key, value in point.items())
                sets.append(DataSet(f"{family}[{suffix}]" if point else family, single, family, point))
        return sets

    def methods(self) -> list[Method]:
        """Every algorithm with every penalty, in the order of the paper's table, and then the baselines."""
        shared: dict[str, Any] = {"prior": self.prior, "solver": self.solver}
        shared |= {"gammas": in_order(self.tuning.gamma), "betas": in_order(self.tuning.beta_t)}
        return [
            ECME(algorithm=algorithm, penalty=penalty.kind, rho=rho, **shared)
            for penalty in self.penalties
            for rho in penalty.rhos
            for algorithm in self.algorithms
        ] + self.baselines


def in_order(grid: list[float] | None) -> list[float] | None:
    """A grid's order changes no result, so it must not change a result's identity."""
    return None if grid is None else sorted(grid)
