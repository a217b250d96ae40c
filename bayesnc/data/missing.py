"""What to do about missing predictors."""

from typing import Literal

import numpy as np

from bayesnc.data.table import Table
from bayesnc.support.errors import InputError, counted, listing

Missing = Literal["error", "drop", "impute"]


def complete_rows(table: Table, gaps: dict[str, np.ndarray], missing: Missing, fitting: bool) -> np.ndarray:
    """Refuse or note the gaps, which are given by column. Return the rows to use."""
    gaps = {name: gap for name, gap in sorted(gaps.items(), key=lambda item: -item[1].sum()) if gap.any()}
    if not gaps:
        return np.ones(len(table), bool)
    where = listing(
        f"{name!r} ({int(gap.sum())}, first on {table.where(int(gap.argmax()))})" for name, gap in gaps.items()
    )
    complete = ~np.any(list(gaps.values()), axis=0)
    sparse = [repr(name) for name, gap in gaps.items() if fitting and gap.mean() >= 0.5]
    dropping = f"; or pass --drop for what is mostly empty: {listing(sparse, 30)}" if sparse else ""
    if missing == "error":
        raise InputError(
            f"{table.path}: values are missing in {where}; pass --missing impute to use the columns' means, or "
            f"--missing drop to leave out {int((~complete).sum()):,} of {counted(len(table), 'row')}{dropping}"
        )
    if missing == "impute":
        table.notes.append(f"imputed the mean for values missing in {where}")
        return np.ones(len(table), bool)
    if fitting and complete.sum() < 4:
        raise InputError(
            f"{table.path}: {complete.sum()} of {counted(len(table), 'row')} would be left, "
            f"for the gaps in {where}; "
            f"pass --missing impute{dropping or ', or --drop for some of those columns'}"
        )
    table.notes.append(f"left out {counted(int((~complete).sum()), 'row')} with values missing in {where}{dropping}")
    return complete
