"""The search over one sweep's grid: which candidates are tried, and what each scores."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bayesnc.solver.lasso.screening import solve_exactly
from bayesnc.solver.problem import Fits, Status
from bayesnc.support.arrays import Floats
from bayesnc.tuning.candidates import Line
from bayesnc.tuning.families.base import Sweep
from bayesnc.tuning.folds import Split
from bayesnc.tuning.grid import TIE, Reach

#: Errors below this share of the empty model's are all a perfect fit.
_PERFECT = 1e-20
#: A walk begins at the first strength that came within this share of the lowest error at the shape beside it.
_NEAR = 0.002
#: A path's error has not turned until this many more columns have entered.
_ENTRIES = 5
#: As a plain integer, since it is compared for every candidate.
_SATURATED = int(Status.SATURATED)


class Judge:
    """Scores fits on the held-out rows of each split, and pools the splits."""

    def __init__(self, splits: Sequence[Split], unit: float) -> None:
        """Errors are in squares of `unit`. In y's own units, their variance across folds could overflow."""
        self.trainings, holdouts = [training for training, _ in splits], [holdout for _, holdout in splits]
        ratios, sizes = [(held.unit / unit) ** 2 for held in holdouts], np.array([held.size for held in holdouts])
        self._scorers = [partial(held.score, ratio) for held, ratio in zip(holdouts, ratios, strict=True)]
        self._shares = sizes / sizes.sum()
        self._floor = _PERFECT * max(held.null_error * ratio for held, ratio in zip(holdouts, ratios, strict=True))

    def __call__(self, fits: list[Fits]) -> tuple[list[float], list[float], list[float], list[int]]:
        """The candidates' mean errors, the standard errors of those, their mean non-zeros and their worst statuses."""
        if len(fits) == 1:
            worst, spreads = fits[0].status, [0.0] * len(fits[0].status)
            errors, counts = self._scorers[0](fits[0].columns, fits[0].coefs, worst).tolist()
        else:
            worst = np.max([one.status for one in fits], axis=0)
            scores = [score(one.columns, one.coefs, worst) for score, one in zip(self._scorers, fits, strict=True)]
            errors, spreads, counts = self._pooled(np.array(scores))
        statuses = worst.tolist()
        if _SATURATED in statuses or min(errors) < self._floor:
            pairs = zip(errors, statuses, strict=True)
            errors = [math.inf if status == _SATURATED else max(error, self._floor) for error, status in pairs]
        return errors, spreads, counts, statuses

    def _pooled(self, scores: Floats) -> tuple[list[float], list[float], list[float]]:
        errors, nonzeros = scores[:, 0], scores[:, 1].mean(axis=0)
        means = self._shares @ errors
        spreads = np.sqrt(self._shares @ (errors - means) ** 2 / (len(scores) - 1))
        return means.tolist(), spreads.tolist(), nonzeros.tolist()


class Search:
    """Walks over a sweep's shapes, and at each shape over its strengths.

    An error that is flat or rising may yet fall, as when y depends on the difference of two near-equal columns. So no
    short cut is taken until some candidate has an error of at most the sweep's `bar`, which another method reaches.
    """

    def __init__(self, index: int, sweep: Sweep, judge: Judge, exhaustive: bool, rival: float) -> None:
        """`rival` is the lowest error of the method's other sweeps."""
        self._index, self._sweep, self._judge = index, sweep, judge
        self._overfit = None if exhaustive or sweep.strengths.given else sweep.walk.overfit
        self._once_cleared = Reach.CORE if exhaustive else Reach.TURN
        self._cleared = rival <= sweep.bar
        self._lines: list[Line] = []
        self._begins: dict[int, int] = {}
        self._lowest = self._nonzeros = self._last_nonzeros = math.inf

    def run(self) -> list[Line]:
        """All that was tried."""
        shapes = self._sweep.shapes
        self._sweep.shape_walk(shapes, shapes.begin, lambda batch: list(map(self._try_shape, batch)), self._reach)
        return self._lines

    def _try_shape(self, shape: int) -> float:
        """Walk the strengths, and return the lowest error."""
        strengths, line = self._sweep.strengths, Line(self._index, shape)
        begin = self._begins.get(shape - 1, self._begins.get(shape + 1, strengths.begin))
        gamma, previous = float(self._sweep.shapes.values[shape]), [None] * len(self._judge.trainings)
        self._sweep.walk(strengths, begin, partial(self._try, line, gamma, previous), self._reach)
        if line.lowest < math.inf:
            begin = line.first_within(line.lowest * (1.0 + _NEAR))
        self._begins[shape] = min(begin, strengths.core[-1])
        self._lines.append(line)
        return line.lowest

    def _try(self, line: Line, gamma: float, previous: list[Any], strengths: range) -> list[float]:
        """Fit and score some strengths. `previous` holds each split's last fits on this line, and is updated."""
        sweep, trainings = self._sweep, self._judge.trainings
        values = sweep.strengths.values[strengths.start :: strengths.step][: len(strengths)]
        previous[:] = solve_exactly(trainings, lambda at: sweep.fit(trainings[at], gamma, values, previous[at], True))
        errors, spreads, nonzeros, statuses = self._judge(previous)
        line.add(strengths, errors, spreads, nonzeros, statuses)
        self._last_nonzeros = nonzeros[-1]
        for place, error in enumerate(errors):
            if error < self._lowest * (1.0 - TIE):
                self._lowest, self._nonzeros = error, nonzeros[place]
                self._cleared |= error <= sweep.bar
            elif nonzeros[place] > self._nonzeros and self._has_overfitted(error, nonzeros[place]):
                errors[place] = math.inf
        return errors

    def _reach(self) -> Reach:
        if not self._cleared:
            return Reach.ALL if self._sweep.is_path else Reach.CORE
        # While hardly a column has entered since the best fit, a path's error has had no cause to turn.
        if self._sweep.is_path and self._last_nonzeros < min(self._nonzeros + _ENTRIES, self._sweep.full.p):
            return Reach.ALL
        return self._once_cleared

    def _has_overfitted(self, error: float, nonzeros: float) -> bool:
        rule = self._overfit
        return (
            self._cleared
            and rule is not None
            and error > rule.error * self._lowest
            and nonzeros > rule.times * self._nonzeros + rule.extra
        )
