"""The bootstrap standard error of a median, exactly: with no resampling, and so no seed.

The kth smallest of a resample of n is at most the ith smallest value if at least k draws are, which is a binomial tail.
For odd n that gives the law of the median. For even n it is the mean of two neighbours, A ≤ B, and their product is
needed too. A = x_i and B = x_j with i < j if half the draws are at most x_i and reach it, and the others are at least
x_j and reach it. That probability is a product of a term in i and a term in j (Maritz and Jarrett, 1978).
"""

import numpy as np
from scipy.special import bdtrc, gammaln

from bayesnc.support.arrays import Floats


def bootstrap_se_of_median(values: Floats) -> float:
    """The standard deviation of the median over all resamples."""
    n = values.size
    x = np.sort(values) - np.median(values)
    half = n // 2
    lower, upper = (np.diff(bdtrc(k, n, np.arange(n + 1) / n)) for k in ((n - 1) // 2, half))
    variance = (lower + upper) @ x**2 / 2 - ((lower + upper) @ x / 2) ** 2
    if n % 2 == 0:
        # ((A + B) / 2)² = (A² + B²) / 2 - (B - A)² / 4. The terms are far below the least float, so take logarithms.
        # Beyond twelve standard deviations from the middle they are nothing.
        near = np.arange(max(0, half - 6 * int(n**0.5) - 6), min(n, half + 6 * int(n**0.5) + 6))
        below = _log_reaching(near + 1, half, n)
        above = _log_reaching(n - near, half, n)
        ways = gammaln(n + 1) - 2 * gammaln(half + 1)
        for row, i in enumerate(near):
            variance -= np.exp(ways + below[row] + above[row + 1 :]) @ (x[near[row + 1 :]] - x[i]) ** 2 / 4
    return float(np.sqrt(max(variance, 0.0)))


def _log_reaching(count: np.ndarray, draws: int, n: int) -> Floats:
    """The log probability that all the draws are among `count` values, and that one of them is the last of those."""
    return draws * np.log(count / n) + np.log1p(-((1 - 1 / count) ** draws))
