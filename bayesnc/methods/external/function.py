"""A user's function, in Python, that returns its candidates."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from bayesnc.methods.base import Tunable
from bayesnc.methods.external.result import Returned, read_result
from bayesnc.methods.outcome import Outcome
from bayesnc.support.arrays import Floats
from bayesnc.support.clock import aside, charge
from bayesnc.support.config.fields import ImportPath, Params
from bayesnc.usercode import python as user_code
from bayesnc.usercode.python import Called, PythonEntry

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Function(Tunable, PythonEntry):
    """fit(X, y, **params) gives coefficients, a row of them for each candidate, or a dict of `RESULT_KEYS`."""

    function: ImportPath
    params: Params = Field(default_factory=dict)
    standardize: bool = False

    #: The number that its language gives to the first column.
    first_column: ClassVar[int] = 0

    @property
    def label(self) -> str:
        return self.name or self.function.rpartition(".")[2]

    @property
    def runs(self) -> str:
        return self.function

    def fingerprint(self, folder: Path) -> str:
        return user_code.function_fingerprint(self.function, folder, ("X", "y"), self.params)

    def call(self, X: Floats, y: Floats, trial: "Trial") -> Called:
        """What the function returns."""
        return user_code.call(self.function, trial.folder, trial.seed, X, y, params=self.params)

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.external.function_fit import tune_function

        def checked(X: Floats, y: Floats) -> Returned:
            with aside():
                called = self.call(X, y, trial)
                result = read_result(called, self.runs, X.shape[1], self.first_column)
            charge(called.seconds)
            return result

        return tune_function(self.runs, checked, trial)
