"""Data from a user's function."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from bayesnc.methods.trial import HeldRows
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL, GAUSSIAN
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.study.designs.base import Facts, Generated, Shape, Sizes, Source, Streams
from bayesnc.study.usercode.entry import Loaded
from bayesnc.study.usercode.python import PythonCode, real_numbers
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import FitError
from bayesnc.support.fields import Count, ImportPath, Params
from bayesnc.tables.design import Design


class DataFunction(PythonCode, Generated):
    """draw(rng, n, **params) gives (X, y), or (X, y, true coefficients).

    It is called once for all of a replicate's rows, which are then dealt at random. So whatever else it draws, such
    as the coefficients, is the same in training as in testing.
    """

    function: ImportPath
    n: Annotated[Count, Field(ge=3)]
    params: Params = Field(default_factory=dict)

    def check_code(self, loaded: Loaded) -> None:
        self.check_call(loaded, ("rng", "n"))

    def facts(self, table: Design | None) -> Facts:
        numbers = {f"params.{key}": value for key, value in self.params.items() if type(value) in (int, float)}
        return {"function": self.function, **numbers}

    def shape(self, table: Design | None, sizes: Sizes, needs_rows: bool) -> Shape:
        return Shape(self.n, sizes.validation, sizes.test, None, f"drawn by {self.function}")

    def draw(self, table: Design | None, sizes: Sizes, streams: Streams, folder: Path) -> Source:
        count = self.n + sizes.validation + sizes.test
        seed = streams.key("function") % 2**31
        params = {key: _unwrapped(value) for key, value in self.params.items()}
        called = self.session(folder).call(seed=seed, arguments=(streams.generator("train"), count), keywords=params)
        X, y, *truth = self._checked(called.value, count)
        family = BINOMIAL if self.has_classes else GAUSSIAN
        if self.has_classes and not np.isin(y, (0, 1)).all():
            raise FitError(f"{self.function} must return y as 0 and 1, for `family: binomial`")
        parts = np.split(streams.generator("split").permutation(count), [self.n, self.n + sizes.validation])
        train, validation, test = (Data(X, y, scaling=Scaling(), family=family).take(rows) for rows in parts)
        noise_sd = float(np.std(test.y - test.X @ truth[0])) if truth and not self.has_classes else 0.0
        known = (truth[0] if truth else None), (noise_sd if noise_sd > 1e-12 * y.std() else None)
        return Source(train, HeldRows(lambda: validation), HeldRows(lambda: test), *known)

    def _checked(self, drawn: Any, count: int) -> list[Floats]:
        if not isinstance(drawn, tuple | list) or len(drawn) not in (2, 3):
            raise FitError(f"{self.function} must return (X, y) or (X, y, true coefficients), not {drawn!r:.60}")
        named = zip(drawn, ("X", "y", "the true coefficients"), strict=False)
        X, y, *truth = parts = [real_numbers(part, self.function, what) for part, what in named]
        has_rows = X.ndim == 2 and X.size and y.shape == X.shape[:1] == (count,)
        if not has_rows or any(b.shape != X.shape[1:] for b in truth):
            shapes = " and ".join(str(part.shape) for part in parts)
            expected = f"for n = {count} they must be (n, p), (n,) and (p,)"
            raise FitError(f"{self.function} returned the shapes {shapes}; {expected}")
        return parts


def _unwrapped(value: Any) -> Any:
    """A list of numbers is a sweep, so one that is meant as a list is written inside another."""
    return value[0] if isinstance(value, list) and len(value) == 1 and isinstance(value[0], list) else value
