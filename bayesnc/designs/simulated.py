"""y = Xb + ε, with any rows, coefficients and noise."""

import logging
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from bayesnc.designs.base import DataModel, Shape, Sizes
from bayesnc.designs.simulation.coefficients import COEFFICIENTS, Coefficients
from bayesnc.designs.simulation.covariances import COVARIANCES, Covariance
from bayesnc.designs.simulation.noises import NOISES, Noise
from bayesnc.designs.simulation.predictors import PARTS, ROWS, FileRows, Predictors
from bayesnc.support.config.choices import OneOf
from bayesnc.support.config.fields import Count, KeyProblem, Positive, inside
from bayesnc.support.errors import counted
from bayesnc.support.streams import Streams

if TYPE_CHECKING:
    from bayesnc.data.design import Design
    from bayesnc.designs.source import Source

log = logging.getLogger(__name__)


class Simulated(DataModel):
    """A linear model. snr is sd(xᵀb) / sd(ε). With the rows of a file, p takes its first columns: by default, all."""

    n: Annotated[Count, Field(ge=2)]
    p: Count | None = None
    snr: Positive
    covariance: Annotated[Covariance, OneOf(COVARIANCES)] = COVARIANCES["identity"](kind="identity")
    coefficients: Annotated[Coefficients, OneOf(COEFFICIENTS)]
    rows: Annotated[Predictors, OneOf(ROWS)] = ROWS["gaussian"](kind="gaussian")
    noise: Annotated[Noise, OneOf(NOISES)] = NOISES["gaussian"](kind="gaussian")

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.path and self.covariance.kind != "identity":
            raise KeyProblem(("covariance",), "has no effect on the rows of a file")
        if self.p is None and not self.path:
            raise KeyProblem(("p",), "this key is required")
        for key in ("covariance", "coefficients") if self.p else ():
            with inside(key):
                getattr(self, key).check(self.p)
        return self

    @property
    def path(self) -> str | None:
        return self.rows.file if isinstance(self.rows, FileRows) else None

    def read(self, folder: Path) -> "Design | None":
        """Standardised, and without the constant columns, which could carry no effect."""
        if not isinstance(self.rows, FileRows):
            return None
        from bayesnc.data.columns.column import Column
        from bayesnc.models.imputation import column_means, imputed

        table = self.rows.design(folder, target=None)
        X = imputed(table.X, column_means(table.X))
        varying = np.flatnonzero(np.fmax.reduce(table.X) > np.fmin.reduce(table.X))
        if varying.size < X.shape[1]:
            log.info(
                "%s: left out %s", Path(self.rows.file).name, counted(X.shape[1] - varying.size, "constant column")
            )
        X = X[:, varying] - X[:, varying].mean(axis=0)
        terms = table.terms
        return replace(table, X=X / X.std(axis=0), columns=[Column(name=terms[j]) for j in varying])

    def check(self, table: "Design | None", sizes: Sizes) -> None:
        if table is None:
            return
        for key, wanted, had, what in zip("np", (self.n, self.p or 1), table.X.shape, ("row", "column"), strict=True):
            if wanted > had:
                raise KeyProblem((key,), f"{wanted:,} is more than the file's {counted(had, f'usable {what}')}")
        with inside("coefficients"):
            self.coefficients.check(p := self._width(table))
            if self.rows.signal_sd(table.X[:, :p], b := self.coefficients.vector(p)) < 1e-9 * np.abs(b).max():
                raise KeyProblem((), "on these columns they cancel, so there is no signal")

    def shape(self, table: "Design | None", sizes: Sizes, needs_rows: bool) -> Shape:
        p = self._width(table)
        held = max(sizes.validation, sizes.test)
        drawn = needs_rows or not self._is_gaussian
        holdouts = 8.0 * (5 * held * p if drawn else 2 * min(p, 3 * self.n) * min(p, held))
        parts = [f"{getattr(self, key).kind} {key}" for key in ("coefficients", "covariance", "rows", "noise")]
        facts = ", ".join(
            [*(part for part in parts if not part.startswith(("gaussian", "identity"))), f"SNR {self.snr:g}"]
        )
        return Shape(self.n, sizes.validation, sizes.test, p, facts, holdouts + 60 * self.covariance.factor_entries(p))

    def draw(self, table: "Design | None", sizes: Sizes, streams: Streams, folder: Path) -> "Source":
        from bayesnc.designs.simulation.gaussian import Population
        from bayesnc.designs.source import HeldRows, Sample, Source

        p = self._width(table)
        basis = self.rows.basis(self.covariance, p, table)
        coef = self.coefficients.vector(p)
        signal_sd = self.rows.signal_sd(basis, coef)
        noise_sd = signal_sd / self.snr
        population: dict[str, Any] = {
            "variance_of": lambda v: self.rows.signal_sd(basis, v) ** 2 if v.any() else 0.0,
            "covariance": cache(lambda: self.rows.covariance(basis)),
        }
        if self._is_gaussian:
            return replace(Population(basis, coef, noise_sd).source(self.n, sizes, streams), **population)

        def sample(part: str) -> Sample:
            signal = (X := self.rows.draw(basis, part, self.n, sizes, streams)) @ coef
            noise = self.noise.draw(signal / signal_sd, streams.generator(f"{part} noise"))
            return Sample(X, signal + noise_sd * noise)

        validation, test = (HeldRows(partial(sample, part)) for part in PARTS[1:])
        names = table.terms[:p] if table else None
        return Source(sample("train"), validation, test, None, coef, noise_sd, names, **population)

    @property
    def _is_gaussian(self) -> bool:
        """Then the held-out samples can be drawn through their cross-products, which is far quicker."""
        return self.rows.kind == self.noise.kind == "gaussian"

    def _width(self, table: "Design | None") -> int:
        return self.p or (table.X.shape[1] if table else 0)
