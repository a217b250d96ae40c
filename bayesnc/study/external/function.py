"""A user's function, in Python or in R, that returns its candidates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from bayesnc.methods.base import Tunable
from bayesnc.methods.candidates import Candidate
from bayesnc.methods.grid import on_edge
from bayesnc.methods.search import RESULT_KEYS, Choice, Fit, Settings, Space
from bayesnc.methods.spaces import Batch, RowSpace, details_in_own_units
from bayesnc.methods.trial import Trial
from bayesnc.study.usercode.entry import Called, Loaded, Session, UserCode
from bayesnc.study.usercode.python import PythonCode, real_numbers
from bayesnc.study.usercode.r import RSession
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.clock import aside, charge
from bayesnc.support.errors import FitError, suggestion
from bayesnc.support.fields import FilePath, ImportPath, Name, Params

# Check what a user's method says of its fit, and map it back to the data's own units and columns.


@dataclass(frozen=True)
class Returned:
    """One call's result, in the units of the columns that it was given."""

    coefs: Floats  #: a row for each candidate
    intercepts: Floats  #: for each candidate; zeros, for numbers
    converged: np.ndarray  #: for each candidate
    details: dict[str, Any]  #: its selection, intervals, probabilities and sets, under their names in `Fit`
    warnings: list[str]


def read_result(called: Called, name: str, p: int, first_column: int, has_classes: bool = False) -> Returned:
    """A function's coefficients, or its dict. `first_column` is where its language counts from."""
    value = called.value
    warnings = list(called.warnings)
    result = dict(value) if isinstance(value, Mapping) else {"coef": value}
    if has_classes and "intercept" not in result:
        raise FitError(f"{name} returned no 'intercept'; for two classes it must return that and 'coef', by name")
    intercepts = real_numbers(result.pop("intercept"), name, "'intercept'").ravel() if has_classes else np.zeros(1)
    for key in result:
        if key not in RESULT_KEYS:
            raise FitError(f"{name} returned the unknown key {key!r}; {suggestion(str(key), RESULT_KEYS)}")
    if "coef" not in result:
        raise FitError(f"{name} returned no 'coef', which must be {p} numbers, or a row of them for each candidate")
    given = result.pop("coef")
    coefs = _candidates(given, name, p, "'coef'" if isinstance(value, Mapping) else "the coefficients")
    if isinstance(value, tuple) and len(coefs) > 1:
        warnings.append("a tuple is read as candidates to choose among; for intervals or a selection, return a dict")
    if getattr(given, "shape", None) == (p, p) and p > 1:
        advice = "if the rows are variables, transpose it"
        warnings.append(f"its {p} × {p} matrix is read as a candidate in each row; {advice}")

    if has_classes and intercepts.size != len(coefs):
        raise _wrong(name, "intercept", intercepts, f"one number for each candidate, of which there are {len(coefs)}")
    converged = result.pop("converged", None)
    converged = np.atleast_1d(called.converged if converged is None else converged)
    if converged.dtype != bool or converged.shape not in ((1,), (len(coefs),)):
        raise _wrong(name, "converged", converged, "true or false, or one of them for each candidate")
    details = read_details(result, name, p, first_column)
    if details and len(coefs) > 1:
        what = f"{next(iter(details))!r} with {len(coefs)} candidates"
        raise FitError(f"{name} returned {what}; only 'converged' goes with several")
    intercepts, converged = (np.broadcast_to(own, len(coefs)) for own in (intercepts, converged))
    return Returned(coefs, intercepts, converged, details, warnings)


def read_details(result: Mapping[str, Any], name: str, p: int, first_column: int = 0) -> dict[str, Any]:
    """Check a selection, intervals, inclusion probabilities and credible sets. Those that are None are left out."""
    details = {key: value for key, value in result.items() if value is not None}
    for key, value in details.items():
        if key == "sets":
            details[key] = _sets(value, name, p, first_column)
            continue
        is_mask = key == "selected"
        values = _as_array(value) if is_mask else real_numbers(value, name, repr(key), infinite=True)
        if values.shape not in ((p,), (p, 1), (1, p)) or (is_mask and values.dtype != bool):
            raise _wrong(name, key, values, f"{p} {'booleans' if is_mask else 'numbers'}, one for each column")
        details[key] = values.ravel()
    if ("lower" in details) != ("upper" in details):
        raise FitError(f"{name} returned only one of 'lower' and 'upper', and an interval needs both")
    if "lower" in details and (crossed := details["lower"] > details["upper"]).any():
        raise FitError(f"{name} returned 'lower' above 'upper', for column {crossed.argmax() + first_column}")
    probabilities = details.get("inclusion_probability", np.zeros(1))
    if np.abs(probabilities - 0.5).max() > 0.5 + 1e-9:
        raise _wrong(name, "inclusion_probability", probabilities, "from 0 to 1")
    return details


def _candidates(value: Any, name: str, p: int, what: str) -> Floats:
    returned = real_numbers(value, name, what)
    coefs = np.atleast_2d(returned.T if returned.shape == (p, 1) else returned)
    if coefs.ndim == 2 and coefs.shape[1] == p and coefs.size:
        return coefs
    is_transposed = coefs.ndim == 2 and len(coefs) == p
    hint = "; transpose it" if is_transposed else "; leave out the intercept" if p + 1 in coefs.shape else ""
    raise FitError(f"{name} returned the shape {returned.shape}, and not ({p},) or (candidates, {p}){hint}, for {what}")


