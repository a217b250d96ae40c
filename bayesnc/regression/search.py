"""The search over one sweep's grid: which candidates are tried, and what each scores."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from bayesnc.regression.grid import TIE, Reach, on_edge
from bayesnc.regression.sweeps import Sweep
from bayesnc.regression.training import Split
from bayesnc.solver.problem import Fits, Status
from bayesnc.solver.screening import solve_exactly
from bayesnc.support.arrays import Floats

#: Errors below this share of the empty model's are all a perfect fit.
_PERFECT = 1e-20
#: A walk begins at the first strength that came within this share of the lowest error at the shape beside it.
_NEAR = 0.002
#: A path's error has not turned until this many more columns have entered.
_ENTRIES = 5
#: As a plain integer, since it is compared for every candidate.
_SATURATED = int(Status.SATURATED)


class Candidate(NamedTuple):
    """One point of the search. Candidates sort in the order that breaks ties."""

    sweep: int
    shape: int
    strength: int
    error: float  #: mean squared error on the held-out rows, in the solver's units; infinite if saturated
    standard_error: float  #: of that mean, across folds
    nonzeros: float
    status: int  #: the worst over the folds


ERROR = attrgetter("error")
_candidate = partial(tuple.__new__, Candidate)


class Judge:
    """Scores fits on the held-out rows of each split, and pools the splits."""

    def __init__(self, splits: Sequence[Split], unit: float) -> None:
        """Errors are in squares of `unit`. In y's own units, their variance across folds could overflow."""
        self.splits, self.trainings = splits, [training for training, _ in splits]
        self._ratios = np.array([(holdout.unit / unit) ** 2 for _, holdout in splits])
        sizes = np.array([holdout.size for _, holdout in splits])
        self._shares = sizes / sizes.sum()
        self._floor = _PERFECT * max(
            held.null_error * ratio for (_, held), ratio in zip(splits, self._ratios, strict=True)
        )

    def __call__(self, fits: list[Fits]) -> tuple[list[float], list[float], list[float], list[int]]:
        """The candidates' mean errors, the standard errors of those, their mean non-zeros and their worst statuses."""
        status = (fits[0].status if len(fits) == 1 else np.max([one.status for one in fits], axis=0)).tolist()
        saturated = _SATURATED in status
        usable = np.not_equal(status, _SATURATED)[:, None] if saturated else None
        scores = [
            held.score(one.columns, one.coefs if usable is None else one.coefs * usable)
            for (_, held), one in zip(self.splits, fits, strict=True)
        ]
        if len(scores) == 1:
            (errors, counts), spreads = scores[0].tolist(), [0.0] * len(status)
            errors = errors if self._ratios[0] == 1.0 else (scores[0][0] * self._ratios[0]).tolist()
        else:
            errors, spreads, counts = (part.tolist() for part in self._pooled(np.array(scores)))
        if saturated or min(errors) < self._floor:
            errors = [
                math.inf if end == _SATURATED else max(e, self._floor) for e, end in zip(errors, status, strict=True)
            ]
        return errors, spreads, counts, status

    def _pooled(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        errors = scores[:, 0] * self._ratios[:, None]
        means = self._shares @ errors
        return means, np.sqrt(self._shares @ (errors - means) ** 2 / (len(scores) - 1)), scores[:, 1].mean(axis=0)


class Search:
    """Walks over a sweep's shapes, and at each shape over its strengths.

    An error that is flat or rising may yet fall, as when y depends on the difference of two near-equal columns. So no
    short cut is taken until some candidate has an error of at most the sweep's `bar`, which another method reaches.
    """

    def __init__(self, index: int, sweep: Sweep, judge: Judge, exhaustive: bool, rival: float) -> None:
        """`rival` is the lowest error of the method's other sweeps."""
        self._index, self._sweep, self._judge = index, sweep, judge
        self._exhaustive, self._rival = exhaustive, rival
        self._overfit = None if exhaustive or sweep.strengths.given else sweep.walk.overfit
        self._found: list[Candidate] = []
        self._begins: dict[int, int] = {}
        self._lowest = self._nonzeros = math.inf

    def run(self) -> list[Candidate]:
        """Every candidate that was tried."""
        shapes = self._sweep.shapes
        self._sweep.shape_walk(shapes, shapes.begin, lambda batch: list(map(self._try_shape, batch)), self._reach)
        return self._found

    def _try_shape(self, shape: int) -> float:
        """Walk the strengths, and return the lowest error."""
        sweep, first, core = self._sweep, len(self._found), self._sweep.strengths.core
        begin = self._begins.get(shape - 1, self._begins.get(shape + 1, sweep.strengths.begin))
        previous: list[Fits] = []
        sweep.walk(sweep.strengths, begin, lambda batch: self._try(shape, batch, previous), self._reach)
        row = self._found[first:]
        lowest = min(map(ERROR, row))
        if lowest < math.inf:
            near = lowest * (1.0 + _NEAR)
            begin = min([candidate.strength for candidate in row if candidate.error <= near])
        self._begins[shape] = min(begin, core[-1])
        return lowest

    def _try(self, shape: int, strengths: range, previous: list[Fits]) -> list[float]:
        """Fit and score some strengths. `previous` holds each split's last fits at this shape, and is updated."""
        sweep, trainings = self._sweep, self._judge.trainings
        gamma, values = (
            float(sweep.shapes.values[shape]),
            sweep.strengths.values[strengths.start :: strengths.step][: len(strengths)],
        )
        previous[:] = solve_exactly(
            trainings,
            lambda split: sweep.fit(trainings[split], gamma, values, previous[split] if previous else None, True),
        )
        errors, _, nonzeros, _ = scores = self._judge(previous)
        # A study tries millions of candidates, so they are built without a Python call for each.
        self._found += map(_candidate, zip(repeat(self._index), repeat(shape), strengths, *scores))
        for place, error in enumerate(errors):
            if error < self._lowest * (1.0 - TIE):
                self._lowest, self._nonzeros = error, nonzeros[place]
            elif nonzeros[place] > self._nonzeros and self._has_overfitted(error, nonzeros[place]):
                errors[place] = math.inf
        return errors

    def _reach(self) -> Reach:
        sweep = self._sweep
        if sweep.is_path and self._found and self._is_undecided(self._found[-1]):
            return Reach.ALL
        return Reach.CORE if self._exhaustive or not self._cleared else Reach.TURN

    @property
    def _cleared(self) -> bool:
        return self._lowest <= self._sweep.bar or self._rival <= self._sweep.bar

    def _is_undecided(self, last: Candidate) -> bool:
        """While hardly a column has entered since the best fit, the error has had no cause to turn."""
        return not self._cleared or last.nonzeros < min(self._nonzeros + _ENTRIES, self._sweep.full.p)

    def _has_overfitted(self, error: float, nonzeros: float) -> bool:
        rule = self._overfit if self._cleared else None
        return (
            rule is not None
            and error > rule.error * self._lowest
            and nonzeros > rule.times * self._nonzeros + rule.extra
        )


def best_on_edge(sweep: Sweep, best: Candidate, candidates: list[Candidate]) -> bool:
    """Is the best candidate at the end of what was tried, in shape or strength, with the error still falling?"""
    if not best.nonzeros:
        return False  # no penalty gives less than the empty model
    by_strength: dict[int, float] = {}
    by_shape: dict[int, float] = {}
    for other in candidates:
        if other.sweep == best.sweep and -1 <= other.shape - best.shape <= 1:
            by_shape[other.shape] = min(other.error, by_shape.get(other.shape, math.inf))
            if other.shape == best.shape:
                by_strength[other.strength] = other.error
    return on_edge(by_strength, best.strength) or on_edge(by_shape, best.shape)
