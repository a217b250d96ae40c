"""What every data model does."""

import hashlib
import json
import logging
import re
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field, PlainSerializer, WithJsonSchema, WrapValidator

from bayesnc.methods.trial import HeldRows
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL, GAUSSIAN
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError
from bayesnc.support.fields import Count, FilePath, Keyword, Section, Several, lowered
from bayesnc.support.files import beside
from bayesnc.tables.design import Design, read_design
from bayesnc.tables.rows import Reading, check_cells

# Random streams that depend only on the seed, the data model's name, the replicate's number and their purpose.


@dataclass(frozen=True)
class Streams:
    """One replicate's source of randomness."""

    seed: int
    data: str
    replicate: int

    def key(self, purpose: str) -> int:
        """128 bits for one purpose."""
        label = json.dumps([self.seed, self.data, self.replicate, purpose])
        return int.from_bytes(hashlib.sha256(label.encode()).digest()[:16], "little")

    def generator(self, purpose: str) -> np.random.Generator:
        """A new generator, at the start of that purpose's stream."""
        return np.random.Generator(np.random.PCG64(self.key(purpose)))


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


class DataModel(Section):
    """An entry of `data`, with one value for each number. `table` is always what its `read` gave."""

    #: It gives the true coefficients, or may.
    has_truth: ClassVar[bool] = True
    #: The error that it is judged by, for numbers and for two classes. Without the truth it is the plain test loss.
    errors: ClassVar[tuple[str, str]] = (GAUSSIAN.loss, BINOMIAL.loss)

    family: Keyword[Literal["gaussian", "binomial"]] | None = None

    @property
    def has_classes(self) -> bool:
        """Whether y is 0 and 1 for two classes."""
        return self.family == BINOMIAL.name

    @property
    def error(self) -> str:
        """The measure that it is judged by."""
        return self.errors[self.has_classes]

    @property
    def path(self) -> str | None:
        """The file that it reads, as the config names it."""
        return None

    @property
    def reading(self) -> str:
        """A key for all that `read` depends on and that a sweep can change.

        Points that agree in it share what was read.
        """
        return ""

    def sizes(self, study: Sizes) -> Sizes:
        """The study's sizes, with the changes that this data model makes."""
        return study

    def facts(self, table: Design | None) -> Facts:
        """Return what the data model adds to its row of designs.csv."""
        return {}

    def read(self, folder: Path) -> Design | None:
        """Read its file. `folder` is the config's."""
        return None

    def check(self, table: Design | None, sizes: Sizes) -> None:
        """Refuse what only its file and the study's sizes can show to be wrong."""

    def overlap(self, rows: int) -> float:
        """Return the correction for splits of a file that overlap: the share of its variance that replicates share."""
        return 0.0

    @abstractmethod
    def shape(self, table: Design | None, sizes: Sizes, needs_rows: bool) -> Shape:
        """Work out a replicate's sizes. `needs_rows` says that some method must see the held-out rows themselves."""

    @abstractmethod
    def draw(self, table: Design | None, sizes: Sizes, streams: Streams, folder: Path) -> "Source":
        """Draw one replicate."""


#: A number of rows, or "n" for as many as there are training rows.
RowCount = Annotated[
    Count,
    WrapValidator(lambda value, as_count: "n" if lowered(value) == "n" else as_count(value)),
    PlainSerializer(lambda value: value),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"const": "n"}]}),
]


class Generated(DataModel):
    """A data model that can give any number of rows."""

    n: Annotated[Count, Field(ge=2)]
    validation_size: RowCount | None = None
    test_size: RowCount | None = None

    def sizes(self, study: Sizes) -> Sizes:
        own = self.validation_size, self.test_size
        validation, test = (self.n if isinstance(size, str) else size for size in own)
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
    intercept: float | None = None  #: the true one, of a simulated design with two classes

    @property
    def terms(self) -> list[str]:
        """The names of the columns."""
        return self.names or [f"x{j + 1}" for j in range(self.train.X.shape[1])]


# The keys that say how to read a file. They are the options of `bayesnc fit`.

#: An option's value, as a message quotes it.
_VALUE = r"""(?:'[^']*'|"[^"]*"|[\w./+-]*[\w-])"""

log = logging.getLogger(__name__)


class FileKeys(Section):
    """The keys that name a file and say how to read it. They have the names of `Reading`'s fields."""

    file: FilePath
    drop: Several[str] = Field(default_factory=list)
    keep: Several[str] = Field(default_factory=list)
    categorical: Several[str] = Field(default_factory=list)
    missing: Keyword[Literal["error", "drop", "impute"]] = "error"
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    na: Several[str] = Field(default_factory=list)
    no_header: bool = False
    transpose: bool = False
    skip_rows: Several[str] = Field(default_factory=list)
    below_limit: Keyword[Literal["half", "limit"]] | None = None

    def design(self, folder: Path, **options: Any) -> Design:
        """Read the file, which is named from the config's folder. `options` are more fields of `Reading`."""
        try:
            design = read_design(path := beside(folder, self.file), Reading.of(dict(self), **options))
            if not isinstance(design.X, np.ndarray):  # a study hands its methods dense rows
                check_cells(path, design.X.shape[0] * design.X.shape[1])
                design = replace(design, X=design.X.toarray())
        except InputError as error:
            self._show(getattr(error, "__notes__", []))
            raise InputError(self._as_keys(str(error))) from None
        self._show(design.notes)
        return design

    def _show(self, notes: list[str]) -> None:
        for note in notes:
            log.info("%s: %s", Path(self.file).name, self._as_keys(note))

    def _as_keys(self, message: str) -> str:
        """The reader names options. In a config they are keys, and one that is repeated is a list."""

        def as_key(option: re.Match[str]) -> str:
            field = type(self).model_fields.get(key := option[1].replace("-", "_"))
            if field is None:
                return option[0]
            if option[2]:
                return f"{key}: [{option[2].strip().replace(f' --{option[1]} ', ', ')}]"
            return f"{key}: true" if field.annotation is bool else f"{key}:"

        return re.sub(rf"(?<![\w'])--([a-z]+(?:-[a-z]+)?)\b( {_VALUE}(?: --\1 {_VALUE})+)?", as_key, message)
