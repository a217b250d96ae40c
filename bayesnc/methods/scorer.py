"""From each split's errors to a candidate's score. Every method's candidates are scored here."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bayesnc.methods.candidates import CandidateStatus, Scores
from bayesnc.methods.criteria import criterion_values
from bayesnc.methods.holdout import Holdout
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.training import Size
from bayesnc.support.arrays import Floats, Integers

#: Errors below this share of the empty model's are all a perfect fit.
_PERFECT = 1e-20
#: As a plain integer, since it is compared for every candidate.
_STOPPED = int(Status.SATURATED)


def pooled(errors: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The mean of each column of errors, weighted by the splits' shares of the rows; and its standard error."""
    means = shares @ errors
    return means, np.sqrt(shares @ (errors - means) ** 2 / max(len(errors) - 1, 1))


class Scorer:
    """Pools the splits' errors, each weighted by its held-out rows, or turns training errors into a criterion."""

    def __init__(self, held_sizes: Sequence[float], null_error: float, criterion: str | None, size: Size) -> None:
        """`null_error` is the empty model's, and `size` that of the full training set."""
        self.criterion = criterion
        self._size = size
        self._shares = np.array(held_sizes) / sum(held_sizes)
        self._floor = _PERFECT * null_error

    def scores(
        self, by_split: Sequence[Floats], worst: Integers, stopped_as: CandidateStatus, df: Callable[[], Floats]
    ) -> Scores:
        """`by_split` has two rows for each split: the candidates' errors, and their non-zeros.

        `worst` is each candidate's worst `Status` on any split. If that is saturated, it gets `stopped_as` and no
        score. `df` gives the degrees of freedom, which only a criterion needs.
        """
        if len(by_split) == 1:
            errors, nonzeros = by_split[0].tolist()
            standard_errors = [0.0] * len(errors)
        else:
            table = np.array(by_split)
            errors, standard_errors = (values.tolist() for values in pooled(table[:, 0], self._shares))
            nonzeros = table[:, 1].mean(axis=0).tolist()
        fit_statuses = worst.tolist()
        statuses = [CandidateStatus.USABLE] * len(errors)
        if _STOPPED in fit_statuses or min(errors) < self._floor:
            for place, fit_status in enumerate(fit_statuses):
                errors[place] = max(errors[place], self._floor)
                if fit_status == _STOPPED:
                    errors[place] = math.nan
                    statuses[place] = stopped_as
        if self.criterion:
            errors = criterion_values(self.criterion, np.array(errors), df(), self._size).tolist()
            for place in np.flatnonzero(np.isnan(errors)).tolist():
                statuses[place] = max(statuses[place], CandidateStatus.GIVEN_UP)
        return Scores(errors, standard_errors, nonzeros, statuses, fit_statuses)


class HoldoutScorer(Scorer):
    """For fits in the solver's units."""

    def __init__(self, holdouts: Sequence[Holdout], unit: float, criterion: str | None, size: Size) -> None:
        """Errors are in squares of `unit`. In y's own units, their variance across folds could overflow."""
        self._holdouts = [(held, (held.unit / unit) ** 2) for held in holdouts]
        null_error = max(held.null_error * ratio for held, ratio in self._holdouts)
        super().__init__([held.size for held in holdouts], null_error, criterion, size)

    def __call__(self, fits: list[Fits], stopped_as: CandidateStatus, df: Callable[[], Floats]) -> Scores:
        """`fits` has an element for each split."""
        worst = fits[0].status if len(fits) == 1 else np.array([one.status for one in fits]).max(axis=0)
        pairs = zip(self._holdouts, fits, strict=True)
        by_split = [held.score(one.columns, one.coefs, worst, ratio) for (held, ratio), one in pairs]
        return self.scores(by_split, worst, stopped_as, df)
