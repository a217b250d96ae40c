"""Large data with ten effects and an SNR of 3. It needs only numpy and scipy, so the peers' environments can run it."""

from typing import Any

import numpy as np
from scipy import sparse


def simulated(n: int, p: int, density: float = 1.0) -> tuple[Any, np.ndarray, np.ndarray, float]:
    """X, y, the true coefficients and the noise's sd. Dense columns are AR(0.5), and sparse ones independent."""
    rng, truth = np.random.default_rng(0), np.zeros(p)
    truth[np.linspace(0, p - 1, 10).astype(int)] = 1.0
    if density < 1:
        starts = np.append(0, np.cumsum(rng.binomial(n, density, p))).astype(np.int32)
        X = sparse.csc_matrix(
            (rng.standard_normal(starts[-1]), rng.integers(n, size=starts[-1], dtype=np.int32), starts), (n, p)
        )
        X.sum_duplicates()
    else:
        X = rng.standard_normal((p, n)).T
        for j in range(1, p):
            X[:, j] = 0.5 * X[:, j - 1] + 0.75**0.5 * X[:, j]
    noise_sd = (density * truth.sum()) ** 0.5 / 3
    return X, X @ truth + noise_sd * rng.standard_normal(n), truth, noise_sd


def spe(miss: np.ndarray, intercept: float, density: float, noise_sd: float) -> float:
    """The exact test error of coefficients that are `miss` from the truth, over the noise variance."""
    near = (2 * 0.5**lag * (miss[lag:] @ miss[:-lag]) for lag in range(1, 40 if density == 1 else 1))
    return 1 + (density * (miss @ miss + sum(near)) + intercept**2) / noise_sd**2
