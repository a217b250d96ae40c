"""Measures: from a fit and the truth to a number.

A measure is a function that names what it needs, from `_OFFERED`. It is undefined wherever one of those is.
"""

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from bayesnc.methods.search import RESULT_KEYS, Fit
from bayesnc.methods.trial import HeldRows
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL
from bayesnc.study.designs.base import Source
from bayesnc.study.usercode.entry import Loaded
from bayesnc.study.usercode.python import PythonCode, Raised
from bayesnc.support.arrays import Floats, Integers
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
        return "path" in FORMULAS[self.kind][2]

    def of(self, scored: Scored) -> float | None:
        """Compute the measure for one fit. None and NaN mean that it is undefined there."""
        formula, _, needs = FORMULAS[self.kind]
        given = _gathered(scored, needs)
        return None if given is None else formula(**given)


# The built-in measures. A new one is one more function under `@_measure`; its docstring is shown to readers.

Formula = Callable[..., Any]

#: Each one's function, its nature, and the names of its arguments.
FORMULAS: dict[str, tuple[Formula, Nature, list[str]]] = {}
#: Every fit has these. The others are computed if the config lists them.
ALWAYS = ("spe", "zeros_pct", "false_zeros_pct", "nonzeros", "mse", "r2")
#: In a study with two classes, every fit has these too.
LOG_LOSSES = ("log_loss", "excess_log_loss")
#: The measures that have a meaning only for numbers, and only for two classes.
ONLY_FOR = (("spe", "mse", "r2"), (*LOG_LOSSES, "misclassification", "auc"))

_TITLES = {name: name.upper() for name in ("spe", "mse", "fdr", "auc", "f1", "mcc")}
_TITLES |= {"r2": "R²", "nonzeros": "non-zeros", "width": "interval width", "brier": "Brier score"}
_TITLES |= {"zeros_pct": "zeros %", "false_zeros_pct": "false zeros %"}


def _measure(direction: Direction, **facts: Any) -> Callable[[Formula], Formula]:
    def register(formula: Formula) -> Formula:
        FORMULAS[formula.__name__] = formula, Nature(direction, **facts), list(inspect.signature(formula).parameters)
        return formula

    return register


def _rate(direction: Direction, bounds: tuple[float, float] = (0, 1), **facts: Any) -> Callable[[Formula], Formula]:
    return _measure(direction, bounds=bounds, is_rate=True, **facts)


def _share(flags: np.ndarray, whole: float = 1.0) -> float | None:
    return whole * (np.count_nonzero(flags) / flags.size) if flags.size else None


def _confusion(truth: Floats, selected: np.ndarray) -> list[int]:
    """The true positives, the false negatives, the false positives and the true negatives of the selection."""
    return np.bincount(2 * (truth == 0) + ~selected, minlength=4).tolist()


@_measure("lower")
def spe(error: float, noise_sd: float) -> float:
    """The test error over the noise variance, so 1 is the floor."""
    return error / noise_sd**2


@_rate("higher", (0, 100), won_by="nothing")
def zeros_pct(truth: Floats, selected: np.ndarray) -> float | None:
    """The percentage of the true zeros that are not selected."""
    return _share(~selected[truth == 0], 100.0)


@_rate("lower", (0, 100), won_by="everything")
def false_zeros_pct(truth: Floats, selected: np.ndarray) -> float | None:
    """The percentage of the true non-zeros that are not selected."""
    return _share(~selected[truth != 0], 100.0)


@_measure(None)
def nonzeros(selected: np.ndarray) -> int:
    """How many columns are selected."""
    return int(selected.sum())


@_measure("lower")
def mse(error: float) -> float:
    """The mean squared error on the test rows."""
    return error


@_measure("higher", bounds=(-math.inf, 1))
def r2(error: float, train: Data, test: HeldRows) -> float | None:
    """On a user's data, the share of the training mean's test error that the fit removes."""
    null = train.scaling and float(test.loss(np.average(train.y, weights=train.weights)))
    return 1.0 - error / null if null else None


