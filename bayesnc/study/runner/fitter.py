"""Fit any methods to one training set. Every method gets its tuning, its scaling, its time and its status here."""

from dataclasses import replace

import numpy as np

from bayesnc.methods.base import Method
from bayesnc.methods.outcome import Outcome
from bayesnc.methods.trial import Trial
from bayesnc.support.arrays import Integers
from bayesnc.support.clock import Shared, timed


class Fitter:
    """Methods that agree in their tuning and scaling share one trial, and with it their work."""

    def __init__(self, usual: Trial, true_support: np.ndarray | None = None) -> None:
        self._usual = usual
        self._true_support = true_support
        self._trials = {repr((usual.tuning, usual.scaling)): usual}
        self._fits = Shared()  # a blend uses the fits of other methods

    def fit(self, method: Method) -> Outcome:
        """Tune and fit."""
        usual = self._usual
        tuning, scaling = usual.tuning.changed_by(method.own_tuning), method.own_scaling(usual.scaling)
        trial = given = self._trials.setdefault(repr((tuning, scaling)), replace(usual, tuning=tuning, scaling=scaling))
        if method.needs_truth:
            given = replace(trial, true_support=self._true_support)
        if method.parts:
            given = replace(trial, fit_other=self._fit_part)
        with timed() as clock:
            outcome = self._fits.get(method.id, lambda: method.fit(given))
        return trial.with_status(replace(outcome, seconds=clock.seconds))

    def _fit_part(self, method: Method, rows: Integers | None) -> Outcome:
        """Its time counts in that of the method that asks for it."""
        fitter = self if rows is None else Fitter(replace(self._usual, train=self._usual.train.take(rows)))
        outcome = fitter.fit(method)
        fitter._fits.get(method.id, lambda: outcome)  # which puts it on the running clock
        return outcome
