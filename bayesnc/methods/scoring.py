"""From each split's errors to a candidate's score. Every method's candidates are scored here.

A score is the mean loss on the held-out rows, or an information criterion from the training rows alone.
With R the residual sum of squares over n, and d the degrees of freedom:

    BIC    n log R + d log n                    Schwarz (1978)
    EBIC   BIC + 2 log C(p, d)                  Chen and Chen (2008), with their γ = 1
    GCV    R / (1 - d/n)²                       Craven and Wahba (1979)

BIC and EBIC are given as exp(criterion / n). That keeps their order, and puts them on the scale of a mean squared
error, as every other score is. d counts an intercept and unpenalised columns too.

As a fit nears y, log R falls without bound, and BIC and EBIC would choose it. With m residual degrees of freedom, noise
alone can leave as little as σ² χ²(m - p). A fit with d above m/2 pays at least m/2 · log m for them, so by chance it
can beat the true model only if that χ² is below √m. The R of such a dense fit is therefore multiplied by √m over the 1%
point of χ²(m - p), if that is above 1. With many more rows than columns nothing changes, and with p ≥ m a dense fit has
no score at all. This guard is ours.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bayesnc.methods.candidates import CandidateStatus, Scores
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import Status, log_choices
from bayesnc.support.arrays import Floats, Integers

#: How often, at most, noise alone may carry a dense fit past the true model.
_CHANCE = 0.01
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

    def __init__(self, held_sizes: Sequence[float], null_error: float, criterion: str | None, view: View) -> None:
        """`null_error` is the empty model's, and `view` has all the training rows."""
        self.criterion = criterion
        self._view = view
        self._shares = np.array(held_sizes) / sum(held_sizes)
        self._floor = _PERFECT * null_error

    def scores(
        self, by_split: Sequence[Floats], worst: Integers, stopped_as: CandidateStatus, df: Callable[[], Floats]
    ) -> Scores:
        """Score a batch of candidates.

        `by_split` has two rows for each split: the candidates' errors, and their non-zeros.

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
            errors = criterion_values(self.criterion, np.array(errors), df(), self._view).tolist()
            for place in np.flatnonzero(np.isnan(errors)).tolist():
                statuses[place] = max(statuses[place], CandidateStatus.GIVEN_UP)
        return Scores(errors, standard_errors, nonzeros, statuses, fit_statuses)


def criterion_values(name: str, errors: Floats, df: Floats, view: View) -> Floats:
    """Compute a criterion from training errors and the penalised columns' degrees of freedom; NaN if undefined."""
    from scipy.special import chdtri

    n, p, residual_df = view.n, view.p, view.residual_df
    total = df + view.always_fitted
    if name == "gcv":
        return np.divide(errors, (1 - total / n) ** 2, out=np.full(errors.size, np.nan), where=total < n)
    penalty = total * np.log(n)
    if name == "ebic":
        penalty += 2 * log_choices(p, df)
    guard = max(1.0, residual_df**0.5 / chdtri(residual_df - p, 1 - _CHANCE)) if p < residual_df else np.nan
    return errors * np.exp(penalty / n) * np.where(df <= residual_df / 2, 1.0, guard)