@_measure("lower")
def log_loss(error: float) -> float:
    """Minus the log of the probability that a test row's own class was given, on average."""
    return error


@_measure("lower")
def excess_log_loss(truth: Floats, true_intercept: float, test: HeldRows, log_odds: Floats) -> float:
    """The mean Kullback-Leibler divergence from a test row's true probability to the fitted one, so 0 is the floor."""
    true = test.rows.X @ truth + true_intercept
    fitted, least = (np.logaddexp(0.0, own) - BINOMIAL.mean(true) * own for own in (log_odds, true))
    return max(float(np.mean(fitted - least)), 0.0)


@_measure("lower", bounds=(0, 1))
def misclassification(test: HeldRows, log_odds: Floats) -> float:
    """The share of the test rows whose likelier class is not their own."""
    return float(np.average((log_odds > 0) != test.rows.y, weights=test.rows.weights))


@_measure("higher", bounds=(0, 1))
def auc(test: HeldRows, log_odds: Floats) -> float | None:
    """The chance that a test event has a higher probability than another test row. It needs both classes there."""
    from sklearn.metrics import roc_auc_score

    return float(roc_auc_score(test.rows.y, log_odds, sample_weight=test.rows.weights)) if np.ptp(test.rows.y) else None


@_rate("lower", won_by="nothing")
def fdr(truth: Floats, selected: np.ndarray) -> float:
    """The share of the selected columns that are truly zero, or 0 if none is selected."""
    return false_positives(truth, selected) / max(nonzeros(selected), 1)


@_rate("higher", won_by="everything")
def power(truth: Floats, selected: np.ndarray) -> float | None:
    """The share of the true non-zeros that are selected."""
    return _share(selected[truth != 0])


@_measure("lower", won_by="nothing")
def false_positives(truth: Floats, selected: np.ndarray) -> int:
    """How many of the true zeros are selected."""
    return _confusion(truth, selected)[2]


@_measure("lower", won_by="everything")
def false_negatives(truth: Floats, selected: np.ndarray) -> int:
    """How many of the true non-zeros are not selected."""
    return _confusion(truth, selected)[1]


@_rate("higher")
def f1(truth: Floats, selected: np.ndarray) -> float | None:
    """The harmonic mean of the selection's precision and its power, or 0 if it has no true non-zero."""
    found, missed, false, _ = _confusion(truth, selected)
    return 2 * found / (2 * found + missed + false) if found + missed else None


@_rate("higher", (-1, 1))
def mcc(truth: Floats, selected: np.ndarray) -> float | None:
    """The correlation of being selected with being truly non-zero (Matthews's), or 0 if all or none are selected."""
    found, missed, false, rejected = _confusion(truth, selected)
    if not (truths := (found + missed) * (false + rejected)):
        return None
    return (found * rejected - missed * false) / max(truths * (found + false) * (missed + rejected), 1) ** 0.5


@_rate("higher")
def exact_support(truth: Floats, selected: np.ndarray) -> float:
    """How often the selected columns are exactly the true non-zeros."""
    return float(np.array_equal(selected, truth != 0))


@_rate("higher")
def support_on_path(truth: Floats, path: Floats) -> float:
    """How often some fit on the path that holds the choice has exactly the true non-zeros."""
    return float(((path != 0) == (truth != 0)).all(axis=1).any())


@_measure("lower")
def estimation_error(truth: Floats, coef: Floats) -> float:
    """The sum of the squared errors of the coefficients."""
    return float(np.sum((coef - truth) ** 2))


# The intervals of the many zeros would hide any failing, so the next two leave them out.


@_rate(None)
def coverage(truth: Floats, lower: Floats, upper: Floats) -> float | None:
    """The share of the true non-zeros that lie in their 95% intervals."""
    return _share(((lower <= truth) & (truth <= upper))[truth != 0])


@_measure(None)
def width(truth: Floats, lower: Floats, upper: Floats) -> float | None:
    """The mean width of the 95% intervals of the true non-zeros."""
    return float(np.mean(upper[truth != 0] - lower[truth != 0])) if truth.any() else None


