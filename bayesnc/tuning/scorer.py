"""Scoring a batch of candidates on the held-out rows of every split."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats
from bayesnc.tuning.candidates import CandidateStatus, Scores
from bayesnc.tuning.criteria import criterion_values
from bayesnc.tuning.holdout import Holdout

#: Errors below this share of the empty model's are all a perfect fit.
_PERFECT = 1e-20
#: As a plain integer, since it is compared for every candidate.
_STOPPED = int(Status.SATURATED)


def pooled(errors: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The mean of each column of errors, weighted by the splits' shares of the rows; and its standard error."""
    means = shares @ errors
    return means, np.sqrt(shares @ (errors - means) ** 2 / max(len(errors) - 1, 1))


class Scorer:
    """Pools the splits' mean squared errors, each weighted by its held-out rows."""

    def __init__(self, holdouts: Sequence[Holdout], unit: float) -> None:
        """Errors are in squares of `unit`. In y's own units, their variance across folds could overflow."""
        self._holdouts = [(held, (held.unit / unit) ** 2) for held in holdouts]
        sizes = np.array([held.size for held in holdouts])
        self._shares = sizes / sizes.sum()
        self._floor = _PERFECT * max(held.null_error * ratio for held, ratio in self._holdouts)

    def __call__(self, fits: list[Fits], stopped_as: CandidateStatus, df: Callable[[], Floats]) -> Scores:
        """`fits` has an element for each split. A candidate whose fit was stopped on any of them gets that status.

        `df` gives the degrees of freedom of the first split's fits, which only a criterion needs.
        """
        if len(fits) == 1:
            worst = fits[0].status
            held, ratio = self._holdouts[0]
            errors, nonzeros = held.score(fits[0].columns, fits[0].coefs, worst, ratio).tolist()
            standard_errors = [0.0] * len(errors)
        else:
            worst = np.max([one.status for one in fits], axis=0)
            pairs = zip(self._holdouts, fits, strict=True)
            scores = np.array([held.score(one.columns, one.coefs, worst, ratio) for (held, ratio), one in pairs])
            errors, standard_errors = (values.tolist() for values in pooled(scores[:, 0], self._shares))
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


class CriterionScorer(Scorer):
    """Scores fits on their own training rows, by an information criterion."""

    def __init__(self, name: str, training: Training, holdout: Holdout) -> None:
        super().__init__([holdout], training.view.standardizer.y_scale)
        self._name = name
        self._training = training

    def __call__(self, fits: list[Fits], stopped_as: CandidateStatus, df: Callable[[], Floats]) -> Scores:
        scores = super().__call__(fits, stopped_as, df)
        scores.errors[:] = criterion_values(self._name, np.array(scores.errors), df(), self._training).tolist()
        for place, error in enumerate(scores.errors):
            if math.isnan(error):
                scores.statuses[place] = max(scores.statuses[place], CandidateStatus.GIVEN_UP)
        return scores
