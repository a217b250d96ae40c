"""The change of units between a user's data and the solver's.

The solver sees column j as (x_j - centre_j) / scale_j, and y likewise. A column's scale is its standard deviation (or
1, if columns are not standardised) times its penalty factor: dividing a column by f multiplies its penalty by f.

Unpenalised columns never reach the solver. Every other column, and y, is regressed on them and replaced by its
residual. That is exact, because for any penalised coefficients the best unpenalised ones are those of least squares
(the Frisch-Waugh-Lovell theorem).
"""

from dataclasses import dataclass

import numpy as np

from bayesnc.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Projection:
    """The regressions of the penalised columns and of y on the unpenalised columns."""

    columns: Integers  #: the unpenalised columns
    inverse_scale: Floats  #: of those columns
    loadings: Floats  #: the slopes: a row for each unpenalised column, and a column for each of X's
    y_loadings: Floats


@dataclass(frozen=True)
class Standardizer:
    """The centres and scales that were fitted to one set of training rows."""

    centre: Floats
    #: 1 / scale. A column that the solver may not use has an infinite scale, so it is all zeros to the solver.
    inverse_scale: Floats
    largest_norm: float  #: no scaled column has a larger norm on the training rows
    y_centre: float = 0.0
    y_scale: float = 1.0
    y_varies: bool = True  #: False for a y with nothing to explain, which is all zeros to the solver
    projection: Projection | None = None  #: None if every column is penalised
    norm_ratio: float = 1.0  #: the largest norm of a usable column, over the least
    has_intercept: bool = False
    held: int = 0  #: how many columns are held at zero

    @property
    def usable(self) -> np.ndarray:
        """Which columns the solver may use: all but those that are unpenalised, constant, or left out by an infinite
        penalty factor, and those that the unpenalised ones explain."""
        return self.inverse_scale > 0

    @property
    def unpenalized(self) -> Integers:
        """The columns that are always in the model."""
        return np.zeros(0, np.int64) if self.projection is None else self.projection.columns

    @property
    def all_inverse_scales(self) -> Floats:
        """`inverse_scale`, with those of the unpenalised columns filled in."""
        scales = self.inverse_scale.copy()
        if self.projection is not None:
            scales[self.projection.columns] = self.projection.inverse_scale
        return scales

    @property
    def y_inverse_scale(self) -> float:
        """What y is multiplied by, once it is centred."""
        return 1.0 / self.y_scale if self.y_varies else 0.0

    def restore(self, coef: Floats) -> tuple[Floats, float]:
        """The solver's coefficients in the data's own units, with the unpenalised ones filled in; and the intercept."""
        own = coef * self.inverse_scale
        if (projection := self.projection) is not None:
            own[projection.columns] = (projection.y_loadings - projection.loadings @ coef) * projection.inverse_scale
        own *= self.y_scale
        return own + 0.0, float(self.y_centre - self.centre @ own)  # adding zero turns -0.0 into 0.0

    def to_solver(self, coef: Floats) -> Floats:
        """Coefficients in the data's own units, in the solver's."""
        return np.divide(coef / self.y_scale, self.inverse_scale, out=np.zeros(coef.shape), where=self.usable)
