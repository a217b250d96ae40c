"""What the plots of one tuned fit show."""

from typing import NamedTuple

import numpy as np

from bayesnc.methods.tuner import Tuned, Tuner, refit
from bayesnc.support.arrays import Floats


class Trace(NamedTuple):
    """The candidates at the chosen γ and start."""

    along: str  #: the setting that varies: "beta_t", or "size" from subsets
    values: Floats
    coefs: Floats  #: in the solver's units
    errors: Floats  #: NaN where saturated
    standard_errors: Floats
    chosen: float


def trace(tuner: Tuner, tuned: Tuned) -> Trace:
    """Fit the full data at every point that was tried on the chosen path."""
    choice = tuned.choice
    space = tuned.spaces[choice.space]
    path = [one for one in tuned.candidates if (one.space, one.outer) == (choice.space, choice.outer)]
    unit = tuner.full.view.standardizer.y_scale**2
    return Trace(
        along="size" if "size" in tuned.settings() else "beta_t",
        values=space.inner.values[path[0].inner : path[-1].inner + 1],
        coefs=refit(tuner.full.branch(), space, choice.outer, path[0].inner, path[-1].inner).dense(tuned.coef.size),
        errors=unit * np.array([one.error for one in path]),
        standard_errors=unit * np.array([one.standard_error for one in path]),
        chosen=float(space.inner.values[choice.inner]),
    )
