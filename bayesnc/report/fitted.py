"""A fit to a user's file, with all that its page shows."""

from dataclasses import dataclass

from bayesnc.posterior.summary import Posterior
from bayesnc.regression.assessment import Assessment
from bayesnc.regression.saved import SavedModel
from bayesnc.regression.trace import Trace
from bayesnc.support.arrays import Floats


@dataclass(frozen=True)
class Fitted:
    """What `bayesnc fit` found."""

    model: SavedModel
    notes: list[str]  #: on how the file was read
    warnings: list[str]
    assessment: Assessment
    detail: Trace | Posterior
    spreads: Floats  #: each term's standard deviation, for a posterior

    @property
    def method(self) -> str:
        """Its name among the cross-validated errors."""
        return "ecme" if self.model.posterior is None else "posterior"
