"""What every data model does."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

from pydantic import Field, PlainSerializer, WithJsonSchema, WrapValidator

from bayesnc.methods.trial import HeldRows
from bayesnc.solver.data import Data
from bayesnc.support.arrays import Floats
from bayesnc.support.config.fields import Count, Entry, lowered
from bayesnc.support.streams import Streams

if TYPE_CHECKING:
    from bayesnc.tables.design import Design

#: Columns of designs.csv, with their values.
Facts = dict[str, int | float | str | None]


class Sizes(NamedTuple):
    """What the study asks for beside the training rows."""

    validation: int  #: zero if no method is tuned on a validation set
    test: int
    folds: int


class Shape(NamedTuple):
    """A replicate's sizes, before it is drawn."""

    train: int
    validation: int
    test: int
    p: int | None  #: None if only drawing it would tell
    facts: str
    extra_bytes: float = 0.0  #: for the held-out samples, and whatever they are drawn from


class DataModel(Entry):
    """An entry of `data`, with one value for each number. `table` is always what its `read` gave."""

    #: It gives the true coefficients, or may.
    has_truth: ClassVar[bool] = True
    #: The error that it is judged by: SPE, or the plain test MSE where the noise variance is unknown.
    error: ClassVar[str] = "spe"

    @property
    def path(self) -> str | None:
        """The file that it reads, as the config names it."""
        return None

    def swept_params(self) -> list[tuple[str, ...]]:
        """The keys of lists that are sweeps, though no field's type says so."""
        return []

    @property
    def reading(self) -> str:
        """All that `read` depends on and that a sweep can change. Points that agree in it share what was read."""
        return ""

    def sizes(self, study: Sizes) -> Sizes:
        """The study's sizes, with the changes that this data model makes."""
        return study

    def facts(self, table: "Design | None") -> Facts:
        """What it adds to its row of designs.csv."""
        return {}

    def read(self, folder: Path) -> "Design | None":
        """Read its file. `folder` is the config's."""
        return None

    def check(self, table: "Design | None", sizes: Sizes) -> None:
        """Refuse what only its file and the study's sizes can show to be wrong."""

    def overlap(self, rows: int) -> float:
        """Return the correction for splits of a file that overlap: the share of its variance that replicates share."""
        return 0.0

    @abstractmethod
    def shape(self, table: "Design | None", sizes: Sizes, needs_rows: bool) -> Shape:
        """`needs_rows` says that some method must see the held-out rows themselves."""

    @abstractmethod
    def draw(self, table: "Design | None", sizes: Sizes, streams: Streams, folder: Path) -> "Source":
        """One replicate."""


def _count_or_n(value: Any, as_count: Callable[[Any], int]) -> int | str:
    return "n" if lowered(value) == "n" else as_count(value)


#: A number of rows, or "n" for as many as there are training rows.
RowCount = Annotated[
    Count,
    WrapValidator(_count_or_n),
    PlainSerializer(lambda value: value),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"const": "n"}]}),
]


class Generated(DataModel):
    """A data model that can give any number of rows."""

    n: Annotated[Count, Field(ge=2)]
    validation_size: RowCount | None = None
    test_size: RowCount | None = None

    def sizes(self, study: Sizes) -> Sizes:
        validation, test = (
            self.n if isinstance(size, str) else size for size in (self.validation_size, self.test_size)
        )
        return study._replace(validation=validation or study.validation, test=test or study.test)


@dataclass(frozen=True)
class Source:
    """One replicate's data. Only scoring and the oracle may use `test`, and what describes the population."""

    train: Data  #: with no scaling, for data that are fitted as drawn and have no intercept
    validation: HeldRows
    test: HeldRows
    truth: Floats | None = None
    noise_sd: float | None = None
    names: list[str] | None = None
    #: From coefficients v to vᵀΣv, where Σ is the covariance of a row; and Σ itself. None if the design has none.
    variance_of: Callable[[Floats], float] | None = None
    covariance: Callable[[], Floats] | None = None

    @property
    def terms(self) -> list[str]:
        """The names of the columns."""
        return self.names or [f"x{j + 1}" for j in range(self.train.X.shape[1])]
