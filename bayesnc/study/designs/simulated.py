"""y = Xb + ε, with any rows, coefficients and noise; or two classes, with log odds a + Xb."""

import logging
import math
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from bayesnc.methods.trial import HeldRows
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.study.designs.base import Facts, FileKeys, Generated, Shape, Sizes, Source, Streams
from bayesnc.study.designs.coefficients import COEFFICIENTS, Coefficients
from bayesnc.study.designs.covariances import COVARIANCES, Covariance, GivenCovariance
from bayesnc.study.designs.gaussian import Population
from bayesnc.study.designs.noises import NOISES, FileNoise, Noise
from bayesnc.study.designs.predictors import PARTS, ROWS, FileRows, Predictors
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import counted, listing
from bayesnc.support.fields import Count, KeyProblem, Number, OneOf, Positive, inside
from bayesnc.support.files import beside
from bayesnc.tables.design import Design
from bayesnc.tables.matrix import read_matrix, read_residuals
from bayesnc.tables.missing import column_means, imputed
from bayesnc.tables.rows import Dialect
from bayesnc.tables.table import Column

_NOISE_LEVELS = ("snr", "variance_ratio", "noise_sd")

log = logging.getLogger(__name__)


class Simulated(Generated):
    """A linear or a logistic model. With the rows of a file, p takes its first columns: by default, all."""

    p: Count | None = None
    snr: Positive | None = None  #: sd(xᵀb) / sd(ε)
    variance_ratio: Positive | None = None  #: the square of that
    noise_sd: Positive | None = None
    covariance: Annotated[Covariance, OneOf(COVARIANCES)] = COVARIANCES["identity"](kind="identity")
    coefficients: Annotated[Coefficients, OneOf(COEFFICIENTS)]
    rows: Annotated[Predictors, OneOf(ROWS)] = ROWS["gaussian"](kind="gaussian")
    noise: Annotated[Noise, OneOf(NOISES)] = NOISES["gaussian"](kind="gaussian")
    intercept: Number | None = None  #: the log odds of the event where x is zero, which is its mean

    errors = ("spe", "excess_log_loss")

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        given = [key for key in _NOISE_LEVELS if getattr(self, key) is not None]
        if self.has_classes:
            for key in given + ["noise"] * (self.noise.kind != "gaussian"):
                raise KeyProblem((key,), "two classes have no noise: the coefficients alone set the signal's strength")
        elif self.intercept is not None:
            raise KeyProblem(("intercept",), "only a design with `family: binomial` has one")
        elif len(given) != 1:
            cause = f"cannot go with {given[0]}" if given else "the noise level is required"
            raise KeyProblem((given[1] if given else "snr",), f"{cause}: give exactly one of {listing(_NOISE_LEVELS)}")
        if isinstance(self.rows, FileRows) and self.covariance.kind != "identity":
            raise KeyProblem(("covariance",), "has no effect on the rows of a file")
        if self.p is None and not isinstance(self.rows, FileRows):
            raise KeyProblem(("p",), "this key is required")
        for key in ("covariance", "coefficients") if self.p else ():
            with inside(key):
                getattr(self, key).check(self.p)
        if self._needs_signal and self.coefficients.is_zero:
            cause = f"they are all zero, so no noise level gives the {given[0]}: give noise_sd"
            raise KeyProblem(("coefficients",), cause)
        return self

    @property
    def path(self) -> str | None:
        return self._path_of_columns or getattr(self.noise, "file", None)

    @property
    def _path_of_columns(self) -> str | None:
        return getattr(self.rows, "file", None) or getattr(self.covariance, "file", None)

    @property
    def reading(self) -> str:
        return repr([part for part in (self.rows, self.covariance, self.noise) if getattr(part, "file", None)])

    def read(self, folder: Path) -> Design | None:
        """Read any files as one table. Its X is what `_read_columns` gives, and its y the residuals for the noise."""
        table = self._read_columns(folder)
        notes = table.notes if table and not isinstance(self.rows, FileRows) else []
        if isinstance(self.noise, FileNoise):
            residuals = read_residuals(beside(folder, self.noise.file), notes)
            table = replace(table or Design(np.zeros((0, 0)), residuals, "", [], [], Dialect()), y=residuals)
        for note in notes:
            log.info("%s", note)
        return table

    def _read_columns(self, folder: Path) -> Design | None:
        """A covariance; or rows, standardised and without the constant columns, which could carry no effect."""
        if (path := self._path_of_columns) is None:
            return None

        if not isinstance(self.rows, FileRows):
            return read_matrix(beside(folder, path))
        table = self.rows.design(folder)
        X = imputed(table.X, column_means(table.X))
        varying = np.flatnonzero(np.fmax.reduce(table.X) > np.fmin.reduce(table.X))
        if constant := X.shape[1] - varying.size:
            log.info("%s: left out %s", Path(self.rows.file).name, counted(constant, "constant column"))
        X = X[:, varying] - X[:, varying].mean(axis=0)
        terms = table.terms
        return replace(table, X=X / X.std(axis=0), columns=[Column(name=terms[j]) for j in varying])

    def check(self, table: Design | None, sizes: Sizes) -> None:
        if isinstance(self.covariance, GivenCovariance):
            with inside("covariance"):
                self.covariance.check(p := self._width(table), table)
            if self.covariance.is_singular(table):
                log.info("the covariance is singular to within its rounding, so some columns are sums of others")
                coef = self.coefficients.vector(p)
                size = coef**2 @ self.covariance.matrix(table).diagonal()
                if self._needs_signal and self.covariance.variance_of(coef, table) <= 1e-9 * size:
                    raise KeyProblem(("coefficients",), "under this covariance they cancel, so there is no signal")
            if self.rows.kind == "binary" and not np.allclose(self.covariance.matrix(table).diagonal(), 1):
                raise KeyProblem(("covariance",), "binary rows need a correlation matrix, with ones on its diagonal")
        if table is None or not isinstance(self.rows, FileRows):
            return
        for key, wanted, had, what in zip("np", (self.n, self.p or 1), table.X.shape, ("row", "column"), strict=True):
            if wanted > had:
                raise KeyProblem((key,), f"{wanted:,} is more than the file's {counted(had, f'usable {what}')}")
        with inside("coefficients"):
            self.coefficients.check(p := self._width(table))
            coef = self.coefficients.vector(p)
            if self._needs_signal and self._signal_sd(table.X[:, :p], coef) < 1e-9 * np.abs(coef).max():
                raise KeyProblem((), "on these columns they cancel, so there is no signal")

    def shape(self, table: Design | None, sizes: Sizes, needs_rows: bool) -> Shape:
        p = self._width(table)
        held = max(sizes.validation, sizes.test)
        drawn = needs_rows or not self._is_gaussian
        holdouts = 8.0 * (5 * held * p if drawn else 2 * min(p, 3 * self.n) * min(p, held))
        parts = [f"{getattr(self, key).kind} {key}" for key in ("coefficients", "covariance", "rows", "noise")]
        facts = ", ".join(part for part in parts if not part.startswith(("gaussian", "identity")))
        return Shape(self.n, sizes.validation, sizes.test, p, facts, holdouts + 60 * self.covariance.factor_entries(p))

    def draw(self, table: Design | None, sizes: Sizes, streams: Streams, folder: Path) -> Source:
        p = self._width(table)
        basis = self.rows.basis(self.covariance, p, table)
        coef = self.coefficients.draw(p, streams)
        signal_sd = self._signal_sd(basis, coef)
        noise_sd = self._noise_sd(signal_sd)
        intercept = self.intercept or 0.0
        population: dict[str, Any] = {
            "intercept": intercept if self.has_classes else None,
            "variance_of": lambda v: self._signal_sd(basis, v) ** 2,
            "covariance": cache(lambda: self.rows.covariance(basis)),
        }
        if self._is_gaussian and noise_sd is not None:
            return replace(Population(basis, coef, noise_sd).source(self.n, sizes, streams), **population)

        def sample(part: str) -> Data:
            signal = (X := self.rows.draw(basis, part, self.n, sizes, streams)) @ coef
            if noise_sd is None:
                y = streams.generator(f"{part} noise").random(signal.size) < BINOMIAL.mean(intercept + signal)
                return Data(X, y.astype(np.float64), scaling=Scaling(standardize=False), family=BINOMIAL)
            standardized = signal / signal_sd if signal_sd else np.ones(signal.size)
            noise = self.noise.draw(standardized, streams.generator(f"{part} noise"), table.y if table else None)
            return Data(X, signal + noise_sd * noise)

        validation, test = (HeldRows(partial(sample, part)) for part in PARTS[1:])
        names = table.terms[:p] if table else None
        return Source(sample("train"), validation, test, coef, noise_sd, names, **population)

    def facts(self, table: Design | None) -> Facts:
        """Describe the design for designs.csv.

        What depends on random coefficients, or on a file that has not been read, is left out.
        """
        snr = self.snr or (self.variance_ratio and self.variance_ratio**0.5)
        noise_sd = self.noise_sd
        nonzeros = getattr(self.coefficients, "s", None)
        if table is not None or self.path is None:
            p = self._width(table)
            coef = self.coefficients.vector(p)
            nonzeros = nonzeros or int(np.count_nonzero(coef))
            if not self.coefficients.is_random:
                if self.rows.has_sigma:
                    signal_sd = math.sqrt(self.covariance.variance_of(coef, table))
                else:
                    signal_sd = self._signal_sd(self.rows.basis(self.covariance, p, table), coef)
                noise_sd = self._noise_sd(signal_sd)
                snr = snr or (noise_sd and signal_sd / noise_sd)
        covariance = None if isinstance(self.rows, FileRows) else self.covariance.kind
        return {
            "s": nonzeros,
            "coefficients": self.coefficients.kind,
            "rho": getattr(self.covariance, "rho", 0.0 if covariance == "identity" else None),
            "noise_sd": noise_sd,
            "snr": snr,
            "variance_ratio": self.variance_ratio or (snr and snr**2),
            "covariance": covariance,
            "rows": self.rows.kind,
            **({"intercept": self.intercept or 0.0} if self.has_classes else {"noise": self.noise.kind}),
            **self._settings_of_parts(),
        }

    def _settings_of_parts(self) -> Facts:
        """Whatever else says what is drawn, such as the size of the blocks, under names like `covariance.block`."""
        facts: Facts = {}
        for part in ("coefficients", "covariance", "rows", "noise"):
            for key, value in getattr(self, part).model_dump(exclude={"kind", "s", "rho"}).items():
                if key == "file":
                    facts[f"{part}.file"] = PureWindowsPath(value).name
                elif type(value) in (int, float) and not isinstance(getattr(self, part), FileKeys):
                    facts[f"{part}.{key}"] = value
        return facts

    def _signal_sd(self, basis: Any, coef: Floats) -> float:
        return self.rows.signal_sd(basis, coef) if coef.any() else 0.0

    def _noise_sd(self, signal_sd: float) -> float | None:
        return signal_sd / (self.snr or math.sqrt(self.variance_ratio or 0.0)) if self._needs_signal else self.noise_sd

    @property
    def _needs_signal(self) -> bool:
        """Whether the noise is given by its ratio to the signal."""
        return bool(self.snr or self.variance_ratio)

    @property
    def _is_gaussian(self) -> bool:
        """Whether rows and noise are normal.

        Then the held-out samples can be drawn through their cross-products, which is far quicker.
        """
        return self.rows.kind == self.noise.kind == "gaussian" and not self.has_classes

    def _width(self, table: Design | None) -> int:
        return self.p or (table.X.shape[1] if table else 0)
