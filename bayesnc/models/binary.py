"""Cross-validation for two classes: stratified folds, log loss and AUC, beside the base rate and an L1 regression."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
import sklearn
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold
from sklearn.preprocessing import StandardScaler

from bayesnc.data.columns.classes import Classes
from bayesnc.models.procedure import Procedure
from bayesnc.solver.training import Data
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.errors import InputError, counted
from bayesnc.tuning.folds import Folds

#: A fit and its tuning each hold some rows out, so a class needs at least this many.
_FEWEST = 4
#: So that one sure mistake does not make a log loss infinite.
_CLIP = 1e-6
#: The L1 path has this many points to a decade, over this many decades. It ends once so many have not been the best.
_PER_DECADE = 6
_DECADES = 4
_PATIENCE = 4
_INNER_FOLDS = 5
#: liblinear penalises every coefficient. The intercept and the unpenalised columns get this share of the penalty.
_FREE = 0.02
_L1: dict[str, Any] = {"l1_ratio": 1.0} if np.lib.NumpyVersion(sklearn.__version__) >= "1.8.0" else {"penalty": "l1"}
#: liblinear has one random generator for all threads.
_LIBLINEAR = threading.Lock()


@dataclass(frozen=True)
class BinaryProcedure(Procedure):
    """The logistic posterior. There is no mode."""

    def outer_folds(self) -> Folds:
        return _stratified(self.data.y, self.groups, self.folds, self.seed)

    def check(self, classes: Classes) -> None:
        """Refuse folds that could not all have both classes."""
        counts = _counts(self.data.y, self.groups)
        fewest = min(counts)
        unit = "row" if self.groups is None else "group"
        has = f"the class {classes[counts.index(fewest)]!r} has {counted(fewest, unit)}"
        if fewest < _FEWEST:
            raise InputError(
                f"{has}, and cross-validation needs {_FEWEST}: add more, or use SpikeSlabClassifier in Python"
            )
        if fewest < self.folds:
            raise InputError(f"{has}, too few for {self.folds} folds: pass --folds {fewest}")

    def penalised_fits(self, data: Data, kept: Integers, held: Integers) -> tuple[dict[str, Floats], bool]:
        return {"lasso": self._l1_regression(data, kept, held)}, False

    def _l1_regression(self, data: Data, kept: Integers, held: Integers) -> Floats:
        """On standardised columns, at the penalty with the least log loss over stratified folds of the kept rows."""
        assert data.scaling is not None and data.weights is not None
        y = data.y[kept]
        weights = data.weights[kept]
        scaler = StandardScaler(with_mean=not sparse.issparse(data.X)).fit(data.X[kept], sample_weight=weights)
        scaler.scale_[list(data.scaling.unpenalized)] *= _FREE
        X = scaler.transform(data.X[kept])
        groups = None if self.groups is None else self.groups[kept]
        count = min(_INNER_FOLDS, *_counts(y, groups))
        folds = [fold for fold in (_stratified(y, groups, count, self.seed) if count > 1 else []) if np.ptp(y[fold[0]])]
        gradients = np.delete(X.T @ (weights * (y - np.average(y, weights=weights))), data.scaling.unpenalized)
        first = 1 / (np.abs(gradients).max(initial=0.0) or 1.0)  # at which the first column enters

        def fit(rows: Integers, step: int) -> LogisticRegression:
            inverse_penalty = first * 10 ** (step / _PER_DECADE) * weights.sum() / weights[rows].sum()
            options = {"intercept_scaling": 1 / _FREE, "tol": 1e-3, "max_iter": 1000, "random_state": 0}
            with _LIBLINEAR:
                model = LogisticRegression(C=inverse_penalty, solver="liblinear", **_L1, **options)
                return model.fit(X[rows], y[rows], weights[rows])

        losses: list[float] = []
        while len(losses) <= _PER_DECADE * _DECADES and len(losses) - np.argmin(losses or [0]) <= _PATIENCE:
            own = ((out, fit(rows, len(losses)).predict_proba(X[out])) for rows, out in folds)
            losses.append(
                sum(
                    log_loss(y[out], chances, normalize=False, sample_weight=weights[out], labels=[0, 1])
                    for out, chances in own
                )
            )
        return fit(np.arange(y.size), int(np.argmin(losses))).predict_proba(scaler.transform(data.X[held]))[:, 1]


def _counts(y: Floats, groups: Integers | None) -> list[int]:
    """For each class, its rows, or the groups that have any."""
    units = np.arange(y.size) if groups is None else groups
    return [np.unique(units[y == label]).size for label in (0, 1)]


def _stratified(y: Floats, groups: Integers | None, count: int, seed: int) -> Folds:
    splitter = (StratifiedKFold if groups is None else StratifiedGroupKFold)(
        count, shuffle=True, random_state=seed % 2**32
    )
    return [(kept, held) for kept, held in splitter.split(y[:, None], y, groups) if held.size]
