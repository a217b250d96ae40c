"""Information criteria: scores from the training rows alone.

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

import numpy as np
from scipy.special import chdtri

from bayesnc.solver.training import Size, log_choices
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import FitError

#: How often, at most, noise alone may carry a dense fit past the true model.
_CHANCE = 0.01


def criterion_values(name: str, errors: Floats, df: Floats, size: Size) -> Floats:
    """From training errors, and the degrees of freedom of the penalised columns. NaN where it is undefined."""
    n, p, always_fitted, residual_df = size
    total = df + always_fitted
    if name == "gcv":
        return np.divide(errors, (1 - total / n) ** 2, out=np.full(errors.size, np.nan), where=total < n)
    penalty = total * np.log(n)
    if name == "ebic":
        penalty += 2 * log_choices(p, df)
    guard = max(1.0, residual_df**0.5 / chdtri(residual_df - p, 1 - _CHANCE)) if p < residual_df else np.nan
    return errors * np.exp(penalty / n) * np.where(df <= residual_df / 2, 1.0, guard)


def cannot_judge(name: str, cause: str) -> FitError:
    """The error for candidates that a criterion cannot choose among."""
    advice = "give this method `tuning: kfold` or `tuning: validation`"
    return FitError(f"{name.upper()} cannot judge these candidates, since {cause}; {advice}")
