"""A user's table as X and y, for fitting."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.solver.data import Data, WeightsAre, are_counts, are_like_repeats, are_whole, as_repeats, weights_note
from bayesnc.solver.family import BINOMIAL, GAUSSIAN
from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.support.arrays import Floats, Integers, repeated_rows
from bayesnc.support.errors import InputError, counted, listing, option
from bayesnc.tables.columns.amounts import NonNumbers
from bayesnc.tables.columns.categories import MISSING, Classes, find_levels, level_codes, read_classes
from bayesnc.tables.columns.kinds import NotAPredictor, decide
from bayesnc.tables.layout.odd_rows import note_codes_for_missing, note_far_rows
from bayesnc.tables.layout.totals import drop_totals
from bayesnc.tables.missing import Missing, complete_rows
from bayesnc.tables.reader import noting, read_table
from bayesnc.tables.rows import Dialect, Reading, check_cells
from bayesnc.tables.table import Column, Table, name_key

_SPLIT_MARKERS = {"train", "test", "istrain", "istest", "split", "fold"}


@dataclass(frozen=True)
class Design:
    """Data ready to fit. X has NaN where a value is to be imputed, which is done from each training set alone."""

    X: Any  #: sparse, if the file's was
    y: Floats  #: zeros, if there is no target
    target: str
    columns: list[Column]
    notes: list[str]
    dialect: Dialect
    weights: Floats | None = None
    groups: Integers | None = None  #: numbered from zero
    unpenalized: tuple[int, ...] = ()  #: places in X
    classes: Classes | None = None  #: if y is 0 and 1 for these
    weights_are: WeightsAre | None = None
    trial_rows: Integers | None = None  #: with trials, the row of the file that each came from

    @property
    def terms(self) -> list[str]:
        """The names of the columns of X."""
        return [term for column in self.columns for term in column.terms]

    @property
    def categories(self) -> tuple[tuple[int, ...], ...]:
        """The places in X of each category that has an indicator for every level. One of two levels has only one."""
        ends = np.cumsum([len(column.terms) for column in self.columns]).tolist()
        places = (range(end - len(column.terms), end) for column, end in zip(self.columns, ends, strict=True))
        return tuple(tuple(own) for own in places if len(own) > 1)

    @property
    def data(self) -> Data:
        """The rows as every method takes them."""
        weights = None if self.weights is None else as_repeats(self.weights)
        scaling = Scaling(unpenalized=self.unpenalized, categories=self.categories)
        family = BINOMIAL if self.classes else GAUSSIAN
        has_counts = self.weights_are == "counts" and self.groups is None
        return Data(self.X, self.y, weights, scaling, groups=self.groups, has_counts=has_counts, family=family)

    @property
    def units(self) -> tuple[int, str]:
        """How many things can be dealt to folds, and what they are: groups, a table's cases, or rows."""
        if self.groups is not None:
            return int(self.groups.max()) + 1, "groups"
        return (int(self.data.row_weights.sum()), "cases") if self.weights_are == "counts" else (len(self.y), "rows")


def read_design(path: Path, reading: Reading) -> Design:
    """Read a file for fitting. Whatever is left out or assumed is said in the notes."""
    with noting() as notes:
        table = read_table(path, [reading.target] if reading.target else [], reading, notes)
        drop_totals(table)
        design = _design(table, reading)
        _check(path, design)
    return design


