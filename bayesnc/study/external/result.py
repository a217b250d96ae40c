"""Check what a user's method says of its fit, and map it back to the data's own units and columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesnc.methods.search import RESULT_KEYS
from bayesnc.study.usercode.entry import Called
from bayesnc.study.usercode.python import real_numbers
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import FitError, suggestion


@dataclass(frozen=True)
class Returned:
    """One call's result, in the units of the columns that it was given."""

    coefs: Floats  #: a row for each candidate
    converged: np.ndarray  #: for each candidate
    details: dict[str, Any]  #: its selection, intervals, probabilities and sets, under their names in `Fit`
    warnings: list[str]


def read_result(called: Called, name: str, p: int, first_column: int) -> Returned:
    """A function's coefficients, or its dict. `first_column` is where its language counts from."""
    value = called.value
    warnings = list(called.warnings)
    result = dict(value) if isinstance(value, Mapping) else {"coef": value}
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
        warnings.append(
            f"its {p} × {p} matrix is read as a candidate in each row; if the rows are variables, transpose it"
        )

    converged = result.pop("converged", None)
    converged = np.atleast_1d(called.converged if converged is None else converged)
    if converged.dtype != bool or converged.shape not in ((1,), (len(coefs),)):
        raise _wrong(name, "converged", converged, "true or false, or one of them for each candidate")
    details = read_details(result, name, p, first_column)
    if details and len(coefs) > 1:
        raise FitError(
            f"{name} returned {next(iter(details))!r} with {len(coefs)} candidates; only 'converged' goes with several"
        )
    return Returned(coefs, np.broadcast_to(converged, len(coefs)), details, warnings)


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
    hint = ""
    if coefs.ndim == 2 and len(coefs) == p:
        hint = "; transpose it"
    elif p + 1 in coefs.shape:
        hint = "; leave out the intercept"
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