def _sets(value: Any, name: str, p: int, first_column: int) -> list[Integers]:
    expected = f"a list of lists of column numbers, from {first_column} to {p - 1 + first_column}"
    if isinstance(value, str) or not np.iterable(value):
        raise _wrong(name, "sets", value, expected)
    sets = []
    for members in value.values() if isinstance(value, Mapping) else value:
        columns = _as_array(members)
        is_list = columns.ndim == 1 and columns.size and columns.dtype.kind in "iuf"
        if not is_list or not np.isin(columns, np.arange(p) + first_column).all():
            raise _wrong(name, "sets", value, expected)
        sets.append(np.unique(columns).astype(np.int64) - first_column)
    return sets


def _as_array(value: Any) -> np.ndarray:
    try:
        return np.array(value)
    except ValueError:  # its rows have different lengths
        return np.array(value, object)


def _wrong(name: str, key: str, value: Any, expected: str) -> FitError:
    shown = f"{value!r:.60}"
    if isinstance(value, np.ndarray):
        shown = f"{value.ravel()[:4].tolist()}{'...' if value.size > 4 else ''} of shape {value.shape}"
    return FitError(f"{name} returned {key!r} as {shown}; it must be {expected}")


class AnyFunction(UserCode, Tunable):
    """fit(X, y, **params) gives coefficients, a row of them for each candidate, or a dict of `RESULT_KEYS`."""

    params: Params = Field(default_factory=dict)
    standardize: bool = False

    takes_classes = True
    #: The number that its language gives to the first column.
    first_column: ClassVar[int] = 0

    def as_python_would(self, value: Any) -> Any:
        """Convert what the function returned from its language's habits to Python's."""
        return value

    def candidates(self, trial: Trial) -> list[Space]:
        return [FunctionSpace(self, trial)]


class Function(PythonCode, AnyFunction):
    """A function in Python."""

    function: ImportPath

    def check_code(self, loaded: Loaded) -> None:
        self.check_call(loaded, ("X", "y"))


class RFunction(AnyFunction):
    """A function in a file of R, called as a Python one is."""

    file: FilePath
    function: Name = "fit"

    first_column = 1

    @property
    def title(self) -> str:
        return Path(self.file).stem

    @property
    def runs(self) -> str:
        return f"{self.function} in {self.file}"

    def new_session(self, folder: Path, known: Loaded | None = None, run: str = "") -> Session:
        return RSession(self, folder, known, run)

    def as_python_would(self, value: Any) -> Any:
        """susieR gives NULL when it finds no set."""
        return value | {"sets": []} if isinstance(value, dict) and value.get("sets", ()) is None else value


class FunctionSpace(RowSpace):
    """The candidates that a function returns. Those that some fold lacks cannot be chosen.

    The function gets a copy of a view, so it needs no intercept, weights or unpenalised columns of its own. Only
    least squares allows that. For two classes it fits its own intercept, is given any `weights` by that name, and gets
    the unpenalised columns as ordinary ones.
    """

    def __init__(self, method: AnyFunction, trial: Trial) -> None:
        if trial.data.has_classes and (scaling := trial.data.scaling) and scaling.unpenalized:
            trial = replace(trial, data=replace(trial.data, scaling=replace(scaling, unpenalized=())))
        self._calls = [_call(method, trial, 0)]
        if len(self._calls[0][0].coefs) > 1:
            self._calls += [_call(method, trial, k + 1) for k in range(len(trial.folds))]
        super().__init__(trial, min(len(result.coefs) for result, _ in self._calls))

    def fit(self, k: int, places: list[int]) -> list[Batch]:
        return [self._calls[k][1]]

    def refit(self, candidate: Candidate) -> Fit:
        result, batch = self._calls[0]
        assert batch.coefs is not None
        place, details = candidate.inner, details_in_own_units(result.details, self.trial.whole.standardizer)
        status = self.status(candidate, batch.converged[place])
        warnings = [text for each, _ in self._calls for text in each.warnings]
        return Fit(batch.coefs[place], float(batch.intercepts[place]), status=status, warnings=warnings, **details)

    def settings(self, _: float, place: float) -> Settings:
        return {"candidate": int(place) + 1}

    def is_on_edge(self, choice: Choice) -> bool:
        errors = np.nan_to_num(choice.paths[0].scores.errors, nan=np.inf).tolist()
        is_empty = not np.any(self.refit(choice.candidate).selected)
        return not is_empty and on_edge(dict(enumerate(errors)), choice.candidate.inner)


def _call(method: AnyFunction, trial: Trial, k: int) -> tuple[Returned, Batch]:
    """Call the function on view k. Return its result, and the same candidates in the data's own units."""
    view = trial.view(k)
    data, units, keywords = trial.data, view.standardizer, method.params
    if data.has_classes:
        if data.weights is not None:
            keywords = keywords | {"weights": data.weights[view.rows].tolist()}
        if not (data.scaling and data.scaling.standardize):  # simulated rows are given as they were drawn
            units = replace(units, centre=np.zeros(view.matrix.p))
        view = replace(view, weights=None, standardizer=units)
    with aside():
        arguments = view.columns(np.arange(view.matrix.p)).T, view.response * units.y_scale
    session = method.session(trial.folder)
    called = session.call(trial.time_limit, seed=trial.seed, arguments=arguments, keywords=keywords)
    charge(called.seconds)
    with aside():
        called = called._replace(value=method.as_python_would(called.value))
        result = read_result(called, str(method.runs), view.matrix.p, method.first_column, data.has_classes)
        coefs, intercepts = zip(*(units.restore(coef / units.y_scale) for coef in result.coefs), strict=True)
        return result, Batch(np.array(coefs), result.intercepts + intercepts, result.converged)
