"""What to do about missing predictors."""

from typing import Any, Literal

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, counted, listing, option
from bayesnc.tables.table import Table

Missing = Literal["error", "drop", "impute"]


def complete_rows(table: Table, by_column: dict[str, np.ndarray], missing: Missing, fitting: bool) -> np.ndarray:
    """Refuse or note the missing values, which are given by column. Return the rows to use."""
    worst_first = sorted(by_column.items(), key=lambda item: -item[1].sum())
    by_column = {name: absent for name, absent in worst_first if absent.any()}
    if not by_column:
        return np.ones(len(table), bool)
    where = listing(
        f"{name!r} ({int(absent.sum())}, first on {table.where(int(absent.argmax()))})"
        for name, absent in by_column.items()
    )
    complete = ~np.any(list(by_column.values()), axis=0)
    mostly_empty = [name for name, absent in by_column.items() if fitting and absent.mean() >= 0.5]
    dropping = f"; or for what is mostly empty, pass {option('--drop', *mostly_empty, most=30)}" * bool(mostly_empty)
    if missing == "error":
        raise InputError(
            f"{table.path}: values are missing in {where}; pass --missing impute to use the columns' means, or "
            f"--missing drop to leave out {int((~complete).sum()):,} of {counted(len(table), 'row')}{dropping}"
        )
    if missing == "impute":
        table.notes.append(f"imputed the mean for values missing in {where}")
        return np.ones(len(table), bool)
    if fitting and complete.sum() < 4:
        left = f"{complete.sum()} of {counted(len(table), 'row')} would be left, for the values missing in {where}"
        advice = f"pass --missing impute{dropping or ', or ' + option('--drop', *by_column)}"
        raise InputError(f"{table.path}: {left}; {advice}")
    table.notes.append(f"left out {counted(int((~complete).sum()), 'row')} with values missing in {where}{dropping}")
    return complete


# Missing predictors take the means of the training rows, so that held-out rows reach no fit.


def column_means(X: Floats, weights: Floats | None = None) -> Floats:
    """Return each column's mean over the values that it has, or zero if it has none."""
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
