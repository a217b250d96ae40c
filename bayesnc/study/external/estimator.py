"""A scikit-learn regressor."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from bayesnc.methods.base import Tunable
from bayesnc.methods.outcome import Outcome
from bayesnc.study.usercode.entry import Loaded
from bayesnc.study.usercode.python import PythonCode
from bayesnc.support.config.fields import ImportPath, KeyProblem, Params, Some, as_json, as_list, as_typed

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial

GRID_LIMIT = 10_000


def _as_grid(value: Any) -> Any:
    return {key: as_list(item) for key, item in as_typed(value).items()} if isinstance(value, dict) else value


class Estimator(PythonCode, Tunable):
    """A scikit-learn regressor, named by its import path. Nothing imports it until it is run."""

    estimator: ImportPath
    params: Params = Field(default_factory=dict)
    grid: Annotated[dict[str, Some[Any]], BeforeValidator(_as_grid), PlainSerializer(as_json)] = Field(
        default_factory=dict
    )
    standardize: bool = False

    needs_rows = True

    @model_validator(mode="after")
    def _usable(self) -> Self:
        for key in self.grid:
            if key in self.params:
                raise KeyProblem(("grid", key), "is also in params")
        if math.prod(map(len, self.grid.values())) > GRID_LIMIT:
            raise KeyProblem(("grid",), f"has over {GRID_LIMIT:,} points")
        return self

    @property
    def label(self) -> str:
        return self.name or self.estimator.rpartition(".")[2]

    @property
    def runs(self) -> str:
        return self.estimator

    def check_code(self, loaded: Loaded) -> None:
        if not loaded.facts["is_regressor"]:
            raise KeyProblem(("estimator",), f"{self.estimator} is not a scikit-learn regressor class")
        self.check_keywords(loaded, "params")
        self.check_keywords(loaded, "grid")

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.study.external.estimator_fit import EstimatorFits

        return EstimatorFits(self.session(trial.folder), self.params, self.grid, trial).tuned()
