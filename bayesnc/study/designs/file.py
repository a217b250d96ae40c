"""A user's table, split at random in each replicate. For two classes the split is stratified."""

from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from bayesnc.methods.folds import Folds, Share, held_shares, shuffled_places
from bayesnc.methods.trial import HeldRows
from bayesnc.solver.data import Data, WeightsAre
from bayesnc.study.designs.base import DataModel, Facts, FileKeys, Shape, Sizes, Source, Streams
from bayesnc.support.arrays import Integers
from bayesnc.support.errors import InputError
from bayesnc.support.fields import Fraction, KeyProblem, Keyword, Several
from bayesnc.tables.design import Design
from bayesnc.tables.missing import column_means, imputed


class DataFile(FileKeys, DataModel):
    """A file with its own y. Missing values take the means of the training rows."""

    target: str
    event: str | None = None
    weights: str | None = None
    weights_are: Keyword[WeightsAre] | None = None  #: None leaves it to the rows
    groups: str | None = None
    unpenalized: Several[str] = Field(default_factory=list)
    test_fraction: Fraction = 0.25
    validation_fraction: Fraction = 0.25

    has_truth = False

    @model_validator(mode="after")
    def _has_weights_to_describe(self) -> Self:
        if self.weights_are and not self.weights:
            raise KeyProblem(("weights_are",), "has no effect without `weights`")
        if self.event is not None and self.family == "gaussian":
            raise KeyProblem(("event",), "has no effect with `family: gaussian`")
        return self

    @property
    def path(self) -> str:
        return self.file

    def facts(self, table: Design | None) -> Facts:
        facts: Facts = {"file": PureWindowsPath(self.file).name, "target": self.target}
        return facts | {"event": table.classes.event} if table and table.classes else facts

    def read(self, folder: Path) -> Design:
        return self.design(folder, family=self.family, codes_are_classes=False)

    def check(self, table: Design | None, sizes: Sizes) -> None:
        assert table is not None
        count, unit = table.units
        training = self._split_sizes(count, bool(sizes.validation))[0]
        needed = max(sizes.folds, 3)
        if training < needed:
            raise InputError(f"its {count} {unit} leave {max(training, 0)} to train on; {needed} are needed")

    def overlap(self, rows: int) -> float:
        """Return Nadeau and Bengio's (2003) correction: the ratio of the test rows to the others."""
        test = self._split_sizes(rows, validated=False)[2]
        return test / (rows - test)

    def shape(self, table: Design | None, sizes: Sizes, needs_rows: bool) -> Shape:
        assert table is not None
        count = table.units[0] if table.groups is None else len(table.y)
        train, validation, test = self._split_sizes(count, bool(sizes.validation))
        return Shape(train, validation, test, table.X.shape[1], f"target {table.target!r}", 2.0 * table.X.nbytes)

    def draw(self, table: Design | None, sizes: Sizes, streams: Streams, folder: Path) -> Source:
        assert table is not None
        whole = table.data
        count = table.units[0]
        parts = self._split_sizes(count, bool(sizes.validation))
        rng = streams.generator("split")

        def divide(cases: Integers) -> Folds:
            if whole.has_classes:  # each part is spread evenly along the stratified order
                spread = np.concatenate([(np.arange(size) + 0.5) / max(size, 1) for size in parts])
                places = np.argsort(spread, kind="stable")[shuffled_places(whole, cases, rng)]
            else:
                members = np.arange(cases.size) if whole.groups is None else whole.groups
                places = np.argsort(rng.permutation(count))[members]
            order = np.argsort(places, kind="stable")
            return [(part, part) for part in np.split(order, np.searchsorted(places[order], np.cumsum(parts[:2])))]

        train, validation, test = held_shares(whole, divide, parts, rng)
        means = column_means(whole.X[train.rows], None if whole.weights is None else train.weights)

        def rows_of(share: Share) -> Data:
            taken = whole.take(share.rows)
            return replace(taken, X=imputed(taken.X, means), weights=None if whole.weights is None else share.weights)

        held = HeldRows(partial(rows_of, validation)), HeldRows(partial(rows_of, test))
        return Source(rows_of(train), *held, names=table.terms)

    def _split_sizes(self, count: int, validated: bool) -> tuple[int, int, int]:
        """Count the rows, groups or cases that train, validate and test."""
        test = max(1, round(count * self.test_fraction))
        validation = max(1, round(count * self.validation_fraction)) if validated else 0
        return count - validation - test, validation, test