def _design(table: Table, reading: Reading) -> Design:
    named = {"the target": reading.target, "the weights": reading.weights, "the groups": reading.groups}
    named["the trials"] = reading.trials
    roles = {role: table.require(name) for role, name in named.items() if name is not None}
    lists = reading.drop, reading.keep, reading.categorical, reading.unpenalized
    dropped, kept, categorical, free = map(table.require_all, lists)
    for role, index in roles.items():
        barred = free | (dropped | categorical if role == "the target" else set())
        if index in barred or list(roles.values()).count(index) > 1:
            raise InputError(f"{table.path}: {table.names[index]!r} is {role}, so it cannot have another part too")
    if both := dropped & free:
        raise InputError(f"{table.path}: {table.names[min(both)]!r} cannot be both dropped and unpenalised")
    marks = NonNumbers(table)
    target = roles.get("the target")
    trials = roles.get("the trials")
    has_classes = target is not None and trials is None
    binary = read_classes(table, roles["the target"], reading) if has_classes else None
    y, classes = binary or (np.zeros(len(table)) if target is None else _numbers(table, marks, target), None)
    noun = "weight" if trials is None else "number of trials"
    y, weights = usable_rows(table, marks, y, target, roles.get("the weights", trials), noun)
    others = [index for index in range(len(table.names)) if index not in dropped and index not in roles.values()]
    stored = [index for index in others if index < table.sparse_width]
    if categorical.intersection(stored):
        raise InputError(f"{table.path}: --categorical does not apply to a sparse matrix, whose columns are numbers")
    found = _predictors(table, marks, others[len(stored) :], kept | free, categorical)
    marks.check(are_predictors=set(others))
    for index in [index for index in found if trials is not None and index not in kept | free]:
        if found[index][0].kind == "number" and _restates(found[index][1][0], y, weights):
            name = table.names[index]
            cause = "it is computed from the target and the trials, and so is a leak"
            table.notes.append(f"left out column {name!r}: {cause} ({option('--keep', name)} uses it)")
            del found[index]
    columns = {index: Column(name=table.names[index], decimal=".", unit="") for index in stored}
    columns |= {index: column for index, (column, _) in found.items()}
    X, rows = _dense(table, found, reading.missing, {reading.target: y} if reading.target else {})
    if stored:
        X = beside_sparse(table, table.columns.matrix[:, stored][np.flatnonzero(rows)], X)
    if not columns:
        raise InputError(f"{table.path}: no column is left to predict from")
    widths = [len(column.terms) for column in columns.values()]
    groups = _groups(table, roles["the groups"], rows) if "the groups" in roles else None
    dialect = Dialect(
        delimiter=table.delimiter,
        encoding=None if (table.encoding or "utf").lower().startswith("utf") else table.encoding,
        na=tuple(reading.na),
        headless_width=len(table.names) if reading.no_header else None,
        transposed=reading.transpose,
        drops=reading.missing == "drop",
        below_limit=reading.below_limit,
        sheet=table.sheet,
        weights=reading.weights or reading.trials,
    )
    name = "" if target is None else table.names[target]
    used = None if weights is None else weights[rows]
    unpenalized = tuple(np.flatnonzero(np.repeat([index in free for index in columns], widths)).tolist())
    design = Design(X, y[rows], name, list(columns.values()), table.notes, dialect, used, groups, unpenalized, classes)
    if weights is None:
        return design
    if trials is not None:
        check_trials(table, roles["the target"], trials, y, weights)
        return _by_class(design)
    patterns = partial(_patterns, table, design, dropped - set(roles.values()), rows)
    weights, kind = read_weights(table, patterns, design.y, weights[rows], reading.weights_are)
    return replace(design, weights=weights, weights_are=kind)


def beside_sparse(table: Table, matrix: Any, others: Floats) -> Any:
    """Side by side: sparse, unless there are values to impute."""
    from scipy import sparse

    if not np.isnan(others).any():
        return sparse.hstack([matrix, sparse.csc_array(others)], format="csc")
    check_cells(table.path, matrix.shape[0] * matrix.shape[1])
    return np.hstack([matrix.toarray(), others])


def _dense(
    table: Table, found: dict[int, tuple[Column, Floats]], missing: Missing, target: dict[str, Floats]
) -> tuple[Floats, np.ndarray]:
    """X, and which rows it has."""
    X = np.concatenate([np.zeros((0, len(table))), *(terms for _, terms in found.values())])
    numbers = {column.name: terms[0] for column, terms in found.values() if column.kind == "number"}
    note_far_rows(table, target | numbers)
    names = [*target, *(term for column, _ in found.values() for term in column.terms)]
    note_codes_for_missing(table, names, [*(y[None] for y in target.values()), X])
    firsts = np.cumsum([0, *(len(terms) for _, terms in found.values())])
    has_missing = np.isnan(X).any(axis=1)[firsts[:-1]]
    by_column = {column.name: np.isnan(terms[0]) for column, terms in compress(found.values(), has_missing)}
    rows = complete_rows(table, by_column, missing, fitting=True)
    return (X if rows.all() else X[:, rows]).T, rows


