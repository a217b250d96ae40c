"""Information criteria: scores from the training rows alone.

With R the residual sum of squares over n, and d the degrees of freedom:

    BIC    n log R + d log n                    Schwarz (1978)
    EBIC   BIC + 2 log C(p, d)                  Chen and Chen (2008), with their γ = 1
    GCV    R / (1 - d/n)²                       Craven and Wahba (1979)

BIC and EBIC are given as exp(criterion / n). That keeps their order, and puts them on the scale of a mean squared
error, as every other score is. d counts an intercept and unpenalised columns too.

With p ≥ n, log R falls without bound as a fit nears y, and BIC and EBIC would always choose the densest fit. So they
are then left undefined for a fit with d above half the rows.
"""

import numpy as np
from scipy.special import gammaln

from bayesnc.solver.training import Training
from bayesnc.support.arrays import Floats


def criterion_values(name: str, errors: Floats, df: Floats, training: Training) -> Floats:
    """From training errors, and the degrees of freedom of the penalised columns. NaN where it is undefined."""
    n = training.n
    p = training.p
    total = df + training.always_fitted
    if name == "gcv":
        return np.divide(errors, (1 - total / n) ** 2, out=np.full(errors.size, np.nan), where=total < n)
    penalty = total * np.log(n)
    if name == "ebic":
        penalty += 2 * (gammaln(p + 1) - gammaln(df + 1) - gammaln(p - df + 1))
    is_defined = (p < training.residual_df) | (df <= training.residual_df / 2)
    return np.where(is_defined, errors * np.exp(penalty / n), np.nan)
