"""What every method does, and the keys that several kinds have in a config."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, TypeVar

from pydantic import AfterValidator, Field

from bayesnc.methods.rules import OwnTuning, TuningEntry
from bayesnc.methods.search import Fit, Space
from bayesnc.methods.trial import Trial
from bayesnc.solver.data import Data
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.support.fields import KeyProblem, Name, Positive, Section, Some

Value = TypeVar("Value")
#: A user's own values of a setting, under the name and in the units that replicates.csv shows. Their order is nothing.
OwnGrid = Annotated[Some[Value], AfterValidator(sorted)]
Share = Annotated[float, Field(ge=0, le=1)]
NO_SUBSETS = "best subsets are found by least squares, so they are no start for two classes"


class Method(Section):
    """Something that proposes candidates for a trial. Its fields are all that it adds to a result's identity."""

    kind: str

    #: It is given the true support, so it does not apply to a user's file.
    needs_truth: ClassVar[bool] = False
    #: It is scored on the held-out rows themselves, and not through their cross-products.
    needs_rows: ClassVar[bool] = False
    #: It can keep coefficients from being negative.
    takes_signs: ClassVar[bool] = False
    #: It applies to two classes, as well as to numbers.
    takes_classes: ClassVar[bool] = False

    @property
    def id(self) -> str:
        """The method's name in files and on the command line."""
        return getattr(self, "name", None) or (self.title.lower() if self.runs else self.kind)

    @property
    def label(self) -> str:
        """The method's name in tables and figures."""
        return getattr(self, "name", None) or self.title

    @property
    def title(self) -> str:
        """The method's kind, as papers write it."""
        return self.kind.replace("_", " ").capitalize()

    @property
    def algorithm_label(self) -> str:
        """The label without any penalty: what the method has in common with its siblings."""
        return self.label

    @property
    def own_tuning(self) -> OwnTuning | None:
        """How its tuning differs from the study's."""
        return getattr(self, "tuning", None)

    @property
    def parts(self) -> "list[Method]":
        """The other methods of the study whose fits it uses."""
        return []

    @property
    def starts_from_subsets(self) -> bool | None:
        """Whether the method is given the best subsets as starts; None unless it finds local optima."""
        return None

    def extra_bytes(self, p: int) -> float:
        """Roughly what one fit to p columns holds, beyond the data and the solver."""
        return 0.0

    def own_scaling(self, usual: Scaling | None) -> Scaling | None:
        """Return the usual scaling, with the method's own `intercept` and `standardize` if it has any."""
        keys = ("intercept", "standardize")
        changes = {key: value for key in keys if (value := getattr(self, key, None)) is not None}
        if usual is None and not any(changes.values()):
            return None
        return replace(usual or Scaling(intercept=False, standardize=False), **changes)

    def check_classes(self) -> None:
        """Refuse any setting that has no meaning for two classes, in a method that `takes_classes`."""
        if self.starts_from_subsets:
            raise KeyProblem(("starts",), NO_SUBSETS)
        if getattr(self, "intercept", None) is False:
            raise KeyProblem(("intercept",), "a fit to two classes always has an intercept")

    @abstractmethod
    def candidates(self, trial: Trial) -> Sequence[Space] | Fit:
        """Propose the spaces that `tune` searches. A method with nothing to choose returns its one fit."""

    def resume(self, data: Data, fit: Fit) -> Fit:
        """Fit other data at a fit's settings, and from its coefficients. A method that `takes_signs` must."""
        raise NotImplementedError


class Tunable(Method):
    """A kind that chooses among candidates. A study may list it more than once, each with an `id` and a `tuning`."""

    name: Name | None = Field(default=None, alias="id")
    tuning: TuningEntry | None = None


class Rival(Tunable):
    """A rival that runs on this package's solver. By default it gets the data as the other methods do."""

    intercept: bool | None = None
    standardize: bool | None = None


class Penalised(Rival):
    """A rival whose penalty has a strength λ."""

    lambdas: OwnGrid[Positive] | None = Field(default=None, alias="lambda")