def _numbers(table: Table, marks: NonNumbers, target: int) -> Floats:
    if table.declaration(target).labels:
        table.notes.append(f"the target {table.names[target]!r} has labels, and is read as the numbers behind them")
    return marks.numbers(target)


def _patterns(table: Table, design: Design, dropped: set[int], rows: np.ndarray) -> np.ndarray:
    """Give the same number for rows that agree in every predictor, and in every column that was dropped."""
    hashes = Matrix.of(np.nan_to_num(design.X, nan=np.pi) if isinstance(design.X, np.ndarray) else design.X).row_hashes
    codes = [np.unique(table.columns[index], return_inverse=True)[1][rows] for index in dropped]
    return np.unique(np.column_stack([hashes, *codes]), axis=0, return_inverse=True)[1].ravel()


def _by_class(design: Design) -> Design:
    """Turn events out of trials into a table of counts: a row for each row's events, and one for its other trials."""
    assert design.weights is not None
    counts = np.column_stack([design.weights - design.y, design.y]).ravel()
    rows, y = np.divmod(np.flatnonzero(counts), 2)
    return replace(
        design,
        X=design.X[rows],
        y=y.astype(np.float64),
        weights=counts[counts > 0],
        groups=None if design.groups is None else design.groups[rows],
        classes=Classes(f"not {design.target}", design.target),
        weights_are="counts",
        trial_rows=rows,
    )


def _groups(table: Table, index: int, rows: np.ndarray) -> Integers:
    codes = level_codes(table, index, find_levels(table, index, exact=True))
    if (absent := rows & (codes == MISSING)).any():
        raise table.error(int(absent.argmax()), index, "the group is missing")
    labels, codes = np.unique(codes[rows], return_inverse=True)
    if labels.size < 3:
        cause = f"has {counted(labels.size, 'group')}; tuning and testing a fit on whole groups take at least 3"
        raise InputError(f"{table.path}: column {table.names[index]!r} {cause}")
    return codes


def _predictors(
    table: Table, marks: NonNumbers, indices: list[int], kept: set[int], categorical: set[int]
) -> dict[int, tuple[Column, Floats]]:
    found = {}
    cells = 0
    for index in indices:
        name = table.names[index]
        try:
            found[index] = decide(table, index, marks, index in categorical, index in kept, alone=len(indices) == 1)
        except NotAPredictor as reason:
            table.notes.append(f"left out column {repr(name) if name else index + 1}: {reason}")
            continue
        if name_key(name) in _SPLIT_MARKERS and index not in kept:
            advice = f"if it marks a split, pass {option('--drop', name)}"
            table.notes.append(f"column {name!r} is used as a predictor; {advice}")
        check_cells(table.path, cells := cells + found[index][1].size)
    return found


def _check(path: Path, design: Design) -> None:
    if (len(design.y) if design.weights is None or design.weights_are != "counts" else design.weights.sum()) < 4:
        raise InputError(f"{path}: {counted(len(design.y), 'usable row')}; tuning and testing a fit take at least 4")
    if design.classes and not np.ptp(design.y):
        label = design.classes[int(design.y[0])]
        raise InputError(f"{path}: the usable rows are all {label!r}; a fit needs both classes")
    if design.target and np.ptp(design.y) <= 1e-14 * np.abs(design.y).max():
        raise InputError(f"{path}: the target {design.target!r} is constant, so there is nothing to predict")
    terms = np.array(design.terms, dtype=object)
    if len(set(terms)) < len(terms):
        raise InputError(f"{path}: a column has the name of another's indicator ('column=category'); rename it")
    is_dense = isinstance(design.X, np.ndarray)
    highest = np.fmax.reduce(design.X) if is_dense else design.X.max(axis=0).toarray().ravel()
    lowest = np.fmin.reduce(design.X) if is_dense else design.X.min(axis=0).toarray().ravel()
    for name, size in zip([*terms, design.target], [*np.fmax(highest, -lowest), np.abs(design.y).max()], strict=True):
        if size and not 1e-100 <= size <= 1e100:
            raise InputError(f"{path}: column {name!r} reaches {size:.3g}; rescale it to between 1e-100 and 1e100")
    if (highest == lowest).any():
        design.notes.append(f"constant, so never selected: {listing(map(repr, terms[highest == lowest]))}")
    if repeats := [terms[j] for j in (repeated_rows(design.X.T) if is_dense else ()) if highest[j] != lowest[j]]:
        cause = "the same as an earlier column, so no fit can tell which has the effect"
        design.notes.append(f"{cause}: {listing(map(repr, repeats))}")


