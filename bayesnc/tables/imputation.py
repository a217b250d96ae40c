"""Missing predictors take the means of the training rows, so that held-out rows reach no fit."""

from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats


def column_means(X: Floats, weights: Floats | None = None) -> Floats:
    """Each column's mean over the values that it has, or zero if it has none."""
    means = X.mean(axis=0) if weights is None else weights @ X / weights.sum()
    if not np.isnan(means).any():
        return np.ravel(means)
    present = ~np.isnan(X)
    if weights is None:
        return np.sum(X, axis=0, where=present) / np.maximum(present.sum(axis=0), 1)
    return weights @ np.where(present, X, 0.0) / np.maximum(weights @ present, 1e-300)


def imputed(X: Floats, means: Floats) -> Floats:
    """X with the means in place of NaN."""
    missing = np.isnan(X)
    return np.where(missing, means, X) if missing.any() else X


def column_sds(X: Any) -> Floats:
    """The standard deviation of each column of a dense or a sparse X."""
    if isinstance(X, np.ndarray):
        return X.std(axis=0)
    return np.sqrt(np.maximum(column_means(X.power(2)) - column_means(X) ** 2, 0.0))
