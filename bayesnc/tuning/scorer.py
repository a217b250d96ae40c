"""Scoring a batch of candidates on the held-out rows of every split."""

import math
from collections.abc import Sequence

import numpy as np

from bayesnc.solver.problem import Fits, Status
from bayesnc.tuning.candidates import CandidateStatus, Scores
from bayesnc.tuning.holdout import Holdout

#: Errors below this share of the empty model's are all a perfect fit.
_PERFECT = 1e-20
#: As a plain integer, since it is compared for every candidate.
_STOPPED = int(Status.SATURATED)


class Scorer:
    """Pools the splits' mean squared errors, each weighted by its held-out rows."""

    def __init__(self, holdouts: Sequence[Holdout], unit: float) -> None:
        """Errors are in squares of `unit`. In y's own units, their variance across folds could overflow."""
        self._holdouts = [(held, (held.unit / unit) ** 2) for held in holdouts]
        sizes = np.array([held.size for held in holdouts])
        self._shares = sizes / sizes.sum()
        self._floor = _PERFECT * max(held.null_error * ratio for held, ratio in self._holdouts)

    def __call__(self, fits: list[Fits], stopped_as: CandidateStatus) -> Scores:
        """`fits` has an element for each split. A candidate whose fit was stopped on any of them gets that status."""
        if len(fits) == 1:
            worst = fits[0].status
            held, ratio = self._holdouts[0]
            errors, nonzeros = held.score(fits[0].columns, fits[0].coefs, worst, ratio).tolist()
            standard_errors = [0.0] * len(errors)
        else:
            worst = np.max([one.status for one in fits], axis=0)
            pairs = zip(self._holdouts, fits, strict=True)
            scores = np.array([held.score(one.columns, one.coefs, worst, ratio) for (held, ratio), one in pairs])
            means = self._shares @ scores[:, 0]
            errors = means.tolist()
            standard_errors = np.sqrt(self._shares @ (scores[:, 0] - means) ** 2 / (len(fits) - 1)).tolist()
            nonzeros = scores[:, 1].mean(axis=0).tolist()
        fit_statuses = worst.tolist()
        statuses = [CandidateStatus.USABLE] * len(errors)
        if _STOPPED in fit_statuses or min(errors) < self._floor:
            for place, fit_status in enumerate(fit_statuses):
                errors[place] = max(errors[place], self._floor)
                if fit_status == _STOPPED:
                    errors[place] = math.nan
                    statuses[place] = stopped_as
        return Scores(errors, standard_errors, nonzeros, statuses, fit_statuses)
