"""What a method gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesnc.support.arrays import Floats, Integers

if TYPE_CHECKING:
    from bayesnc.solver.linalg.standardizer import Standardizer

#: The probability of the intervals that methods give.
LEVEL = 0.95
#: What a method can say of its fit. A user's function may return these, and a user's measure may ask for them.
RESULT_KEYS = ("coef", "selected", "lower", "upper", "inclusion_probability", "sets", "converged")
#: The settings that have a column in replicates.csv. Any others are in `params`, as JSON.
SETTINGS = ("gamma", "beta_t", "lambda", "start", "params")


@dataclass(frozen=True)
class Outcome:
    """A tuned fit, by any method, in the data's own units and columns."""

    coef: Floats | None  #: None if the method has none
    intercept: float = 0.0
    predict: Callable[[Floats], Floats] | None = None  #: given where `coef` does not say it all
    status: str = "ok"
    record: dict[str, Any] = field(default_factory=dict)  #: its settings and search, as columns of replicates.csv
    example: dict[str, Any] | None = None  #: what the figures show of one fit
    selected: np.ndarray | None = None  #: which columns it selects; by default, the non-zeros of `coef`
    lower: Floats | None = None  #: the ends of each coefficient's interval, at `LEVEL`
    upper: Floats | None = None
    inclusion_probability: Floats | None = None
    sets: list[Integers] | None = None  #: its credible sets, as column numbers from 0
    warnings: Sequence[str] = ()
    seconds: float = 0.0  #: by `support.clock`

    def __post_init__(self) -> None:
        if self.selected is None and self.coef is not None:
            object.__setattr__(self, "selected", self.coef != 0)

    @property
    def converged(self) -> bool:
        """Did it end as it should?"""
        return self.status == "ok"


def in_own_units(details: dict[str, Any], units: "Standardizer") -> dict[str, Any]:
    """For a method that saw each column times its `inverse_scale`. Where that is zero, it saw nothing of the column.

    Such a column is out of the model, unless it is unpenalised. Then it is in, with no interval.
    """
    seen = units.usable
    always = np.isin(np.arange(seen.size), units.unpenalized)
    own: dict[str, Any] = {}
    for key, value in details.items():
        if key == "sets":
            own[key] = [members[seen[members]] for members in value if seen[members].any()]
        elif key in ("lower", "upper"):
            own[key] = np.where(always, np.nan, np.where(seen, value, 0.0) * units.inverse_scale)
        else:
            own[key] = np.where(seen, value, always)
    return own
