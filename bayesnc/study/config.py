"""The config as a whole, and the data sets and methods that it expands to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from bayesnc.methods.algorithm_choice import AlgorithmChoice, Prior, Solver
from bayesnc.methods.base import Method
from bayesnc.methods.blend import Blend
from bayesnc.methods.catalogue import BUILT_IN
from bayesnc.methods.ecme import ECME
from bayesnc.methods.penalty_choice import PenaltyChoice
from bayesnc.methods.rules import Tuning, in_order
from bayesnc.study.designs.base import DataModel, Sizes
from bayesnc.study.designs.sweep import Point, Sweep
from bayesnc.study.external.estimator import Estimator
from bayesnc.study.external.function import Function, RFunction
from bayesnc.study.measures import ALWAYS, LOG_LOSSES, MEASURES, ONLY_FOR, Measure
from bayesnc.support.errors import listing, suggestion
from bayesnc.support.fields import (
    Bare,
    Count,
    FilePath,
    KeyProblem,
    Keyword,
    Name,
    OneOf,
    Positive,
    Section,
    Several,
    Whole,
    inside,
    short,
    with_ranges_as_lists,
)

# The columns of replicates.csv and of designs.csv.

#: The `message` of a fit that did not raise lists its warnings, with this between them.
BETWEEN_WARNINGS = " | "
#: The settings that have a column in replicates.csv. Any others are in `params`, as JSON.
SETTINGS = ("gamma", "beta_t", "lambda", "start", "params")
TEXT_COLUMNS = ("data", "method", "status", "start", "params", "message")
DESIGN_COLUMNS = ("data", "n", "p", "s", "coefficients", "rho", "noise_sd", "snr", "variance_ratio")
_FIRST = ("data", "method", "replicate", "spe", "zeros_pct", "false_zeros_pct", "nonzeros", "status")
_LAST = (*SETTINGS, "edge", "candidates", "unconverged_candidates", "saturated_candidates", "message")


#: The kinds of entry in `baselines`.
BASELINES: dict[str, type[Method]] = BUILT_IN | {"sklearn": Estimator, "function": Function, "r": RFunction}
Replicates = Annotated[Whole, Field(ge=1, le=10**6)]
Seed = Annotated[Whole, Field(ge=0)]
#: Marks the place in the JSON Schema where those of the data models go.
DATA_MODEL = "a data model"
_MARKED = WithJsonSchema({"$comment": DATA_MODEL})
DataEntry = Annotated[Sweep, PlainValidator(Sweep.of), PlainSerializer(Sweep.dump), _MARKED]
#: The most data sets, and the most methods.
LIST_LIMIT = 10_000


class Published(Section):
    """A table of published figures to set the results beside."""

    file: FilePath
    replicates: Replicates = 100
    credit: str | None = None
    #: Published methods that did not compete on the same terms, each with the reason. They are not ranked.
    apart: dict[Name, str] = Field(default_factory=dict)


class Reporting(Section):
    """What the report compares. None of it reaches a fit."""

    title: Annotated[str, Field(min_length=1, max_length=300)] | None = None
    center: Keyword[Literal["mean", "median"]] = "mean"
    baseline: Name | None = None
    published: Annotated[Published, Bare(Published, "file")] | None = None


@dataclass(frozen=True)
class DataSet:
    """One data model with no sweep left in it."""

    name: str
    model: DataModel
    key: str  #: the data model's name in the config
    point: Point  #: the swept keys' values


def _within_limit(data: Any) -> Any:
    """Expand the sweeps one by one, and stop as soon as they make too many data sets."""
    if not isinstance(data, Mapping):
        return data
    sweeps = dict(data)
    count = 0
    for name, written in data.items():
        try:
            sweeps[name] = Sweep.of(written)
        except ValueError:  # it is raised again, with its place, as the entry is validated
            continue
        count += len(sweeps[name].members)
        if count > LIST_LIMIT:
            raise ValueError(f"its sweeps make over {LIST_LIMIT:,} data sets, which is the limit")
    return sweeps


class Config(Section):
    """A study, as its YAML file describes it."""

    name: Name
    seed: Seed = 0
    replicates: Replicates = 100
    data: Annotated[dict[Name, DataEntry], Field(min_length=1), BeforeValidator(_within_limit)]
    penalties: Several[Annotated[PenaltyChoice, Bare(PenaltyChoice, "kind")]] = Field(default_factory=list)
    algorithms: Several[Annotated[AlgorithmChoice, Bare(AlgorithmChoice, "kind")]] = Field(default_factory=list)
    baselines: Several[Annotated[Method, OneOf(BASELINES)]] = Field(default_factory=list)
    metrics: Several[Annotated[Measure, OneOf(MEASURES, default="function")]] = Field(default_factory=list)
    prior: Prior = Field(default_factory=Prior)
    solver: Solver = Field(default_factory=Solver)
    tuning: Tuning = Field(default_factory=Tuning)
    test_size: Count = 10_000
    time_limit: Annotated[Positive, Field(le=10**8)] | None = None  #: seconds, for one fit of a user's code
    report: Reporting = Field(default_factory=Reporting)

    @model_validator(mode="before")
    @classmethod
    def _ranges(cls, written: Any) -> Any:
        return with_ranges_as_lists(written)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.penalties) != bool(self.algorithms):
            given, absent = ("penalties", "algorithms") if self.penalties else ("algorithms", "penalties")
            raise KeyProblem((given,), f"needs a list of {absent} to go with it")
        if (count := len(self.algorithms) * sum(len(penalty.rhos) for penalty in self.penalties)) > LIST_LIMIT:
            raise KeyProblem(("penalties",), f"these make {count:,} methods, and the limit is {LIST_LIMIT:,}")
        ids: dict[str, None] = {}
        for method in self.methods():
            if method.id in ids:
                key = "algorithms" if isinstance(method, ECME) else "baselines"
                raise KeyProblem((key,), f"two methods have the id {method.id!r}; give one an `id` of its own")
            if isinstance(method, ECME) and method.algorithm.starts == ["zero"] and method.psi.normalising_power:
                cause = f"under {method.penalty} a zero stays zero, so {method.id} cannot start there"
                raise KeyProblem(("algorithms",), cause)
            ids[method.id] = None
        if not ids:
            raise ValueError("there is nothing to fit: list penalties and algorithms, or baselines")
        baseline = self.report.baseline
        if baseline is not None and baseline.lower() not in map(str.lower, ids):
            raise KeyProblem(("report", "baseline"), f"no method has this id; {suggestion(baseline, ids)}")
        self._check_data_sets()
        self._check_families()
        taken = {*_FIRST, *ALWAYS, *self._losses, *_LAST, "error", "unconverged", "saturated", "intercept", "noise_sd"}
        taken |= {measure.id for measure in self.metrics if not measure.runs}
        for index, measure in enumerate(self.metrics):
            if measure.runs and measure.id.lower() in taken:
                raise KeyProblem(("metrics", index), f"the name {measure.id!r} is taken; give it an `id` of its own")
            taken.add(measure.id.lower())
        return self

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of replicates.csv."""
        return tuple(dict.fromkeys((*_FIRST, *self.measures, *_LAST)))

    @property
    def measures(self) -> list[str]:
        """The ids of the measures that every fit has, and of those that are listed."""
        return list(dict.fromkeys([*ALWAYS, *self._losses, *(measure.id for measure in self.metrics)]))

    @property
    def _losses(self) -> tuple[str, ...]:
        return LOG_LOSSES if any(sweep.first.has_classes for sweep in self.data.values()) else ()

    def _check_families(self) -> None:
        """Refuse a method that has no meaning for two classes, if some design has them."""
        binary = [name for name, sweep in self.data.items() if sweep.first.has_classes]
        for method in self.methods() if binary else ():
            key, entry = ("algorithms", method.algorithm) if isinstance(method, ECME) else ("baselines", method)
            with inside(key, [other.model_dump() for other in getattr(self, key)].index(entry.model_dump())):
                if not method.takes_classes:
                    kinds = listing((kind for kind, own in BASELINES.items() if own.takes_classes), 20)
                    cause = f"{method.kind} is only for numbers, and {binary[0]!r} has two classes"
                    raise KeyProblem((), f"{cause}; those have Algorithms 1 and 2, {kinds}")
                method.check_classes()

    def check_measures(self) -> None:
        """Refuse a measure that has no meaning for any design's family. A file's is known only once it is read."""
        families = {sweep.first.has_classes for sweep in self.data.values()}
        barred = ONLY_FOR[not families.pop()] if len(families) == 1 else ()
        for index, measure in enumerate(self.metrics):
            if measure.kind in barred:
                others = listing((kind for kind in MEASURES if kind not in barred), 40)
                what = "two classes" if self._losses else "a target of numbers"
                raise KeyProblem(("metrics", index), f"{measure.kind} has no meaning for {what}; these have: {others}")

    def _check_data_sets(self) -> None:
        names = set()
        sizes = self.sizes
        folds = sizes.folds
        for data in self.data_sets():
            if not sizes.validation and getattr(data.model, "validation_size", None):
                raise KeyProblem(("data", data.key, "validation_size"), "no method is tuned on a validation set")
            if data.name in names:
                raise KeyProblem(("data", data.key), f"two data models have the name {data.name!r}")
            names.add(data.name)
            if (rows := getattr(data.model, "n", folds)) < folds:
                raise KeyProblem(("tuning", "folds"), f"{data.name!r} has only {rows} rows for {folds} folds")

    @property
    def sizes(self) -> Sizes:
        """What is drawn beside the training rows, unless a data model has sizes of its own."""
        rules = [self.tuning]
        for key in ("algorithms", "baselines"):
            for index, entry in enumerate(getattr(self, key)):
                with inside(key, index):
                    rules.append(self.tuning.changed_by(getattr(entry, "tuning", None)))
        validation = max(rule.size or 0 for rule in rules)
        return Sizes(validation, self.test_size, max(rule.folds or 0 for rule in rules))

    def data_sets(self) -> list[DataSet]:
        """The data models, with each sweep expanded."""
        sets = []
        for key, model in self.data.items():
            for point, single in model.points():
                words = {key: value if isinstance(value, str) else short(value) for key, value in point.items()}
                suffix = ",".join(f"{key}={word}" for key, word in words.items())
                sets.append(DataSet(f"{key}[{suffix}]" if point else key, single, key, point))
        return sets

    def methods(self) -> list[Method]:
        """Every algorithm with every penalty, in the order of the paper's table, and then the baselines."""
        shared: dict[str, Any] = {"prior": self.prior, "solver": self.solver}
        shared |= {"gammas": in_order(self.tuning.gamma), "betas": in_order(self.tuning.beta_t)}
        methods: list[Method] = [
            ECME(algorithm=algorithm, penalty=penalty.name, formula=penalty.formula, rho=rho, **shared)
            for penalty in self.penalties
            for rho in penalty.rhos
            for algorithm in self.algorithms
        ]
        listed = [*methods, *self.baselines]
        for index, method in enumerate(self.baselines):
            with inside("baselines", index):
                if isinstance(method, Blend) and (rule := self.tuning.changed_by(method.tuning)).criterion:
                    advice = "give it `tuning: kfold` or `tuning: validation`"
                    raise KeyProblem((), f"{rule.rule} cannot choose a blend's weight; {advice}")
                methods.append(method.among(listed) if isinstance(method, Blend) else method)
        return methods
