"""Public data sets, read with pandas from a folder that the user supplies. docs/posterior.md has their sources."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from bayesnc.support.arrays import Floats

#: Each file's target, and the columns to leave out: by name, or by position.
SETS: dict[str, tuple[str, list[str | int]]] = {
    "trim32.csv": ("y", []),
    "Lu2004.csv": ("Age", []),
    "gasoline.csv": ("octane", []),
    "meatspec.csv": ("fat", [0]),
    "Boston.csv": ("medv", ["rownames"]),
    "CommViolPredUnnormalizedData.txt": ("ViolentCrimesPerPop", [*range(5), *range(-18, 0)]),
    "Residential-Building-Data-Set.xlsx": ("V-9", ["V-10"]),
    "winequality-red.csv": ("quality", ["Id"]),
    "day.csv": ("cnt", ["instant", "dteday", "casual", "registered"]),
    "world-data-2023.csv": ("Life expectancy", ["Calling Code"]),
}
SPLITS, MOST_TRAINING_ROWS = 8, 400
#: These have been cleaned: their target is y. They are split fewer times, and have at most so many test rows.
SLOW = ("wheat.csv.gz", "pac.csv.gz")
BINARY = ("colon.csv.gz", "sonar.csv.gz", "spam.csv.gz", "pima.csv.gz")
CLEAN_SPLITS, MOST_TEST_ROWS = 5, 1000


def read(path: Path) -> tuple[Floats, Floats]:
    """X, with NaN in its gaps, and y. Columns of text are left out."""
    if path.suffix == ".xlsx":
        table = pd.read_excel(path, header=1)
    else:
        table = pd.read_csv(path, na_values="?", **{"sep": ";", "decimal": ","} if "wine" in path.name else {})
    target, left_out = SETS.get(path.name, ("y", []))
    table = table.replace("[$,%]", "", regex=True).apply(pd.to_numeric, errors="coerce").dropna(subset=target)
    names = [table.columns[one] if isinstance(one, int) else one for one in left_out]
    X = table.drop(columns=[target, *names]).dropna(axis=1, how="all")
    return X.to_numpy(np.float64), table[target].to_numpy(np.float64)


def splits(path: Path) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
    """Training X and y, and test X and y. 70% of the rows train, and gaps get the training means."""
    X, y = read(path)
    is_clean = path.name not in SETS
    for seed in range(CLEAN_SPLITS if is_clean else SPLITS):
        order = np.random.default_rng([23, seed] if is_clean else seed).permutation(len(y))
        train, test = np.split(order, [min(round(0.7 * len(y)), MOST_TRAINING_ROWS)])
        test = test[:MOST_TEST_ROWS] if is_clean else test
        filled = np.where(np.isnan(X), np.nanmean(X[train], axis=0), X)
        yield filled[train], y[train], filled[test], y[test]


def weak_signal() -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
    """As `splits`: 100 rows of 1,000 columns with ρ = 0.35, ten leading ones, and a variance ratio of 0.25."""
    covariance = 0.35 ** np.abs(np.subtract.outer(np.arange(1000), np.arange(1000)))
    for seed in range(CLEAN_SPLITS):
        rng = np.random.default_rng(seed)
        X = rng.multivariate_normal(np.zeros(1000), covariance, 100 + MOST_TEST_ROWS, method="cholesky")
        y = X[:, :10].sum(axis=1) + rng.normal(0, 2 * covariance[:10, :10].sum() ** 0.5, len(X))
        yield X[:100], y[:100], X[100:], y[100:]
