"""How an estimator of the mode is tuned: its folds, and the same `tune` that a study calls."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut, StratifiedGroupKFold, StratifiedKFold, check_cv
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing

from bayesnc.estimators.base import as_input_errors, flag
from bayesnc.estimators.model import Mode
from bayesnc.methods.ecme import ECME, NO_ALGORITHM_3
from bayesnc.methods.folds import Folds, folded
from bayesnc.methods.trial import Trial
from bayesnc.methods.tune import tune
from bayesnc.solver.data import Data, are_counts
from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.support.arrays import Integers
from bayesnc.support.errors import FitError, InputError, number_above, whole_number
from bayesnc.support.machine import one_thread


@dataclass(eq=False, repr=False, kw_only=True)
class TunedMode(Mode):
    """The arguments and the fit of the estimators that cross-validate."""

    # As in LassoCV, it is the splitter that asks for groups.
    __metadata_request__fit: ClassVar = {"groups": UNUSED}

    gammas: Sequence[float] | None = None
    beta_ts: Sequence[float] | None = None
    cv: Any = 5
    one_standard_error: bool = False
    search: str = "fast"
    random_state: Any = 0
    n_jobs: int | None = None

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, **params: Any) -> Self:
        """Tune, and then fit all the rows.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training rows.
        y : array-like of shape (n_samples,)
            The response, or each row's class.
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts. Weights that average less than one are scaled to average one. A row stays in
            one fold, unless the rows are the cells of a table of counts: their cases are dealt to the folds.
        groups : array-like of shape (n_samples,), default=None
            Passed to the splitter. With a number of folds, rows that share a label stay in one fold.
        **params : dict
            Passed to the splitter, under scikit-learn's metadata routing.

        Returns
        -------
        self
            The fitted estimator.
        """
        model = self._model()
        if is_classifier(self) and model.algorithm.shares_eta:
            raise InputError(NO_ALGORITHM_3)
        gammas = _grid("gammas", self.gammas)
        betas = _grid("beta_ts", self.beta_ts)
        one_standard_error = flag("one_standard_error", self.one_standard_error)
        if gammas and not model.has_gamma:
            warnings.warn(f"gammas has no effect on the penalty {self.penalty!r}", stacklevel=2)
        if self.search not in ("fast", "exhaustive"):
            raise InputError(f"search must be 'fast' or 'exhaustive', not {self.search!r}")
        data = self._data(X, y, sample_weight)
        keywords = self._routed(groups, params)
        if self._is_a_table(data) and groups is None:
            data, folds = self._dealt(data, keywords)
        else:
            folds = self._folds(data, groups, keywords)
        if one_standard_error and len(folds) < 2:
            raise InputError("the one-standard-error rule needs at least two splits")

        trial = Trial(data, folds, exhaustive=self.search == "exhaustive")
        with one_thread():
            try:
                fit = tune(ECME.of(model, gammas, betas), trial, one_standard_error)
            except FitError as error:
                raise InputError(f"cv: {error}") from None
        choice = fit.choice
        assert choice is not None
        unit = trial.views[0].standardizer.y_scale ** 2
        tried = [{"gamma": np.nan, **choice.settings(candidate)} for candidate in choice.tried]
        self.cv_results_ = {key: np.array([row[key] for row in tried]) for key in tried[0] if key != "size"}
        errors, standard_errors, nonzeros = np.array([candidate[3:6] for candidate in choice.tried]).T
        scores = np.where(np.isnan(errors), np.inf, errors * unit), standard_errors * unit, nonzeros
        self.cv_results_ |= zip((data.family.loss, f"{data.family.loss}_se", "nonzeros"), scores, strict=True)
        chosen = {"gamma": np.nan, **choice.settings()}
        self.gamma_, self.beta_t_, self.start_ = chosen["gamma"], chosen["beta_t"], chosen["start"]
        if choice.edge:
            warnings.warn("the error is still falling at the grid's edge: widen gammas or beta_ts", stacklevel=2)
        return self._finish(fit)

    def get_metadata_routing(self) -> Any:
        """Say where the keywords of `fit` go: the weights are the estimator's own, and the rest go to its splitter.

        Returns
        -------
        MetadataRouter
            The routing.
        """
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        splitter = self.cv if hasattr(self.cv, "get_metadata_routing") else KFold()
        return router.add(splitter=splitter, method_mapping=MethodMapping().add(caller="fit", callee="split"))

    def _routed(self, groups: Any, params: dict[str, Any]) -> dict[str, Any]:
        """The splitter's keywords."""
        if not params:
            return {"groups": groups}
        if not get_config()["enable_metadata_routing"]:
            raise TypeError(f"fit takes {', '.join(params)} only with sklearn.set_config(enable_metadata_routing=True)")
        return dict(process_routing(self, "fit", groups=groups, **params).splitter.split)

    def _is_a_table(self, data: Data) -> bool:
        """Whether the folds are ours to make, and the weights are the counts of a table."""
        is_ours = self.cv is None or np.isscalar(self.cv)
        return is_ours and data.weights is not None and are_counts(Matrix.of(data.X).row_hashes, data.y, data.weights)

    def _dealt(self, data: Data, keywords: dict[str, Any]) -> tuple[Data, Folds]:
        """Deal a table's cases to the folds that its rows would have if they were written out."""

        def divide(cases: Integers) -> Folds:
            return self._folds(Data(cases[:, None], data.y[cases]), None, keywords)

        count = 5 if self.cv is None else whole_number("cv", self.cv, 2)
        return folded(replace(data, has_counts=True), divide, [1] * count, np.random.default_rng(self._seed()))

    def _folds(self, data: Data, groups: Any, keywords: dict[str, Any]) -> Folds:
        """The splits, without the rows of weight zero."""
        splitter = self.cv
        rows = np.arange(len(data.y))
        if groups is not None and np.iterable(splitter):
            warnings.warn("groups has no effect when cv gives the folds themselves", stacklevel=3)
        with as_input_errors("cv: "):
            if splitter is None or np.isscalar(splitter):
                count = 5 if splitter is None else whole_number("cv", splitter, 2)
                if rows.size < count:
                    raise InputError(f"cv={count} needs at least {count} rows, and n_samples={rows.size}: lower cv")
                seed = self._seed() % 2**32 if isinstance(self.random_state, np.random.Generator) else self.random_state
                kinds = (StratifiedKFold, StratifiedGroupKFold) if is_classifier(self) else (KFold, GroupKFold)
                splitter = kinds[groups is not None](count, shuffle=True, random_state=seed)
            elif hasattr(splitter, "__len__") and all(map(np.isscalar, splitter)):
                if len(splitter) != rows.size:
                    raise InputError(f"cv has {len(splitter)} fold labels for {rows.size} rows")
                splitter, keywords = LeaveOneGroupOut(), {"groups": np.asarray(splitter)}
            try:
                pairs = [(rows[a], rows[b]) for a, b in check_cv(splitter).split(data.X, data.y, **keywords)]
            except IndexError as error:
                raise InputError(f"cv: {error}") from None
        counted = rows >= 0 if data.weights is None else data.weights > 0
        folds = [(kept[counted[kept]], held[counted[held]]) for kept, held in pairs]
        folds = [(kept, held) for kept, held in folds if kept.size and held.size]
        if not folds:
            raise InputError("cv gives no split with both training and test rows of non-zero weight")
        return folds


def _grid(name: str, values: Any) -> list[float] | None:
    if values is None:
        return None
    if not np.size(values):
        raise InputError(f"{name} must not be empty")
    return [number_above(f"each of {name}", value) for value in np.ravel(values).tolist()]
