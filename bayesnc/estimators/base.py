"""What the scikit-learn estimators share: how they take data, and how they predict."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, check_random_state, validate_data

from bayesnc._released import pickled_at_top_level
from bayesnc.solver.data import Data, as_repeats
from bayesnc.solver.family import GAUSSIAN
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, listing, suggestion, whole_number
from bayesnc.support.machine import thread_count

Columns = Sequence[int | str] | None


@pickled_at_top_level
class InputTypeError(InputError, TypeError):
    """Bad input for which scikit-learn's conventions ask for a TypeError."""


@contextmanager
def as_input_errors(what: str = "") -> Iterator[None]:
    """Turn whatever scikit-learn's checks refuse into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise (InputTypeError if isinstance(error, TypeError) else InputError)(f"{what}{error}") from None


class LinearModel(BaseEstimator):
    """A linear model on dense or sparse X."""

    _family = GAUSSIAN

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _new_rows(self, X: Any) -> Any:
        check_is_fitted(self)
        with as_input_errors():
            return validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False)

    def _data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        with as_input_errors():
            X, y = validate_data(self, X, y, accept_sparse="csc", dtype=np.float64)
            y = self._response(y)
            weights = None if sample_weight is None else _weights(sample_weight, len(y))
        return Data(X, y, weights, self._scaling(), thread_count(getattr(self, "n_jobs", 1)), family=self._family)

    def _response(self, y: np.ndarray) -> Floats:
        """Convert the y that is to be fitted."""
        return self._known_response(y)

    def _known_response(self, y: np.ndarray) -> Floats:
        """Convert any y. It is checked again, because a None or a text becomes NaN only as it is converted."""
        return check_array(y.astype(np.float64), ensure_2d=False, input_name="y")

    def _by_column(self, name: str) -> Any:
        """An argument with a value for each column. A Series whose index has names is matched to them."""
        values = getattr(self, name)
        index: Any = values.index if hasattr(values, "reindex") else ()
        if not any(isinstance(label, str) for label in index):
            return values
        names = getattr(self, "feature_names_in_", None)
        if names is None:
            warnings.warn(f"{name} has names and X has none, so it is read by position", stacklevel=2)
            return values
        if sorted(map(str, index)) != sorted(names):
            odd = sorted(set(map(str, index)) ^ set(names)) or index[index.duplicated()]
            raise InputError(f"{name} must have each column's name once in its index, and differs in {listing(odd)}")
        return values.reindex(names)

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return whole_number("random_state", self.random_state, 0)
        if isinstance(self.random_state, np.random.Generator):
            return int(self.random_state.integers(2**63))
        with as_input_errors("random_state: "):
            return int(check_random_state(self.random_state).randint(2**31))

    def _scaling(self) -> Scaling:
        return Scaling(flag("fit_intercept", self.fit_intercept), unpenalized=self._unpenalized())

    def _unpenalized(self) -> tuple[int, ...]:
        return tuple(sorted(set(self._positions("unpenalized", self.unpenalized))))

    def _positions(self, argument: str, columns: Any) -> list[int]:
        """The positions of columns that are given by name or by position."""
        names = list(getattr(self, "feature_names_in_", []))
        positions = []
        columns = [] if columns is None else columns
        for column in columns if np.iterable(columns) and not isinstance(columns, str) else [columns]:
            if isinstance(column, str) and column not in names:
                advice = suggestion(column, names) if names else "names need a DataFrame"
                raise InputError(f"{argument}: there is no column {column!r}; {advice}")
            index = names.index(column) if isinstance(column, str) else column
            if isinstance(index, bool) or not isinstance(index, Integral) or not 0 <= int(index) < self.n_features_in_:
                last = self.n_features_in_ - 1
                raise InputError(f"{argument} takes names, or positions from 0 to {last}, not {column!r}")
            positions.append(int(index))
        return positions


def flag(name: str, value: Any) -> bool:
    """An argument that is True or False. The text "no" would count as true."""
    if value is None or (isinstance(value, Integral | np.bool_) and value in (0, 1)):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {value!r}")


def _weights(sample_weight: Any, rows: int) -> Floats:
    given = np.full(rows, sample_weight) if np.isscalar(sample_weight) else sample_weight
    weights = check_array(given, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (rows,) or weights.min() < 0:
        raise InputError(f"sample_weight must be {rows} numbers, none negative")
    if not weights.any():
        raise InputError("sample_weight must not be all zero")
    return as_repeats(weights)
