"""All that a method is handed: the training data, and the rows that judge its candidates. The test set is not there."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayesnc.methods.candidates import CandidateStatus, Scorer, Scores
from bayesnc.methods.folds import Folds
from bayesnc.methods.grid import Grid
from bayesnc.solver.data import Data
from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.solver.linalg.scaling import Scaling, robust_view
from bayesnc.solver.linalg.view import View, cross_products_by_subtraction
from bayesnc.solver.problem import Fits
from bayesnc.solver.training import Training, begin, first_columns
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.clock import Shared, aside
from bayesnc.support.errors import FitError
from bayesnc.support.machine import each

if TYPE_CHECKING:
    from bayesnc.methods.holdout import AnyHoldout


class HeldRows:
    """A fold's held-out rows, a validation set or a test set. The rows are made when they are first needed."""

    def __init__(self, make: Callable[[], Data]) -> None:
        self._make = make

    @cached_property
    def rows(self) -> Data:
        """The rows themselves."""
        with aside():
            return self._make()

    def holdout(self, training: Training) -> "AnyHoldout":
        """Put the rows in the form that scores that training set's fits, in the solver's units."""
        from bayesnc.methods.holdout import holdout_of

        rows, units = self.rows, training.view.standardizer
        return holdout_of(training, View(Matrix.of(rows.X), rows.y, rows.weights, np.arange(len(rows.y)), units))

    def loss(self, predictions: Any) -> Floats:
        """Return the mean loss of each row of linear predictions."""
        return np.average(self.rows.family.losses(self.rows.y, predictions), axis=-1, weights=self.rows.weights)

    def errors(self, coefs: Floats, intercepts: Floats) -> Floats:
        """Return the mean loss of each row of coefficients, which are in the data's own units."""
        used = np.flatnonzero(coefs.any(axis=0))
        X, coefs = (self.rows.X[:, used], coefs[:, used]) if 4 * used.size < coefs.shape[1] else (self.rows.X, coefs)
        return self.loss(coefs @ X.T + intercepts[:, None])


class Splits:
    """The solver's form of a trial: the training set of each split, with the holdout that scores its fits."""

    def __init__(self, full: Training, pairs: Sequence[tuple[Training, "AnyHoldout"]], criterion: str | None) -> None:
        """Pair each training set with its holdout.

        `full` has all the training rows. Errors are in squares of its y's scale, so that they cannot overflow.
        """
        self.full = full
        self.trainings = [training for training, _ in pairs]
        self.holdouts = [held for _, held in pairs]
        self.branch_of: Callable[[Training], Training] = Training.branch
        self._ratios = [(held.unit / full.view.standardizer.y_scale) ** 2 for held in self.holdouts]
        null_error = max(held.null_error * ratio for held, ratio in zip(self.holdouts, self._ratios, strict=True))
        self._scorer = Scorer([held.size for held in self.holdouts], null_error, criterion, full.view, full.has_classes)

    def branch(self, branch_of: Callable[[Training], Training] = Training.branch) -> Self:
        """Return a copy for one method to work on, so that no method's result depends on another's."""
        branch = copy(self)
        branch.trainings = list(map(branch_of, self.trainings))
        branch.branch_of = branch_of
        return branch

    def score(self, fits: list[Fits], stopped_as: CandidateStatus, df: Callable[[], Floats]) -> Scores:
        """Score a batch of candidates, from their fits on each split. The other arguments are `Scorer.scores`'."""
        worst = fits[0].status if len(fits) == 1 else np.array([own.status for own in fits]).max(axis=0)
        triples = zip(self.holdouts, fits, self._ratios, strict=True)
        by_split = [held.score(own, worst, ratio) for held, own, ratio in triples]
        return self._scorer.scores(by_split, worst, stopped_as, df)


def require_both_classes(y: Floats, fold: int = 0) -> None:
    """Refuse training rows of one class. Folds count from 1, and 0 stands for all the rows."""
    if not np.ptp(y):
        raise FitError(f"the training rows{f' of fold {fold}' * bool(fold)} have only one class")


@dataclass(frozen=True)
class Trial:
    """Data, and how candidates are judged: on its folds, on a validation set, or else on the training rows.

    Work that methods share is done when it is first needed, and has the same bits whichever method asks first.
    """

    data: Data
    folds: Folds = ()
    validation: HeldRows | None = None
    criterion: str | None = None  #: "bic", "ebic" or "gcv", which turns a training error into a score
    exhaustive: bool = False  #: the search takes no short cut
    lambdas: Grid = None  #: the lasso's grid, which places every other
    seed: int = 0  #: for a method that is random
    folder: Path = Path()  #: where a user's code is looked for
    time_limit: float | None = None  #: in seconds, for a user's code
    #: Given only to a method that has `parts`: returns the tuned fit of one, on some of the training rows or on all.
    fit_other: Callable[[Any, Data | None], Any] | None = None
    true_support: np.ndarray | None = None  #: given only to a method that `needs_truth`
    shared: Shared = field(default_factory=Shared, init=False)

    @property
    def whole(self) -> View:
        """All the training rows, scaled. It is all that a method with nothing to tune needs."""
        return self.shared.get("whole", lambda: self._views([])[0])

    @property
    def views(self) -> list[View]:
        """All the training rows and then each fold's, each scaled by its own."""
        if not self.folds:
            return [self.whole]
        return self.shared.get("views", lambda: self._views([kept for kept, _ in self.folds]))

    def _views(self, row_sets: list[Integers]) -> list[View]:
        data = self.data
        views = data.views(*row_sets)
        if not data.has_classes:
            return views
        for k, view in enumerate(views):
            require_both_classes(view.y[view.rows], k)
        return each(partial(robust_view, scaling=data.scaling or Scaling()), views, data.threads)

    def view(self, k: int) -> View:
        """Return the training rows of fold k, counting from 1; or for 0, all of them."""
        return self.views[k] if k else self.whole

    @property
    def splits(self) -> Splits:
        """The training sets and the holdouts, for the methods that run on this package's solver."""
        return self.shared.get("splits", self._split)

    def _split(self) -> Splits:
        from bayesnc.methods.holdout import holdout_of
        from bayesnc.solver.logistic import LogisticTraining

        whole, *views = self.views
        kind = LogisticTraining if self.data.has_classes else Training
        columns = first_columns(whole)
        products = None if kind.has_classes else whole.cross_products(columns)

        def fold(index: int) -> tuple[Training, "AnyHoldout"]:
            view = views[index]
            own = None if products is None else cross_products_by_subtraction(view, whole, columns, products)
            training = kind(view, self.data.scaling, own)
            return training, holdout_of(training, view.over(self.folds[index][1]))

        pairs = each(fold, range(len(views)), self.data.threads)
        full = kind(whole, self.data.scaling, products)
        begin([full, *(training for training, _ in pairs)])
        if not pairs:
            with aside():
                pairs = [(full, self.validation.holdout(full) if self.validation else holdout_of(full, whole))]
        return Splits(full, pairs, self.criterion)
