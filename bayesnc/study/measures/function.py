"""A user's function as a measure."""

from collections.abc import Callable
from numbers import Real
from operator import attrgetter
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from bayesnc.methods.search import RESULT_KEYS
from bayesnc.study.measures.base import Direction, Measure, Scored
from bayesnc.study.usercode.entry import Loaded
from bayesnc.study.usercode.python import PythonCode, Raised
from bayesnc.support.config.fields import ImportPath, Params
from bayesnc.support.errors import FitError

#: What a measure may name after its first two arguments, and how each is found. None means that there is no such thing.
_OFFERED: dict[str, Callable[[Scored], Any]] = {
    "X": attrgetter("source.train.X"),
    "y": attrgetter("source.train.y"),
    "covariance": lambda scored: scored.source.covariance and scored.source.covariance(),
    "noise_sd": attrgetter("source.noise_sd"),
    **{key: attrgetter(f"fit.{key}") for key in RESULT_KEYS},
}


class MeasureFunction(PythonCode, Measure):
    """f(coefficients, truth, ...) gives a number. It is undefined wherever one of its arguments is."""

    kind: str = "function"
    function: ImportPath
    name: Annotated[str, Field(pattern=r"^[^\W\d]\w{0,39}$")] | None = Field(default=None, alias="id")
    params: Params = Field(default_factory=dict)
    better: Direction = None

    @property
    def id(self) -> str:
        return self.name or self.function.rpartition(".")[2]

    @property
    def meaning(self) -> str:
        given = ", ".join(f"{key} = {value}" for key, value in self.params.items())
        better = f" A {self.better} value is better." if self.better else ""
        return f"The value of the function {self.function}{given and ' with ' + given}.{better}"

    @property
    def direction(self) -> Direction:
        return self.better

    @property
    def runs(self) -> str:
        return self.function

    def check_code(self, loaded: Loaded) -> None:
        self.check_call(loaded, ("coefficients", "truth"), _OFFERED)

    def of(self, scored: Scored) -> float | None:
        session = self.session(scored.folder)
        taken = list(session.facts["signature"].parameters)[2:]
        named = {name: find(scored) for name, find in _OFFERED.items() if name in taken and name not in self.params}
        first = (scored.fit.coef, scored.source.truth)
        if any(value is None for value in (*first, *named.values())):
            return None
        try:
            value = session.call(seed=scored.seed, arguments=first, keywords=named | self.params).value
        except Raised as error:
            if error.kind == "ZeroDivisionError":  # 0/0, which numpy's numbers would have made NaN
                return None
            raise
        if value is None:
            return None
        number = np.asarray(value) if isinstance(value, Real | np.ndarray | np.generic | list | tuple) else np.array("")
        if number.size != 1 or number.dtype.kind not in "biuf":
            raise FitError(f"{self.function} must return one number, or NaN if it is undefined, not {value!r:.60}")
        return float(number.item())
