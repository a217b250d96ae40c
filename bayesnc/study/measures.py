"""Measures: from a fit and the truth to a number."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from bayesnc.methods.search import RESULT_KEYS, Fit
from bayesnc.solver.family import BINOMIAL
from bayesnc.study.designs.base import Source
from bayesnc.study.usercode.entry import Loaded
from bayesnc.study.usercode.python import PythonCode, Raised
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import FitError, capitalised
from bayesnc.support.fields import ImportPath, Params, Section

Direction = Literal["lower", "higher"] | None


@dataclass(frozen=True)
class Nature:
    """What a measure is. Its centre, its bold type, its axis and whether it has ratios all follow from this."""

    direction: Direction = None  #: which way is better, if either is
    bounds: tuple[float, float] = (0.0, math.inf)
    #: It says how often, or what share. Many fits are at one of its bounds, so its median would hide the others.
    is_rate: bool = False
    #: A selection that makes it perfect, and is of no use. A method that mostly makes that one is not called best.
    won_by: Literal["nothing", "everything"] | None = None

    def room(self, value: float) -> float:
        """Return how far a value is from the best that is possible, or else its size. Ties are a share of this."""
        best = self.bounds[self.direction == "higher"]
        return abs(value - best if self.direction and math.isfinite(best) else value)


@dataclass(frozen=True)
class Scored:
    """A fit, its data and its mean loss on their test set."""

    fit: Fit
    source: Source
    error: float
    folder: Path  #: the config's
    seed: int

    @cached_property
    def log_odds(self) -> Floats:
        """For two classes, the fit's log odds on the test rows."""
        return self.fit.linear_prediction(self.source.test.rows.X)


class Measure(Section):
    """An entry of `metrics`, by default built in. The report gives each its means, comparisons, table and plots."""

    kind: str

    @property
    def id(self) -> str:
        """The measure's column in replicates.csv."""
        return self.kind

    @property
    def meaning(self) -> str:
        """A sentence for under the measure's table."""
        return FORMULAS[self.kind][0].__doc__ or ""

    @property
    def nature(self) -> Nature:
        """What kind of number the measure is."""
        return FORMULAS[self.kind][1]

    def heading(self, title: str) -> str:
        """Return the measure's title, to begin a sentence. A user's own id keeps its letter case."""
        return title if self.runs else capitalised(title)

    def needs_path(self, folder: Path) -> bool:
        """Whether it looks along a fit's path, which is computed only then. `folder` is the config's."""
        return self.kind == "support_on_path"

    def of(self, scored: Scored) -> float | None:
        """Compute the measure for one fit. None and NaN mean that it is undefined there."""
        return FORMULAS[self.kind][0](scored)


# The built-in measures. A new one is one more function under `@_measure`; its docstring is shown to readers.

Formula = Callable[[Scored], float | None]

FORMULAS: dict[str, tuple[Formula, Nature]] = {}
#: Every fit has these. The others are computed if the config lists them.
ALWAYS = ("spe", "zeros_pct", "false_zeros_pct", "nonzeros", "mse", "r2")
#: In a study with two classes, every fit has these too.
LOG_LOSSES = ("log_loss", "excess_log_loss")
#: The measures that have a meaning only for numbers, and only for two classes.
ONLY_FOR = (("spe", "mse", "r2"), (*LOG_LOSSES, "misclassification", "auc"))

_TITLES = {
    "spe": "SPE",
    "mse": "MSE",
    "r2": "R²",
    "fdr": "FDR",
    "zeros_pct": "zeros %",
    "false_zeros_pct": "false zeros %",
    "nonzeros": "non-zeros",
    "width": "interval width",
    "brier": "Brier score",
    "auc": "AUC",
    "f1": "F1",
    "mcc": "MCC",
}


def _measure(direction: Direction, **facts: Any) -> Callable[[Formula], Formula]:
    return lambda formula: FORMULAS.setdefault(formula.__name__, (formula, Nature(direction, **facts)))[0]


def _rate(direction: Direction, bounds: tuple[float, float] = (0, 1), **facts: Any) -> Callable[[Formula], Formula]:
    return _measure(direction, bounds=bounds, is_rate=True, **facts)


def _selected_among(scored: Scored, truly_zero: bool) -> np.ndarray | None:
    """Say whether each of the true zeros, or each of the true non-zeros, is selected."""
    truth = scored.source.truth
    selected = scored.fit.selected
    return None if truth is None or selected is None else selected[(truth == 0) == truly_zero]


