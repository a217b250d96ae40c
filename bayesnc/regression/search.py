"""The search over one sweep's grid: which candidates are tried, and what each scores."""

import math
from collections.abc import Sequence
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

    def __call__(self, fits: list[Fits]) -> list[tuple[float, float, float, int]]:
        """For each candidate: the mean error, its standard error, the mean non-zeros and the worst status."""
        status = (fits[0].status if len(fits) == 1 else np.max([one.status for one in fits], axis=0)).tolist()
        coefs = [one.coefs for one in fits]
        if _SATURATED in status:
            coefs = [one * np.not_equal(status, _SATURATED)[:, None] for one in coefs]
        scores = [held.score(one.columns, b) for (_, held), one, b in zip(self.splits, fits, coefs, strict=True)]
        if len(scores) == 1:
            means, spreads, counts = (
                (scores[0][0] * self._ratios[0]).tolist(),
                [0.0] * len(status),
                scores[0][1].tolist(),
            )
        else:
            means, spreads, counts = (part.tolist() for part in self._pooled(np.array(scores)))
        errors = [
            math.inf if end == _SATURATED else max(mean, self._floor) for mean, end in zip(means, status, strict=True)
        ]
        return list(zip(errors, spreads, counts, status, strict=True))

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
        lowest = min(candidate.error for candidate in row)
        if lowest < math.inf:
            begin = min(candidate.strength for candidate in row if candidate.error <= lowest * (1.0 + _NEAR))
        self._begins[shape] = min(begin, core[-1])
        return lowest

    def _try(self, shape: int, strengths: range, previous: list[Fits]) -> list[float]:
        """Fit and score some strengths. `previous` holds each split's last fits at this shape, and is updated."""
        sweep, errors = self._sweep, []
        gamma, values = float(sweep.shapes.values[shape]), sweep.strengths.values.take(list(strengths))
        trainings = self._judge.trainings
        previous[:] = solve_exactly(
            trainings,
            lambda split: sweep.fit(trainings[split], gamma, values, previous[split] if previous else None, True),
        )
        for strength, (error, spread, nonzeros, status) in zip(strengths, self._judge(previous), strict=True):
            self._found.append(Candidate(self._index, shape, strength, error, spread, nonzeros, status))
            if error < self._lowest * (1.0 - TIE):
                self._lowest, self._nonzeros = error, nonzeros
            errors.append(math.inf if self._has_overfitted(error, nonzeros) else error)
        return errors

    def _reach(self) -> Reach:
        sweep = self._sweep
        if sweep.is_path and self._found and self._is_undecided(self._found[-1]):
            return Reach.ALL
        return Reach.CORE if self._exhaustive or not self._cleared else Reach.TURN

    @property
    def _cleared(self) -> bool:
        return min(self._lowest, self._rival) <= self._sweep.bar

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
        if other.sweep == best.sweep:
            by_shape[other.shape] = min(other.error, by_shape.get(other.shape, math.inf))
            if other.shape == best.shape:
                by_strength[other.strength] = other.error
    return on_edge(by_strength, best.strength) or on_edge(by_shape, best.shape)
