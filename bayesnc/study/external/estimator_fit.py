"""Tune and fit a scikit-learn regressor."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bayesnc.methods.choosing import Batch, tune
from bayesnc.methods.grid import on_edge
from bayesnc.methods.outcome import LEVEL, Outcome, in_own_units
from bayesnc.methods.trial import Trial, search_record
from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.linalg.view import View
from bayesnc.study.external.result import read_details
from bayesnc.study.usercode.entry import Called, Session
from bayesnc.support.arrays import Floats
from bayesnc.support.clock import aside, charge
from bayesnc.support.config.fields import as_json

_CALLS = str(Path(__file__).with_name("estimator_calls.py"))


class EstimatorFits:
    """One estimator's fits on one trial.

    Its columns are scaled as every method's are, and centred if it has an intercept. It gets y and the weights as they
    are, since its loss need not be squared error. A linear model has the unpenalised columns projected out.
    """

    def __init__(self, session: Session, params: dict[str, Any], grid: dict[str, list], trial: Trial) -> None:
        self._session = session
        self._name = str(session.entry.runs)
        self._trial = trial
        self._params = params
        keys = sorted(grid)
        self._points = [dict(zip(keys, values, strict=True)) for values in product(*map(grid.__getitem__, keys))]
        scaling = trial.scaling or Scaling(intercept=False, standardize=False)
        intercept = self._remote("has_intercept", points=[params | point for point in self._points]).value
        own = replace(scaling, unpenalized=()) if intercept is None else replace(scaling, intercept=intercept)
        self._trial = trial if own == scaling else replace(trial, scaling=own)
        self._is_scaled = own.standardize or bool(own.unpenalized)
        self._limit = trial.time_limit
        self._token = object()
        self._warnings: list[str] = []
        self._last: tuple[int, int, Batch] | None = None  #: the view, the point and the fit that the estimator holds
        self._new: tuple[Floats, View, Floats | float] | None = None  #: the rows that it holds to predict

    def tuned(self) -> Outcome:
        """Try every point of the grid on the splits that tune the other methods, and refit the best."""
        choice = tune(self._name, self._trial, self._each, len(self._points))
        best = choice.place
        coefs, intercepts, converged, predict = self._fit(0, best)
        self._limit = None  # what is left to predict is the test set
        with aside():
            whole = self._trial.whole
            details = read_details(self._remote("details", level=LEVEL).value, self._name, whole.matrix.p)
            params = json.dumps(as_json(self._points[best]), sort_keys=True, ensure_ascii=False)
            edge = _on_edge(self._points, choice.errors, best)
            return Outcome(
                None if coefs is None else coefs[0],
                float(intercepts[0]),
                predict,
                choice.status(converged[0]),
                search_record({"params": params} if self._points[best] else {}, edge, [choice.path]),
                warnings=self._warnings,
                **(in_own_units(details, whole.standardizer) if self._is_scaled else details),
            )

    def _remote(self, helper: str, limit: float | None = None, **keywords: Any) -> Called:
        """Call a function of `estimator_calls` in the estimator's process."""
        return self._session.call(limit, seed=self._trial.seed, helpers=_CALLS, helper=helper, keywords=keywords)

    def _each(self, k: int) -> Iterator[Batch]:
        return (self._fit(k, point) for point in range(len(self._points)))

    def _fit(self, k: int, point: int) -> Batch:
        if self._last and self._last[:2] == (k, point):
            return self._last[2]
        view = self._trial.view(k)
        units = view.standardizer
        with aside():
            if not self._last or self._last[0] != k:
                train = self._trial.train.take(view.rows)
                X, explained = self._as_given(train.X, view)
                self._remote("keep", X=X, y=train.y - explained, weights=train.weights)
        fitted = self._remote("fit", self._limit, point=self._params | self._points[point], seed=self._trial.seed)
        charge(fitted.seconds)
        self._warnings += fitted.warnings
        with aside():
            coef, intercept, is_linear, converged = self._remote("describe").value
            if coef is not None and self._is_scaled:
                coef, centred = units.restore(coef / units.y_scale)
                intercept += centred - units.y_centre
            batch = Batch(
                None if coef is None else coef[None],
                np.array([intercept]),
                np.array([converged and fitted.converged]),
                None if is_linear else partial(self._predict, k, point),
            )
        self._last = k, point, batch
        self._session.holder = self._token
        return batch

    def _predict(self, k: int, point: int, X: Floats) -> Floats:
        view = self._trial.view(k)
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
    """Is some numeric parameter at an end of its list, with the error still falling towards it?"""
    for key, chosen in points[best].items():
        line = [(p[key], e) for p, e in zip(points, errors, strict=True) if p | {key: chosen} == points[best]]
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value, _ in line):
            line.sort()
            place = [value for value, _ in line].index(chosen)
            if on_edge({index: error for index, (_, error) in enumerate(line)}, place):
                return True
    return False