def _share(flags: np.ndarray | None, of: bool = True, whole: float = 1.0) -> float | None:
    return None if flags is None or not flags.size else whole * (np.count_nonzero(flags == of) / flags.size)


def _path(scored: Scored) -> np.ndarray | None:
    """The coefficients along a tuned fit's path, with a row for each candidate."""
    return None if scored.fit.path is None else scored.fit.path.toarray()


def _intervals(scored: Scored) -> tuple[np.ndarray, ...] | None:
    """The true non-zeros, and the ends of their intervals. Those of the many zeros would hide any failing."""
    truth = scored.source.truth
    fit = scored.fit
    if truth is None or fit.lower is None or fit.upper is None or not truth.any():
        return None
    return truth[truth != 0], fit.lower[truth != 0], fit.upper[truth != 0]


@_measure("lower")
def spe(scored: Scored) -> float | None:
    """The test error over the noise variance, so 1 is the floor."""
    return None if scored.source.noise_sd is None else scored.error / scored.source.noise_sd**2


@_rate("higher", (0, 100), won_by="nothing")
def zeros_pct(scored: Scored) -> float | None:
    """The percentage of the true zeros that are not selected."""
    return _share(_selected_among(scored, truly_zero=True), of=False, whole=100.0)


@_rate("lower", (0, 100), won_by="everything")
def false_zeros_pct(scored: Scored) -> float | None:
    """The percentage of the true non-zeros that are not selected."""
    return _share(_selected_among(scored, truly_zero=False), of=False, whole=100.0)


@_measure(None)
def nonzeros(scored: Scored) -> float | None:
    """How many columns are selected."""
    return None if scored.fit.selected is None else int(scored.fit.selected.sum())


@_measure("lower")
def mse(scored: Scored) -> float:
    """The mean squared error on the test rows."""
    return scored.error


@_measure("higher", bounds=(-math.inf, 1))
def r2(scored: Scored) -> float | None:
    """On a user's data, the share of the training mean's test error that the fit removes."""
    train = scored.source.train
    if train.scaling is None:
        return None
    null = float(scored.source.test.loss(np.average(train.y, weights=train.weights)))
    return 1.0 - scored.error / null if null else None


@_measure("lower")
def log_loss(scored: Scored) -> float:
    """Minus the log of the probability that a test row's own class was given, on average."""
    return scored.error


@_measure("lower")
def excess_log_loss(scored: Scored) -> float | None:
    """The mean Kullback-Leibler divergence from a test row's true probability to the fitted one, so 0 is the floor."""
    source = scored.source
    if source.intercept is None:
        return None
    true = source.test.rows.X @ source.truth + source.intercept
    fitted, least = (np.logaddexp(0.0, own) - BINOMIAL.mean(true) * own for own in (scored.log_odds, true))
    return max(float(np.mean(fitted - least)), 0.0)


@_measure("lower", bounds=(0, 1))
def misclassification(scored: Scored) -> float:
    """The share of the test rows whose likelier class is not their own."""
    rows = scored.source.test.rows
    return float(np.average((scored.log_odds > 0) != rows.y, weights=rows.weights))


@_measure("higher", bounds=(0, 1))
def auc(scored: Scored) -> float | None:
    """The chance that a test event has a higher probability than another test row. It needs both classes there."""
    from sklearn.metrics import roc_auc_score

    rows = scored.source.test.rows
    return float(roc_auc_score(rows.y, scored.log_odds, sample_weight=rows.weights)) if np.ptp(rows.y) else None


@_rate("lower", won_by="nothing")
def fdr(scored: Scored) -> float | None:
    """The share of the selected columns that are truly zero, or 0 if none is selected."""
    false = _selected_among(scored, truly_zero=True)
    return None if false is None else int(false.sum()) / max(nonzeros(scored) or 0, 1)


@_rate("higher", won_by="everything")
def power(scored: Scored) -> float | None:
    """The share of the true non-zeros that are selected."""
    return _share(_selected_among(scored, truly_zero=False))


def _confusion(scored: Scored) -> tuple[int, ...] | None:
    """The true positives, the false negatives, the false positives and the true negatives of the selection."""
    effects, zeros = (_selected_among(scored, truly_zero) for truly_zero in (False, True))
    if effects is None or zeros is None:
        return None
    return tuple(int(np.count_nonzero(flags)) for flags in (effects, ~effects, zeros, ~zeros))


