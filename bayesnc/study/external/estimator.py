"""A scikit-learn regressor or classifier."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from bayesnc.methods.base import Tunable
from bayesnc.methods.candidates import Candidate
from bayesnc.methods.grid import on_edge
from bayesnc.methods.search import LEVEL, Choice, Fit, Settings, Space
from bayesnc.methods.spaces import Batch, RowSpace, details_in_own_units
from bayesnc.methods.trial import Trial
from bayesnc.solver.family import BINOMIAL, LEAST_PROBABILITY
from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.linalg.view import View
from bayesnc.study.external.function import read_details
from bayesnc.study.usercode.entry import Called, Loaded, Session
from bayesnc.study.usercode.python import PythonCode
from bayesnc.support.arrays import Floats
from bayesnc.support.clock import aside, charge
from bayesnc.support.fields import ImportPath, KeyProblem, Params, Some, as_json, as_list, as_typed

GRID_LIMIT = 10_000
_CALLS = str(Path(__file__).with_name("estimator_calls.py"))


def _as_grid(value: Any) -> Any:
    return {key: as_list(item) for key, item in as_typed(value).items()} if isinstance(value, dict) else value


Grids = Annotated[dict[str, Some[Any]], BeforeValidator(_as_grid), PlainSerializer(as_json)]


class Estimator(PythonCode, Tunable):
    """A scikit-learn estimator, named by its import path. Nothing imports it until it is run."""

    estimator: ImportPath
    params: Params = Field(default_factory=dict)
    grid: Grids = Field(default_factory=dict)
    standardize: bool = False

    needs_rows = takes_classes = True

    @model_validator(mode="after")
    def _usable(self) -> Self:
        for key in self.grid:
            if key in self.params:
                raise KeyProblem(("grid", key), "is also in params")
        if math.prod(map(len, self.grid.values())) > GRID_LIMIT:
            raise KeyProblem(("grid",), f"has over {GRID_LIMIT:,} points")
        return self

    @property
    def runs(self) -> str:
        return self.estimator

    def check_code(self, loaded: Loaded) -> None:
        self.check_keywords(loaded, "params")
        self.check_keywords(loaded, "grid")

    def check_kind(self, loaded: Loaded, has_classes: bool) -> None:
        """Refuse a class that cannot predict what the study's data need: numbers, or the probability of a class."""
        if not {"fit", "get_params", "predict_proba" if has_classes else "predict"} <= set(loaded.facts["members"]):
            kind = "classifier with predict_proba, which two classes need" if has_classes else "regressor class"
            raise KeyProblem(("estimator",), f"{self.estimator} is not a scikit-learn {kind}")

    def candidates(self, trial: Trial) -> list[Space]:
        return [EstimatorSpace(self.session(trial.folder), self.params, self.grid, trial)]


