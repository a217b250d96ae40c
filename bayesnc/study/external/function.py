"""A user's function that returns its candidates."""

from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from bayesnc.methods.base import Tunable
from bayesnc.methods.outcome import Outcome
from bayesnc.study.external.result import Returned, read_result
from bayesnc.study.usercode.entry import Loaded, UserCode
from bayesnc.study.usercode.python import PythonCode
from bayesnc.support.arrays import Floats
from bayesnc.support.clock import aside, charge
from bayesnc.support.config.fields import ImportPath, Params

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class AnyFunction(UserCode, Tunable):
    """fit(X, y, **params) gives coefficients, a row of them for each candidate, or a dict of `RESULT_KEYS`."""

    params: Params = Field(default_factory=dict)
    standardize: bool = False

    #: The number that its language gives to the first column.
    first_column: ClassVar[int] = 0

    def as_python_would(self, value: Any) -> Any:
        """What the function returned, without its language's habits."""
        return value

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.study.external.function_fit import tune_function

        session = self.session(trial.folder)

        def call(X: Floats, y: Floats) -> Returned:
            called = session.call(trial.time_limit, seed=trial.seed, arguments=(X, y), keywords=self.params)
            charge(called.seconds)
            with aside():
                called = called._replace(value=self.as_python_would(called.value))
                return read_result(called, str(self.runs), X.shape[1], self.first_column)

        return tune_function(str(self.runs), call, trial)


class Function(PythonCode, AnyFunction):
    """A function in Python."""

    function: ImportPath

    @property
    def label(self) -> str:
        return self.name or self.function.rpartition(".")[2]

    @property
    def runs(self) -> str:
        return self.function

    def check_code(self, loaded: Loaded) -> None:
        self.check_call(loaded, ("X", "y"))
