"""What every method does."""

from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field

from bayesnc.methods.outcome import Outcome
from bayesnc.methods.rules import OwnTuning
from bayesnc.support.config.choices import Bare
from bayesnc.support.config.fields import Entry, Name

if TYPE_CHECKING:
    from bayesnc.methods.trial import Trial
    from bayesnc.solver.linalg.scaling import Scaling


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

    @property
    def own_tuning(self) -> OwnTuning | None:
        """How its tuning differs from the study's."""
        return None

    @property
    def parts(self) -> "list[Method]":
        """The other methods of the study whose fits it uses."""
        return []

    @property
    def starts_from_subsets(self) -> bool | None:
        """For a method that finds local optima, whether it is given the best subsets as starts."""
        return None

    def own_scaling(self, usual: "Scaling | None") -> "Scaling | None":
        """How the data are prepared for it: as for the others, but for its own `intercept` and `standardize`."""
        keys = ("intercept", "standardize")
        changes = {key: value for key in keys if (value := getattr(self, key, None)) is not None}
        if usual is None and not any(changes.values()):
            return None
        from bayesnc.solver.linalg.scaling import Scaling

        return replace(usual or Scaling(intercept=False, standardize=False), **changes)

    @abstractmethod
    def fit(self, trial: "Trial") -> Outcome:
        """Tune and fit."""


class Named(Method):
    """A kind that a study may list more than once, each with an `id`."""

    name: Name | None = Field(default=None, alias="id")

    @property
    def id(self) -> str:
        return self.name or self.label.lower()


class Tunable(Named):
    """A kind that chooses among candidates, and so may have a `tuning` of its own."""

    tuning: Annotated[OwnTuning, Bare(OwnTuning, "method")] | None = None

    @property
    def own_tuning(self) -> OwnTuning | None:
        return self.tuning


class Scaled(Named):
    """A built-in rival. By default it gets the data as the other methods do."""

    intercept: bool | None = None
    standardize: bool | None = None

    @property
    def label(self) -> str:
        return self.name or self.title

    @property
    def id(self) -> str:
        return self.name or self.kind

    @property
    def title(self) -> str:
        """Its kind, as papers write it."""
        return self.kind.replace("_", " ").capitalize()


class Baseline(Scaled, Tunable):
    """A rival that runs on this package's solver and tuner."""
