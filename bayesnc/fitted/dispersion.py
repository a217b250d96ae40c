"""Whether rows of events out of trials vary more than the binomial model allows.

If each row has a rate of its own, beyond what the columns explain, the model takes chance differences between rows for
effects. Cross-validation agrees with it, since a row's trials fall on both sides of a fold.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from bayesnc.methods.search import Fit
from bayesnc.posterior.result import Posterior
from bayesnc.solver.data import Data
from bayesnc.support.arrays import Integers

#: A warning needs a dispersion above this, and this many standard errors above 1.
_LARGE, _STANDARD_ERRORS = 1.5, 2.5
#: A fit that leaves less than this share of the rows' degrees of freedom would hide any dispersion.
_LEAST_SPARE = 1 / 3
#: The variance of the linear predictor is estimated from at most this many draws, and this many values at a time.
_DRAWS, _CELLS = 400, 4_000_000
_REMEDY = (
    "To allow for it, fit each row's log odds, log((events + 0.5) / (trials - events + 0.5)), as a number and without "
    "--trials. --groups, with a column that numbers the rows, mends only the cross-validation"
)


class Dispersion(NamedTuple):
    """Pearson's X², of the rows that have more than one trial (McCullagh and Nelder, 1989, section 4.5)."""

    statistic: float
    variance: float  #: of X² under the model, had nothing been fitted. It is well above 2 a row if events are rare
    rows: int
    #: The rows, less the trace of the hat matrix: a mode's non-zeros, or Σ n p (1 - p) times the variance of logit p.
    spare: float

    @classmethod
    def of(cls, data: Data, origins: Integers, fit: Posterior | Fit) -> Self:
        """Measure it for a table of counts, whose rows came from those `origins` among the rows of trials."""
        trials, events = (np.bincount(origins, data.row_weights * part) for part in (1, data.y))
        several = trials > 1
        places = np.unique(origins, return_index=True)[1][several]
        trials, events, X = trials[several], events[several], data.X[places]
        rates = np.clip(expit(fit.linear_prediction(X)), 1e-12, 1 - 1e-12) if places.size else trials
        variances = trials * rates * (1 - rates)
        if isinstance(fit, Fit):
            used = float(min(int(np.count_nonzero(np.asarray(fit.coef))) + 1, places.size))
        else:
            draws, step = fit.draws.thinned(_DRAWS), _CELLS // _DRAWS
            parts = (slice(first, first + step) for first in range(0, places.size, step))
            leverages = (variances[at] * draws.means_at(X[at][:, draws.used]).var(axis=1) for at in parts)
            used = sum(np.minimum(some, 1).sum() for some in leverages)
        statistic = np.sum((events - trials * rates) ** 2 / variances)
        return cls(float(statistic), float(np.sum(2 + 1 / variances - 6 / trials)), places.size, places.size - used)

    @property
    def is_known(self) -> bool:
        """Whether the fit leaves enough degrees of freedom to tell."""
        return self.spare > _LEAST_SPARE * self.rows

    @property
    def factor(self) -> float:
        """How many times the binomial variance the rows have."""
        return float(self.statistic / self.spare)

    def warnings(self) -> list[str]:
        """Say if it is large, or cannot be measured."""
        harm = "noise may be selected, intervals are too narrow, and the cross-validation flatters the fit"
        if not self.is_known:
            cause = f"the fit all but passes through the {self.rows:,} rows, so their dispersion cannot be measured"
            return [f"{cause}. If rows differ by more than chance, {harm}. {_REMEDY}"] * bool(self.rows)
        se = (self.variance / self.rows / self.spare) ** 0.5
        said = f"the counts are overdispersed: they vary {self.factor:.1f} times as much as chance allows, so {harm}"
        return [f"{said}. {_REMEDY}"] * bool(self.factor > max(_LARGE, 1 + _STANDARD_ERRORS * se))
