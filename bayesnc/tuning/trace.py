"""What the plots of one tuned fit show."""

import math
from typing import NamedTuple

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.tuning.tuner import Tuned, Tuner


class Trace(NamedTuple):
    """The candidates at the chosen γ and start."""

    betas: Floats
    coefs: Floats  #: in the solver's units
    errors: Floats  #: NaN where saturated
    standard_errors: Floats
    chosen: float


def trace(tuner: Tuner, tuned: Tuned) -> Trace:
    """Fit the full data at every β_t that was tried beside the chosen one."""
    choice, sweep = tuned.choice, tuned.sweeps[tuned.choice.sweep]
    line = [one for one in tuned.candidates if (one.sweep, one.shape) == (choice.sweep, choice.shape)]
    unit = tuner.full.view.units.y_unit**2
    first, last = line[0].strength, line[-1].strength
    return Trace(
        betas=sweep.strengths.values[first : last + 1],
        coefs=tuner.refit(sweep, choice.shape, first, last).dense(tuned.coef.size),
        errors=unit * np.array([one.error if math.isfinite(one.error) else math.nan for one in line]),
        standard_errors=unit * np.array([one.standard_error for one in line]),
        chosen=float(sweep.strengths.values[choice.strength]),
    )
