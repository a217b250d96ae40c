"""A scikit-learn regressor."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from bayesnc.methods.base import Tunable
from bayesnc.methods.outcome import Outcome
from bayesnc.support.config.fields import ImportPath, KeyProblem, Params, Some, as_json, as_list, as_typed, inside
from bayesnc.usercode import python as user_code
from bayesnc.usercode.python import PythonEntry

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial

GRID_LIMIT = 10_000


def _as_grid(value: Any) -> Any:
    return {key: as_list(item) for key, item in as_typed(value).items()} if isinstance(value, dict) else value


class Estimator(Tunable, PythonEntry):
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

    def fingerprint(self, folder: Path) -> str:
        with inside("estimator"):
            fingerprint = user_code.fingerprint(self.estimator, folder)
            kind = user_code.load(self.estimator, folder)
            if not (isinstance(kind, type) and all(hasattr(kind, one) for one in ("fit", "predict", "get_params"))):
                raise KeyProblem((), f"{self.estimator} is not a scikit-learn regressor class")
        for section in ("params", "grid"):
            with inside(section):
                user_code.check_keywords(kind, getattr(self, section))
        return fingerprint

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.external import estimator_calls
        from bayesnc.methods.external.estimator_fit import EstimatorFits

        def remote(action: str, **keywords: Any) -> user_code.Called:
            kind = user_code.load(self.estimator, trial.folder)
            work = partial(getattr(estimator_calls, action), kind, **keywords)
            return user_code.run(self.estimator, trial.folder, trial.seed, work)

        return EstimatorFits(self.estimator, remote, self.params, self.grid, trial).tuned()
