"""A user's function, in Python or in R, that returns its candidates."""

from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from bayesnc.methods.base import Tunable
from bayesnc.methods.candidates import Candidate
from bayesnc.methods.grid import on_edge
from bayesnc.methods.search import Choice, Fit, Settings, Space
from bayesnc.methods.spaces import Batch, RowSpace, details_in_own_units
from bayesnc.methods.trial import Trial
from bayesnc.study.external.result import Returned, read_result
from bayesnc.study.usercode.entry import Loaded, Session, UserCode
from bayesnc.study.usercode.python import PythonCode
from bayesnc.study.usercode.r import RSession
from bayesnc.support.clock import aside, charge
from bayesnc.support.config.fields import FilePath, ImportPath, Name, Params


class AnyFunction(UserCode, Tunable):
    """fit(X, y, **params) gives coefficients, a row of them for each candidate, or a dict of `RESULT_KEYS`."""

    params: Params = Field(default_factory=dict)
    standardize: bool = False

    #: The number that its language gives to the first column.
    first_column: ClassVar[int] = 0

    def as_python_would(self, value: Any) -> Any:
        """What the function returned, without its language's habits."""
        return value

    def candidates(self, trial: Trial) -> list[Space]:
        return [FunctionSpace(self, trial)]


class Function(PythonCode, AnyFunction):
    """A function in Python."""

    function: ImportPath

    @property
    def title(self) -> str:
        return self.function.rpartition(".")[2]

    @property
    def runs(self) -> str:
        return self.function

    def check_code(self, loaded: Loaded) -> None:
        self.check_call(loaded, ("X", "y"))


class RFunction(AnyFunction):
    """A function in a file of R, called as a Python one is."""

    file: FilePath
    function: Name = "fit"

    first_column = 1

    @property
    def title(self) -> str:
        return Path(self.file).stem

    @property
    def runs(self) -> str:
        return f"{self.function} in {self.file}"

    def new_session(self, folder: Path, known: Loaded | None = None, run: str = "") -> Session:
        return RSession(self, folder, known, run)

    def as_python_would(self, value: Any) -> Any:
        """susieR gives NULL when it finds no set."""
        return value | {"sets": []} if isinstance(value, dict) and value.get("sets", ()) is None else value


class FunctionSpace(RowSpace):
    """The candidates that a function returns. Those that some fold lacks cannot be chosen.

    The function gets a copy of a view, so it needs no intercept, weights or unpenalised columns of its own.
    """

    def __init__(self, method: AnyFunction, trial: Trial) -> None:
        self._calls = [_call(method, trial, 0)]
        if len(self._calls[0][0].coefs) > 1:
            self._calls += [_call(method, trial, k + 1) for k in range(len(trial.folds))]
        super().__init__(trial, min(len(result.coefs) for result, _ in self._calls))

    def fit(self, k: int, places: list[int]) -> list[Batch]:
        return [self._calls[k][1]]

    def refit(self, candidate: Candidate) -> Fit:
        result, batch = self._calls[0]
        assert batch.coefs is not None
        return Fit(
            batch.coefs[candidate.inner],
            float(batch.intercepts[candidate.inner]),
            status=self.status(candidate, batch.converged[candidate.inner]),
            warnings=[text for each, _ in self._calls for text in each.warnings],
            **details_in_own_units(result.details, self.trial.whole.standardizer),
        )

    def settings(self, _: float, place: float) -> Settings:
        return {"candidate": int(place) + 1}

    def is_on_edge(self, choice: Choice) -> bool:
        errors = np.nan_to_num(choice.paths[0].scores.errors, nan=np.inf).tolist()
        is_empty = not np.any(self.refit(choice.candidate).selected)
        return not is_empty and on_edge(dict(enumerate(errors)), choice.candidate.inner)


def _call(method: AnyFunction, trial: Trial, k: int) -> tuple[Returned, Batch]:
    """Call the function on view k. Return its result, and the same candidates in the data's own units."""
    view = trial.view(k)
    units = view.standardizer
    with aside():
        arguments = view.columns(np.arange(view.matrix.p)).T, view.response * units.y_scale
    session = method.session(trial.folder)
    called = session.call(trial.time_limit, seed=trial.seed, arguments=arguments, keywords=method.params)
    charge(called.seconds)
    with aside():
        called = called._replace(value=method.as_python_would(called.value))
        result = read_result(called, str(method.runs), view.matrix.p, method.first_column)
        coefs, intercepts = zip(*(units.restore(coef / units.y_scale) for coef in result.coefs), strict=True)
        return result, Batch(np.array(coefs), np.array(intercepts), result.converged)