@_measure("lower", won_by="nothing")
def false_positives(scored: Scored) -> float | None:
    """How many of the true zeros are selected."""
    return counts[2] if (counts := _confusion(scored)) else None


@_measure("lower", won_by="everything")
def false_negatives(scored: Scored) -> float | None:
    """How many of the true non-zeros are not selected."""
    return counts[1] if (counts := _confusion(scored)) else None


@_rate("higher")
def f1(scored: Scored) -> float | None:
    """The harmonic mean of the selection's precision and its power, or 0 if it has no true non-zero."""
    found, missed, false, _ = _confusion(scored) or (0, 0, 0, 0)
    return 2 * found / (2 * found + missed + false) if found + missed else None


@_rate("higher", (-1, 1))
def mcc(scored: Scored) -> float | None:
    """The correlation of being selected with being truly non-zero (Matthews's), or 0 if all or none are selected."""
    found, missed, false, rejected = _confusion(scored) or (0, 0, 0, 0)
    if not (truths := (found + missed) * (false + rejected)):
        return None
    return (found * rejected - missed * false) / max(truths * (found + false) * (missed + rejected), 1) ** 0.5


@_rate("higher")
def exact_support(scored: Scored) -> float | None:
    """How often the selected columns are exactly the true non-zeros."""
    truth = scored.source.truth
    selected = scored.fit.selected
    return None if truth is None or selected is None else float(np.array_equal(selected, truth != 0))


@_rate("higher")
def support_on_path(scored: Scored) -> float | None:
    """How often some fit on the path that holds the choice has exactly the true non-zeros."""
    truth, path = scored.source.truth, _path(scored)
    return None if truth is None or path is None else float(((path != 0) == (truth != 0)).all(axis=1).any())


@_measure("lower")
def estimation_error(scored: Scored) -> float | None:
    """The sum of the squared errors of the coefficients."""
    truth = scored.source.truth
    coef = scored.fit.coef
    return None if truth is None or coef is None else float(np.sum((coef - truth) ** 2))


@_rate(None)
def coverage(scored: Scored) -> float | None:
    """The share of the true non-zeros that lie in their 95% intervals."""
    found = _intervals(scored)
    return None if found is None else float(np.mean((found[1] <= found[0]) & (found[0] <= found[2])))


@_measure(None)
def width(scored: Scored) -> float | None:
    """The mean width of the 95% intervals of the true non-zeros."""
    found = _intervals(scored)
    return None if found is None else float(np.mean(found[2] - found[1]))


@_measure("lower")
def model_error(scored: Scored) -> float | None:
    """The quadratic form (b̂ - b)ᵀΣ(b̂ - b), where Σ is the covariance of a row."""
    source = scored.source
    if source.truth is None or source.variance_of is None or scored.fit.coef is None:
        return None
    return source.variance_of(scored.fit.coef - source.truth)


@_measure("lower")
def relative_risk(scored: Scored) -> float | None:
    """The model error over that of the empty model, bᵀΣb."""
    error = model_error(scored)
    source = scored.source
    if error is None or source.variance_of is None or source.truth is None or not source.truth.any():
        return None
    return error / source.variance_of(source.truth)


@_rate("higher")
def set_coverage(scored: Scored) -> float | None:
    """The share of the credible sets that hold a true effect. It is undefined if there is no set."""
    truth = scored.source.truth
    sets = scored.fit.sets
    return None if truth is None or not sets else float(np.mean([truth[members].any() for members in sets]))


@_rate("higher")
def set_power(scored: Scored) -> float | None:
    """The share of the true effects that are in a credible set."""
    truth = scored.source.truth
    sets = scored.fit.sets
    if truth is None or sets is None:
        return None
    return _share(np.isin(np.flatnonzero(truth), np.concatenate([[], *sets])))


@_measure("lower")
def set_size(scored: Scored) -> float | None:
    """The mean number of columns in a credible set. It is undefined if there is no set."""
    return float(np.mean([members.size for members in scored.fit.sets])) if scored.fit.sets else None


@_measure("lower", bounds=(0, 1))
def brier(scored: Scored) -> float | None:
    """The mean squared difference between an inclusion probability and whether the effect is real."""
    truth = scored.source.truth
    probabilities = scored.fit.inclusion_probability
    return None if truth is None or probabilities is None else float(np.mean((probabilities - (truth != 0)) ** 2))


