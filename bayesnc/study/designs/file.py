"""A user's table, split at random in each replicate."""

from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from bayesnc.study.designs.base import DataModel, Facts, Shape, Sizes
from bayesnc.study.designs.reading import Reading
from bayesnc.support.arrays import Integers
from bayesnc.support.config.fields import Fraction, Several
from bayesnc.support.errors import InputError
from bayesnc.support.streams import Streams

if TYPE_CHECKING:
    from bayesnc.methods.source import Source
    from bayesnc.tables.design import Design


class DataFile(Reading, DataModel):
    """A file with its own y. Missing values take the means of the training rows."""

    target: str
    weights: str | None = None
    groups: str | None = None
    unpenalized: Several[str] = Field(default_factory=list)
    test_fraction: Fraction = 0.25
    validation_fraction: Fraction = 0.25

    has_truth = False
    error = "mse"

    @property
    def path(self) -> str:
        return self.file

    def facts(self, table: "Design | None") -> Facts:
        return {"file": PureWindowsPath(self.file).name, "target": self.target}

    def read(self, folder: Path) -> "Design":
        return self.design(
            folder, target=self.target, weights=self.weights, groups=self.groups, unpenalized=self.unpenalized
        )

    def check(self, table: "Design | None", sizes: Sizes) -> None:
        assert table is not None
        count, unit = (len(table.y), "rows") if table.groups is None else (int(table.groups.max()) + 1, "groups")
        training = self._split_sizes(count, bool(sizes.validation))[0]
        needed = max(sizes.folds, 3)
        if training < needed:
            raise InputError(f"its {count} {unit} leave {max(training, 0)} to train on; {needed} are needed")

    def overlap(self, rows: int) -> float:
        """Nadeau and Bengio's (2003) correction: the ratio of the test rows to the others."""
        test = self._split_sizes(rows, validated=False)[2]
        return test / (rows - test)

    def shape(self, table: "Design | None", sizes: Sizes, needs_rows: bool) -> Shape:
        assert table is not None
        train, validation, test = self._split_sizes(len(table.y), bool(sizes.validation))
        return Shape(train, validation, test, table.X.shape[1], f"target {table.target!r}", 2.0 * table.X.nbytes)

    def draw(self, table: "Design | None", sizes: Sizes, streams: Streams, folder: Path) -> "Source":
        from bayesnc.methods.source import HeldRows, Sample, Source
        from bayesnc.solver.linalg.scaling import Scaling
        from bayesnc.solver.linalg.weights import as_repeats
        from bayesnc.tables.imputation import column_means, imputed

        assert table is not None
        members = np.arange(len(table.y)) if table.groups is None else table.groups
        training, validation, _ = self._split_sizes(count := int(members.max()) + 1, bool(sizes.validation))
        places = np.argsort(streams.generator("split").permutation(count))[members]
        order = np.argsort(places, kind="stable")
        parts = np.split(order, np.searchsorted(places[order], [training, training + validation]))
        weights = None if table.weights is None else as_repeats(table.weights)
        means = column_means(table.X[parts[0]], None if weights is None else weights[parts[0]])
        whole = Sample(table.X, table.y, weights, table.groups)

        def sample(rows: Integers) -> Sample:
            taken = whole.take(rows)
            return taken._replace(X=imputed(taken.X, means))

        held = HeldRows(lambda: sample(parts[1])), HeldRows(lambda: sample(parts[2]))
        return Source(
            sample(parts[0]),
            *held,
            Scaling(unpenalized=table.unpenalized, categories=table.categories),
            names=table.terms,
        )

    def _split_sizes(self, count: int, validated: bool) -> tuple[int, int, int]:
        """How many train, validate and test."""
        test = max(1, round(count * self.test_fraction))
        validation = max(1, round(count * self.validation_fraction)) if validated else 0
        return count - validation - test, validation, test
