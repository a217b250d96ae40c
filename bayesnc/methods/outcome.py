"""What a method gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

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