@_measure("lower")
def seconds(scored: Scored) -> float:
    """The time of one tuned fit on one core, with the work that it shares, and without compiling or loading."""
    return scored.fit.seconds


def title_of(measure: str) -> str:
    """A measure's name for readers, as it stands inside a sentence."""
    return _TITLES.get(measure, measure.replace("_", " "))


# A user's function as a measure.

#: What a measure may name after its first two arguments, and how each is found. None means that there is no such thing.
_OFFERED: dict[str, Callable[[Scored], Any]] = {
    "X": attrgetter("source.train.X"),
    "y": attrgetter("source.train.y"),
    "covariance": lambda scored: scored.source.covariance and scored.source.covariance(),
    "noise_sd": attrgetter("source.noise_sd"),
    "path": _path,
    **{key: attrgetter(f"fit.{key}") for key in RESULT_KEYS},
}


class MeasureFunction(PythonCode, Measure):
    """f(coefficients, truth, ...) gives a number. It is undefined wherever one of its arguments is."""

    kind: str = "function"
    function: ImportPath
    name: Annotated[str, Field(pattern=r"^[^\W\d]\w{0,39}$")] | None = Field(default=None, alias="id")
    params: Params = Field(default_factory=dict)
    better: Direction = None
    rate: bool = False

    @property
    def id(self) -> str:
        return self.name or self.function.rpartition(".")[2]

    @property
    def meaning(self) -> str:
        given = ", ".join(f"{key} = {value}" for key, value in self.params.items())
        better = f" A {self.better} value is better." if self.better else ""
        return f"The value of the function {self.function}{given and ' with ' + given}.{better}"

    @property
    def nature(self) -> Nature:
        return Nature(self.better, (-math.inf, math.inf), self.rate)

    @property
    def runs(self) -> str:
        return self.function

    def check_code(self, loaded: Loaded) -> None:
        self.check_call(loaded, ("coefficients", "truth"), _OFFERED)

    def _asked_for(self, folder: Path) -> list[str]:
        taken = list(self.session(folder).facts["signature"].parameters)[2:]
        return [name for name in _OFFERED if name in taken and name not in self.params]

    def needs_path(self, folder: Path) -> bool:
        return "path" in self._asked_for(folder)

    def of(self, scored: Scored) -> float | None:
        session = self.session(scored.folder)
        named = {name: _OFFERED[name](scored) for name in self._asked_for(scored.folder)}
        first = (scored.fit.coef, scored.source.truth)
        if any(value is None for value in (*first, *named.values())):
            return None
        try:
            value = session.call(seed=scored.seed, arguments=first, keywords=named | self.params).value
        except Raised as error:
            if error.kind == "ZeroDivisionError":  # 0/0, which numpy's numbers would have made NaN
                return None
            raise
        if value is None:
            return None
        number = np.asarray(value) if isinstance(value, Real | np.ndarray | np.generic | list | tuple) else np.array("")
        if number.size != 1 or number.dtype.kind not in "biuf":
            raise FitError(f"{self.function} must return one number, or NaN if it is undefined, not {value!r:.60}")
        return float(number.item())


# Score a fit. This is the only place where one meets the test set.

#: The kinds of entry in `metrics`. A time differs from run to run, so it is stored apart, and no config lists it.
MEASURES: dict[str, type[Measure]] = {kind: Measure for kind in FORMULAS if kind != "seconds"}
MEASURES["function"] = MeasureFunction
_ALWAYS = [Measure(kind=kind) for kind in (*ALWAYS, *LOG_LOSSES)]


def score(fit: Fit, source: Source, listed: Sequence[Measure], folder: Path, seed: int) -> dict[str, float | None]:
    """The measures that every fit has, and those that the config lists. One that is undefined is None."""
    if fit.predict is None:
        assert fit.coef is not None
        error = float(source.test.errors(fit.coef[None], np.array([fit.intercept]))[0])
    else:
        error = float(source.test.loss(fit.predict(source.test.rows.X)))
    if not np.isfinite(error):
        raise ArithmeticError("the predictions are not finite")
    scored = Scored(fit, source, error, folder, seed)
    barred = ONLY_FOR[not source.train.has_classes]
    values = {each.id: None if each.kind in barred else each.of(scored) for each in (*_ALWAYS, *listed)}
    return {name: value if value is not None and math.isfinite(value) else None for name, value in values.items()}
