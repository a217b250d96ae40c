"""A user's function, in Python, that returns its candidates."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from bayesnc.methods.base import Named
from bayesnc.methods.outcome import Outcome
from bayesnc.support.arrays import Floats
from bayesnc.support.config.fields import ImportPath, Params
from bayesnc.usercode import python as user_code

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Function(Named):
    """fit(X, y, **params) gives coefficients, or a row of them for each candidate. We choose among the candidates."""

    function: ImportPath
    params: Params = Field(default_factory=dict)
    standardize: bool = False

    @property
    def label(self) -> str:
        return self.name or self.function.rpartition(".")[2]

    @property
    def runs(self) -> str:
        return self.function

    def fingerprint(self, folder: Path) -> str:
        return user_code.function_fingerprint(self.function, folder, ("X", "y"), self.params)

    def call(self, X: Floats, y: Floats, trial: "Trial") -> Any:
        """What the function returns."""
        return user_code.call(self.function, trial.folder, trial.seed, X, y, params=self.params)

    def fit(self, trial: "Trial") -> Outcome:
        from bayesnc.methods.external.choosing import choose

        return choose(lambda X, y: self.call(X, y, trial), self.runs, self.standardize, trial)