@_measure("lower")
def model_error(truth: Floats, coef: Floats, variance_of: Callable[[Floats], float]) -> float:
    """The quadratic form (b̂ - b)ᵀΣ(b̂ - b), where Σ is the covariance of a row."""
    return variance_of(coef - truth)


@_measure("lower")
def relative_risk(truth: Floats, coef: Floats, variance_of: Callable[[Floats], float]) -> float | None:
    """The model error over that of the empty model, bᵀΣb."""
    return variance_of(coef - truth) / variance_of(truth) if truth.any() else None


@_rate("higher")
def set_coverage(truth: Floats, sets: list[Integers]) -> float | None:
    """The share of the credible sets that hold a true effect. It is undefined if there is no set."""
    return _share(np.array([truth[members].any() for members in sets]))


@_rate("higher")
def set_power(truth: Floats, sets: list[Integers]) -> float | None:
    """The share of the true effects that are in a credible set."""
    return _share(np.isin(np.flatnonzero(truth), np.concatenate([[], *sets])))


@_measure("lower")
def set_size(sets: list[Integers]) -> float | None:
    """The mean number of columns in a credible set. It is undefined if there is no set."""
    return float(np.mean([members.size for members in sets])) if sets else None


@_measure("lower", bounds=(0, 1))
def brier(truth: Floats, inclusion_probability: Floats) -> float:
    """The mean squared difference between an inclusion probability and whether the effect is real."""
    return float(np.mean((inclusion_probability - (truth != 0)) ** 2))


@_measure("lower")
def seconds(fit: Fit) -> float:
    """The time of one tuned fit on one core, with the work that it shares, and without compiling or loading."""
    return fit.seconds


def title_of(measure: str) -> str:
    """A measure's name for readers, as it stands inside a sentence."""
    return _TITLES.get(measure, measure.replace("_", " "))


#: What a measure may name, and how each is found. None means that there is no such thing.
_OFFERED: dict[str, Callable[[Scored], Any]] = {
    "X": attrgetter("source.train.X"),
    "y": attrgetter("source.train.y"),
    "covariance": lambda scored: scored.source.covariance and scored.source.covariance(),
    "path": lambda scored: None if scored.fit.path is None else scored.fit.path.toarray(),
    "true_intercept": attrgetter("source.intercept"),
    **{key: attrgetter(key) for key in ("fit", "error", "log_odds")},
    **{key: attrgetter(f"source.{key}") for key in ("train", "test", "truth", "noise_sd", "variance_of")},
    **{key: attrgetter(f"fit.{key}") for key in RESULT_KEYS},
}
#: Those that a user's function may name, after its first two arguments.
_FOR_USERS = ("X", "y", "covariance", "noise_sd", "path", *RESULT_KEYS)


def _gathered(scored: Scored, names: Iterable[str]) -> dict[str, Any] | None:
    """Find a measure's arguments by their names. Return None if the fit or its design lacks one."""
    given = {name: _OFFERED[name](scored) for name in names}
    return None if any(value is None for value in given.values()) else given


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
        return self.name or self.title

    @property
    def meaning(self) -> str:
        given = ", ".join(f"{key} = {value}" for key, value in self.params.items())
        better = f" A {self.better} value is better." if self.better else ""
        return f"The value of the function {self.function}{given and ' with ' + given}.{better}"

    @property
    def nature(self) -> Nature:
        return Nature(self.better, (-math.inf, math.inf), self.rate)

    def check_code(self, loaded: Loaded) -> None:
        self.check_call(loaded, ("coefficients", "truth"), _FOR_USERS)

    def _asked_for(self, folder: Path) -> list[str]:
        taken = list(self.session(folder).facts["signature"].parameters)[2:]
        return [name for name in _FOR_USERS if name in taken and name not in self.params]

    def needs_path(self, folder: Path) -> bool:
        return "path" in self._asked_for(folder)

    def of(self, scored: Scored) -> float | None:
        session = self.session(scored.folder)
        first, named = (scored.fit.coef, scored.source.truth), _gathered(scored, self._asked_for(scored.folder))
        if named is None or any(value is None for value in first):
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