# Columns that say how much a row counts: weights, and trials.


def usable_rows(
    table: Table, marks: NonNumbers, y: Floats, target: int | None, weighting: int | None, noun: str
) -> tuple[Floats, Floats | None]:
    """Keep the rows that have a target and a weight above zero, and return those. `noun` is what a weight is."""
    weights = None if weighting is None else marks.numbers(weighting)
    if marks.any:
        return y, weights  # the other columns' marks are to be reported with these
    usable = ~np.isnan(y)
    if target is not None and not usable.any():
        raise InputError(f"{table.path}: the target {table.names[target]!r} has no values")
    if target is not None and not usable.all():
        table.notes.append(f"dropped {counted(int((~usable).sum()), 'row')} with no {table.names[target]!r}")
    if weighting is not None and weights is not None:
        if (wrong := usable & ~((weights >= 0) & (weights <= 1e15))).any():
            cause = f"a {noun} must be a number from 0 to 1e15, and not missing"
            raise table.error(int(wrong.argmax()), weighting, cause)
        if weightless := int(np.sum(usable & (weights == 0))):
            table.notes.append(f"dropped {counted(weightless, 'row')} whose {noun} is zero")
        usable &= weights > 0
        if not usable.any():
            raise InputError(f"{table.path}: the values of {table.names[weighting]!r} are all zero")
    table.keep_rows(usable)
    return y[usable], None if weights is None else weights[usable]


def _restates(values: Floats, events: Floats, trials: Any) -> bool:
    """Whether a column is the events or the other trials: as a count, or as a share or a percentage that is rounded."""
    known = ~np.isnan(values)
    for count in (events[known], (trials - events)[known]):
        share = count / trials[known]
        for form, rounding in ((count, 0), (share, 0.005), (100 * share, 0.5)):
            if form.size > 3 and np.abs(values[known] - form).max() <= 1.001 * rounding < np.ptp(form) / 10:
                return True
    return False


def check_trials(table: Table, target: int, counting: int, events: Floats, trials: Floats) -> None:
    """Both must be whole, with no more events than trials."""
    for column, values in ((counting, trials), (target, events)):
        if (wrong := (values % 1 != 0) | (values < 0) | (values > trials)).any():
            cause = "with --trials this must be a whole number, from 0 to the row's trials, and not a proportion"
            raise table.error(int(wrong.argmax()), column, cause)


def read_weights(
    table: Table, patterns: Callable[[], np.ndarray], y: Floats, weights: Floats, stated: WeightsAre | None
) -> tuple[Floats, WeightsAre]:
    """The weights to fit with, and what they are taken to be. Unless that is stated, a note gives the other choices."""
    if stated == "counts" and not are_whole(weights):
        raise InputError(f"{table.path}: counts are whole numbers, and these are not; pass --weights-are survey")
    is_plain = are_whole(weights) and are_like_repeats(weights)
    kind = stated or ("counts" if are_counts(patterns(), y, weights) else "repeats" if is_plain else "survey")
    said = {
        "counts": f"the weights are read as counts: {counted(len(y), 'row')} hold {weights.sum():,.0f} cases",
        "repeats": f"{weights_note(weights)}, and a row's copies stay in one fold",
        "survey": "the weights are read as survey weights: a row is one person, and they are scaled to average one",
    }[kind]
    others = {"counts": "a row counts different cases", "survey": "a row is one person"}
    choices = [f"if {when}, pass --weights-are {name}" for name, when in others.items() if name != kind]
    if not are_whole(weights):
        choices = ["if a row should count that many times, pass --weights-are repeats"]
    if np.any(weights != 1) and (kind != "repeats" or weights.sum() > weights.size):
        table.notes.append("; ".join([said, *([] if stated else choices)]))
    return (weights / weights.mean() if kind == "survey" else weights), kind
