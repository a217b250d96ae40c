"""Tune and fit a user's function."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bayesnc.methods.choosing import Batch, tune
from bayesnc.methods.grid import on_edge
from bayesnc.methods.outcome import Outcome, in_own_units
from bayesnc.methods.trial import Trial, search_record
from bayesnc.study.external.result import Returned
from bayesnc.support.arrays import Floats
from bayesnc.support.clock import aside


def tune_function(name: str, call: Callable[[Floats, Floats], Returned], trial: Trial) -> Outcome:
    """The function gets a copy of a view, so it needs no intercept, weights or unpenalised columns of its own."""
    results: list[Returned] = []

    @cache
    def fit(k: int) -> list[Batch]:
        view = trial.view(k)
        units = view.standardizer
        with aside():
            X = view.columns(np.arange(view.matrix.p)).T
        results.append(result := call(X, view.response * units.y_scale))
        with aside():
            coefs, intercepts = zip(*(units.restore(coef / units.y_scale) for coef in result.coefs), strict=True)
            return [Batch(np.array(coefs), np.array(intercepts), result.converged)]

    ((coefs, intercepts, converged, _),) = fit(0)
    assert coefs is not None
    choice = tune(name, trial, fit, len(coefs))
    with aside():
        best = choice.place
        edge = bool(coefs[best].any()) and on_edge(dict(enumerate(choice.errors.tolist())), best)
        return Outcome(
            coefs[best],
            float(intercepts[best]),
            status=choice.status(converged[best]),
            record=search_record({"candidate": best + 1}, edge, [choice.path]),
            warnings=[text for result in results for text in result.warnings],
            **in_own_units(results[0].details, trial.whole.standardizer),
        )
