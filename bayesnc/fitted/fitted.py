"""A fit to a user's file, with all that its page shows."""

from dataclasses import dataclass

from bayesnc.fitted.assessment import Assessment
from bayesnc.fitted.saved import SavedModel
from bayesnc.methods.trace import Trace
from bayesnc.posterior.result import Posterior
from bayesnc.support.arrays import Floats


@dataclass(frozen=True)
class Fitted:
    """What `bayesnc fit` found."""

    model: SavedModel
    notes: list[str]  #: on how the file was read
    warnings: list[str]
    assessment: Assessment
    detail: Trace | Posterior
    spreads: Floats  #: for a posterior, each number's standard deviation, and 1 for a level
