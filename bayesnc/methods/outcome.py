"""What a method gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats


@dataclass(frozen=True)
class Outcome:
    """A tuned fit."""

    coef: Floats | None  #: in the data's own units; None if the method has none
    intercept: float = 0.0
    predict: Callable[[Floats], Floats] | None = None  #: given where `coef` does not say it all
    status: str = "ok"
    record: dict[str, Any] = field(default_factory=dict)  #: its settings and search, as columns of replicates.csv
    example: dict[str, Any] | None = None  #: what the figures show of one fit
    support: np.ndarray | None = None  #: its selection, if that is not the non-zeros of `coef`
    intervals: Callable[[float], Floats] | None = None  #: from a level to the ends of each coefficient's interval

    @property
    def selected(self) -> np.ndarray | None:
        """Which columns it selects, or None if it has no coefficients."""
        return self.support if self.support is not None or self.coef is None else self.coef != 0