class EstimatorSpace(RowSpace):
    """An estimator at every point of its grid.

    Its columns are scaled as every method's are, and centred if it has an intercept. It gets y and the weights as they
    are, since its loss need not be squared error. A linear model of numbers has the unpenalised columns
    projected out. To any other they are ordinary columns.
    """

    def __init__(self, session: Session, params: dict[str, Any], grid: dict[str, list], trial: Trial) -> None:
        self._session = session
        self._name = str(session.entry.runs)
        self.trial = trial
        self._params = params
        keys = sorted(grid)
        self._points = [dict(zip(keys, values, strict=True)) for values in product(*map(grid.__getitem__, keys))]
        scaling = trial.data.scaling or Scaling(intercept=False, standardize=False)
        intercept = self._remote("has_intercept", points=[params | point for point in self._points]).value
        own = scaling if intercept is None else replace(scaling, intercept=intercept)
        own = replace(own, unpenalized=()) if intercept is None or trial.data.has_classes else own
        own_trial = trial if own == scaling else replace(trial, data=replace(trial.data, scaling=own))
        super().__init__(own_trial, len(self._points))
        self._is_scaled = own.standardize or bool(own.unpenalized)
        self._limit = trial.time_limit
        self._token = object()
        self._warnings: list[str] = []
        self._last: tuple[int, int, Batch] | None = None  #: the view, the point and the fit that the estimator holds
        self._new: tuple[Floats, View, Floats | float] | None = None  #: the rows that it holds to predict

    def fit(self, k: int, places: list[int]) -> Iterator[Batch]:
        return (self._fit(k, point) for point in places)

    def refit(self, candidate: Candidate) -> Fit:
        coefs, intercepts, converged, predict = self._fit(0, candidate.inner)
        self._limit = None  # what is left to predict is the test set
        with aside():
            whole = self.trial.whole
            details = read_details(self._remote("details", level=LEVEL).value, self._name, whole.matrix.p)
            details = details_in_own_units(details, whole.standardizer) if self._is_scaled else details
            coef, status = None if coefs is None else coefs[0], self.status(candidate, converged[0])
            return Fit(coef, float(intercepts[0]), predict, status, warnings=self._warnings, **details)

    def settings(self, _: float, place: float) -> Settings:
        point = self._points[int(place)]
        return {"params": json.dumps(as_json(point), sort_keys=True, ensure_ascii=False)} if point else {}

    def is_on_edge(self, choice: Choice) -> bool:
        errors = np.nan_to_num(choice.paths[0].scores.errors, nan=np.inf)
        return _on_edge(self._points, errors, choice.candidate.inner)

    def _remote(self, helper: str, limit: float | None = None, **keywords: Any) -> Called:
        """Call a function of `estimator_calls` in the estimator's process."""
        return self._session.call(limit, seed=self.trial.seed, helpers=_CALLS, helper=helper, keywords=keywords)

    def _fit(self, k: int, point: int) -> Batch:
        if self._last and self._last[:2] == (k, point):
            return self._last[2]
        view = self.trial.view(k)
        units = view.standardizer
        with aside():
            if not self._last or self._last[0] != k:
                train = self.trial.data.take(view.rows)
                X, explained = self._as_given(train.X, view)
                self._remote("keep", X=X, y=train.y - explained, weights=train.weights, has_classes=train.has_classes)
        fitted = self._remote("fit", self._limit, point=self._params | self._points[point], seed=self.trial.seed)
        charge(fitted.seconds)
        self._warnings += fitted.warnings
        with aside():
            coef, intercept, is_linear, converged = self._remote("describe").value
            if coef is not None and self._is_scaled:
                coef, centred = units.restore(coef / units.y_scale)
                intercept += centred - units.y_centre
            predict = None if is_linear else partial(self._predict, k, point)
            coefs = None if coef is None else coef[None]
            batch = Batch(coefs, np.array([intercept]), np.array([converged and fitted.converged]), predict)
        self._last = k, point, batch
        self._session.holder = self._token
        return batch

    def _predict(self, k: int, point: int, X: Floats) -> Floats:
        view = self.trial.view(k)
        with aside():
            if self._session.holder is not self._token:  # a blend has since had it fitted to other rows
                self._last = self._new = None
            self._fit(k, point)
            if not (self._new and self._new[0] is X and self._new[1] is view):
                given, explained = self._as_given(X, view)
                self._remote("keep", new=given)
                self._new = X, view, explained
        predicted = self._remote("predict", self._limit)
        charge(predicted.seconds)
        if self.trial.data.has_classes:
            return BINOMIAL.link(np.clip(predicted.value, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))
        return predicted.value + self._new[2]

    def _as_given(self, X: Floats, view: View) -> tuple[Floats, Floats | float]:
        """Rows as the estimator gets them, and the part of their y that the unpenalised columns explain."""
        if not self._is_scaled:
            return X, 0.0
        units = view.standardizer
        rows = View(Matrix.of(X), np.zeros(len(X)), None, np.arange(len(X)), units)
        explained = units.projection.y_loadings @ rows.unpenalized_columns if units.projection else 0.0
        return rows.columns(np.arange(X.shape[1])).T, units.y_scale * explained


def _on_edge(points: list[dict[str, Any]], errors: Floats, best: int) -> bool:
    """Whether some numeric parameter is at an end of its list, with the error still falling towards it."""
    for key, chosen in points[best].items():
        line = [(p[key], e) for p, e in zip(points, errors, strict=True) if p | {key: chosen} == points[best]]
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value, _ in line):
            line.sort()
            place = [value for value, _ in line].index(chosen)
            if on_edge({index: error for index, (_, error) in enumerate(line)}, place):
                return True
    return False
