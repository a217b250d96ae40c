"""Training sets in the solver's units: all the rows, and each fold's."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from bayesnc.solver.lasso.screening import Screened, begin
from bayesnc.solver.lasso.working_set import FullProblem
from bayesnc.solver.linalg.matrix import Matrix
from bayesnc.solver.linalg.scaling import Scaling, standardized_views
from bayesnc.solver.linalg.view import View
from bayesnc.solver.problem import saturation_limit
from bayesnc.support.arrays import Floats, Integers


class Size(NamedTuple):
    """How much there is to fit, and to fit it with."""

    n: float  #: the sample size: weights count repeats
    p: int  #: the penalised columns
    always_fitted: int  #: the intercept and the unpenalised columns
    #: The residual degrees of freedom before any penalised column is fitted. Repeated rows count once.
    residual_df: int

    @classmethod
    def of(cls, view: View, scaling: Scaling | None) -> "Size":
        """The size of a view that was made with that scaling."""
        unpenalized = view.standardizer.unpenalized.size
        always_fitted = unpenalized + (1 if scaling and scaling.intercept else 0)
        p = view.matrix.p - unpenalized - (len(scaling.held) if scaling else 0)
        return cls(view.n, p, always_fitted, _distinct_rows(view) - always_fitted)

    @property
    def max_nonzeros(self) -> int:
        """A sparse fit with more than this is saturated."""
        return saturation_limit(self.residual_df, self.p)


class Training(Screened):
    """One training set."""

    def __init__(self, view: View, scaling: Scaling | None = None, products: Floats | None = None) -> None:
        self.view = view
        self.scaling = scaling
        self.size = Size.of(view, scaling)
        self.n, self.p, self.always_fitted, self.residual_df = self.size
        constraints = (None, None) if scaling is None else (scaling.positive, scaling.factors)
        super().__init__(FullProblem(view, self.p, self.size.max_nonzeros, *constraints), products)


@dataclass(frozen=True)
class Data:
    """X and y, and how to prepare them. With no `scaling` they are used as given. Rows of weight zero are left out."""

    X: Any
    y: Floats
    weights: Floats | None = None
    scaling: Scaling | None = None
    threads: int = 1

    @property
    def row_weights(self) -> Floats:
        """The weights, or ones if there are none."""
        return np.ones(len(self.y)) if self.weights is None else self.weights

    def views(self, *row_sets: Integers) -> list[View]:
        """All the rows, and then each of those sets, in its own units."""
        if self.scaling is None and self.weights is None and not row_sets:
            return [View.as_given(self.X, self.y)]
        rows = np.flatnonzero(self.row_weights)
        return standardized_views(
            Matrix.of(self.X, self.threads), self.y, self.weights, [rows, *row_sets], self.scaling
        )

    def training(self) -> Training:
        """All the rows, as one training set."""
        training = Training(self.views()[0], self.scaling)
        begin([training])
        return training


def log_choices(p: int, size: Any) -> Any:
    """log C(p, size). The extended BIC adds twice this to the BIC."""
    return gammaln(p + 1) - gammaln(size + 1) - gammaln(p - size + 1)


def _distinct_rows(view: View) -> int:
    """A repeated row gives a fit nothing more to interpolate. Counted exactly only where the data may be wide."""
    y = view.y[view.rows]
    p = view.matrix.p
    responses = np.unique(y).size
    if responses == len(y) or responses > 2 * p + 2:
        return responses
    return len(set(zip(view.matrix.row_hashes[view.rows].tolist(), y.tolist(), strict=True)))
