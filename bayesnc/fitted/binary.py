"""Cross-validation for two classes: stratified folds, and the logistic lasso as the rival."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from bayesnc.fitted.procedure import Procedure
from bayesnc.methods.folds import Folds
from bayesnc.solver.lasso.logistic import LogisticProblem
from bayesnc.solver.training import Data
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, counted
from bayesnc.tables.columns.classes import Classes

#: A fit and its tuning each hold some rows out, so a class needs at least this many.
_FEWEST = 4
#: The lasso is tuned on this many folds. Its path ends once so many penalties in a row have not been the best.
_INNER_FOLDS = 5
_PATIENCE = 4


@dataclass(frozen=True)
class BinaryProcedure(Procedure):
    """The logistic posterior. There is no mode."""

    def divide(self, rows: Integers, count: int, is_outer: bool) -> Folds:
        groups = None if self.groups is None else self.groups[rows]
        kind = StratifiedKFold if groups is None else StratifiedGroupKFold
        splits = kind(count, shuffle=True, random_state=self.seed % 2**32).split(rows, self.data.y[rows], groups)
        return [(kept, held) for kept, held in splits if held.size]

    def check(self, classes: Classes) -> None:
        """Refuse folds that could not all have both classes."""
        sizes = self._class_sizes(self.data)
        fewest = min(sizes)
        unit = "group" if self.groups is not None else "case" if self.has_counts else "row"
        has = f"the class {classes[sizes.index(fewest)]!r} has {counted(fewest, unit)}"
        if fewest < _FEWEST:
            raise InputError(
                f"{has}, and cross-validation needs {_FEWEST}: add more, or use SpikeSlabClassifier in Python"
            )
        if fewest < self.folds:
            raise InputError(f"{has}, too few for {self.folds} folds: pass --folds {fewest}")

    def penalised_fits(self, data: Data) -> tuple[dict[str, tuple[Floats, float]], set[str]]:
        """The lasso, on the posterior's own scales, at the penalty with the least log loss over stratified folds."""
        count = min(_INNER_FOLDS, *self._class_sizes(data))
        data, folds = self.inner_folds(data, count) if count > 1 else (data, [])
        folds = [(kept, held) for kept, held in folds if np.ptp(data.y[kept])]
        whole, *problems = (LogisticProblem(view, True) for view in data.views(*(kept for kept, _ in folds)))
        penalties = whole.penalties()
        weights = data.row_weights
        tests = [(data.X[held], 2 * data.y[held] - 1, weights[held]) for _, held in folds]
        losses: list[float] = []
        for fits in zip(*(problem.path(penalties) for problem in problems), strict=True):
            losses.append(0.0)
            for problem, fit, (X, signs, own) in zip(problems, fits, tests, strict=True):
                coef, intercept = problem.restore(fit)
                losses[-1] -= own @ log_expit(signs * (X @ coef + intercept))
            if len(losses) - np.argmin(losses) > _PATIENCE:
                break
        *_, fit = whole.path(penalties[: np.argmin(losses or [0.0]) + 1])
        return {"lasso": whole.restore(fit)}, set() if fit.converged else {"lasso"}

    def _class_sizes(self, data: Data) -> list[int]:
        """For each class: its rows, its cases, or the groups that have any."""
        weights = data.row_weights
        units = np.arange(len(data.y)) if self.groups is None else self.groups
        members = [(data.y == label) & (weights > 0) for label in (0, 1)]
        return [int(weights[own].sum()) if self.has_counts else np.unique(units[own]).size for own in members]
