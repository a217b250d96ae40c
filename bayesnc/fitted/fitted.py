"""A fit to a user's file, with all that its page shows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesnc.fitted.assessment import Assessment
from bayesnc.fitted.saved import SavedModel
from bayesnc.methods.search import Choice
from bayesnc.methods.spaces import SolverSpace
from bayesnc.posterior.result import Posterior
from bayesnc.support.arrays import Floats


class Trace(NamedTuple):
    """The candidates along the path that holds the choice, for the plots of a tuned fit."""

    along: str  #: the setting that varies
    values: Floats
    coefs: Floats  #: in the solver's units
    errors: Floats  #: NaN where saturated
    standard_errors: Floats
    chosen: float

    @classmethod
    def of(cls, choice: Choice) -> "Trace":
        """Fit all the rows at every point that was tried on the chosen path."""
        space = choice.spaces[choice.candidate.space]
        assert isinstance(space, SolverSpace)
        path = [other for other in choice.tried if other[:2] == choice.candidate[:2]]
        along = next(key for key in ("size", "steps", "beta_t", "lambda") if key in choice.settings())
        view = space.full.view
        return cls(
            along,
            np.array([choice.settings(other)[along] for other in path], np.float64),
            space.fit_path(path[0], path[-1]).dense(view.matrix.p),
            view.standardizer.y_scale**2 * np.array([other.error for other in path]),
            view.standardizer.y_scale**2 * np.array([other.standard_error for other in path]),
            float(choice.settings()[along]),
        )


@dataclass(frozen=True)
class Fitted:
    """What `bayesnc fit` found."""

    model: SavedModel
    notes: list[str]  #: on how the file was read
    warnings: list[str]
    assessment: Assessment
    detail: Trace | Posterior
    spreads: Floats  #: for a posterior, each number's standard deviation, and 1 for a level
