"""What every data model does."""

from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from bayesnc.support.config.fields import Entry
from bayesnc.support.streams import Streams

if TYPE_CHECKING:
    from bayesnc.data.design import Design
    from bayesnc.designs.source import Source


class Sizes(NamedTuple):
    """What the study asks for beside the training rows."""

    validation: int  #: zero under cross-validation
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

    def read(self, folder: Path) -> "Design | None":
        """Read its file. `folder` is the config's."""
        return None

    def check(self, table: "Design | None", sizes: Sizes) -> None:
        """Refuse what only its file and the study's sizes can show to be wrong."""

    def overlap(self, rows: int) -> float:
        """For a file of that many rows, the variance that replicates share, over the variance of one."""
        return 0.0

    @abstractmethod
    def shape(self, table: "Design | None", sizes: Sizes, needs_rows: bool) -> Shape:
        """`needs_rows` says that some method must see the held-out rows themselves."""

    @abstractmethod
    def draw(self, table: "Design | None", sizes: Sizes, streams: Streams, folder: Path) -> "Source":
        """One replicate."""
