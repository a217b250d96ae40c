"""Missing predictors take the means of the training rows, so that held-out rows reach no fit."""

import numpy as np

from bayesnc.support.arrays import Floats


def column_means(X: Floats) -> Floats:
    """Each column's mean over the values that it has, or zero if it has none."""
    present = ~np.isnan(X)
    return np.sum(X, axis=0, where=present) / np.maximum(present.sum(axis=0), 1)


def imputed(X: Floats, means: Floats) -> Floats:
    """X with the means in place of NaN."""
    gaps = np.isnan(X)
    return np.where(gaps, means, X) if gaps.any() else X
