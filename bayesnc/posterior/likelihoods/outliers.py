"""Under normal noise an outlier is all but impossible, so any column that singles its row out is selected."""

from collections.abc import Sequence

import numpy as np

from bayesnc.posterior.result import Posterior
from bayesnc.solver.linalg.view import View
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import listing

#: A column is rare if all but this share of the rows have one value.
_RARE = 0.05
#: Residuals are far from normal beyond this skewness or excess kurtosis: where a rare column is selected on the word of
#: one row; where this many are rare; and anywhere. Each must also be this many of its standard errors.
_FRAGILE = (0.7, 2.0)
_AMONG_RARE = (1.5, 5.0)
_MANY_RARE = 20
_ANYWHERE = (4.0, 40.0)
_SIGNIFICANT = 4.0
#: The likeliest so many columns are examined.
_EXAMINED = 200


def far_from_normal(posterior: Posterior, view: View, names: Sequence[str]) -> list[str]:
    """A caution, if the residuals make that likely."""
    used = np.flatnonzero(posterior.coef)
    fitted = view.matrix.times(used, posterior.coef[None, used])[0] + posterior.intercept
    residuals = (view.y - fitted)[view.rows] / view.standardizer.y_scale
    weights = view.root_weights**2
    residuals -= np.average(residuals, weights=weights)
    sd = np.sqrt(np.average(residuals**2, weights=weights))
    if sd < 1e-10:
        return []
    residuals /= sd
    usable = np.flatnonzero(view.standardizer.usable)
    likeliest = usable[np.argsort(-posterior.sign_probability[usable])[:_EXAMINED]]
    rare, fragile = _rare(posterior, view, likeliest, residuals, sd)
    # An outlier that has been absorbed is no longer among the residuals, so it is put back.
    absorbed = posterior.coef[fragile] @ view.matrix.columns(np.array(fragile, np.int64), view.rows)
    residuals += (absorbed - np.average(absorbed, weights=weights)) / (view.standardizer.y_scale * sd)
    residuals /= np.sqrt(np.average(residuals**2, weights=weights))
    skewness, kurtosis = (float(np.average(residuals**power, weights=weights)) for power in (3, 4))
    shape = np.array([abs(skewness), kurtosis - 3])
    shape[shape < _SIGNIFICANT * np.sqrt(np.array([6, 24]) / view.n)] = 0.0
    if not (shape > (_FRAGILE if fragile else _AMONG_RARE if rare >= _MANY_RARE else _ANYWHERE)).any():
        return []
    culprits = f", as {listing(repr(str(names[j])) for j in fragile)} may have been" if fragile else ""
    return [
        f"the residuals are far from normal (skewness {skewness:.1f}, kurtosis {kurtosis:.1f}, where normal noise has "
        f"0 and 3). A column that is non-zero in a few rows can then be selected only to absorb an outlier{culprits}. "
        "Try the logarithm or the ranks of y, check the largest residuals, or leave out the rare columns"
    ]


def _rare(posterior: Posterior, view: View, columns: Integers, residuals: Floats, sd: float) -> tuple[int, list[int]]:
    """How many are rare; and those that are likely, though without their most extreme row they would show little."""
    count = 0
    fragile = []
    for j in columns.tolist():
        x = view.matrix.columns(np.array([j]), view.rows)[0]
        x -= np.median(x)
        rows = np.flatnonzero(x)
        if rows.size <= max(_RARE * x.size, 3):
            count += 1
            x = x[rows] * np.sign(posterior.coef[j])
            pull = x * (residuals[rows] + x * abs(posterior.coef[j]) / (view.standardizer.y_scale * sd))
            rest = np.arange(rows.size) != pull.argmax()
            if posterior.sign_probability[j] >= 0.8 and pull[rest].sum() <= 2.5 * np.linalg.norm(x[rest]):
                fragile.append(j)
    return count, fragile
