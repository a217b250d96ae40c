"""What every method does."""

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from bayesnc.methods.outcome import Outcome
from bayesnc.support.config.fields import Entry, Name

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial


class Method(Entry):
    """Something that is tuned and fitted on a replicate. Its fields are all that it adds to a result's identity."""

    kind: str

    #: It is given the true support, so it does not apply to a user's file.
    needs_truth: ClassVar[bool] = False
    #: It is scored on the held-out rows themselves, and not through their cross-products.
    needs_rows: ClassVar[bool] = False

    @property
    def id(self) -> str:
        """Its name in files and on the command line."""
        return self.kind

    @property
    def label(self) -> str:
        """Its name in tables and figures."""
        return self.kind.capitalize()

    def prepare(self, trial: "Trial") -> None:
        """Do the work that this method shares with others, so that it is timed apart."""

    @abstractmethod
    def fit(self, trial: "Trial") -> Outcome:
        """Tune and fit."""


class Named(Method):
    """A kind that a study may list more than once, each with an `id`."""

    name: Name | None = Field(default=None, alias="id")

    @property
    def id(self) -> str:
        return self.name or self.label.lower()
