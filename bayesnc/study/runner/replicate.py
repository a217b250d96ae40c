"""One replicate: from its design, through `tune`, to the measures."""

import json
import pkgutil
from dataclasses import replace
from functools import cache, cached_property
from importlib import import_module
from itertools import chain
from typing import Any

import numpy as np

from bayesnc import solver
from bayesnc.methods.base import Method
from bayesnc.methods.candidates import best_of
from bayesnc.methods.ecme import ECMESpace, SubsetSpace
from bayesnc.methods.folds import Folds, folded, shuffled_folds
from bayesnc.methods.inspection import Inspection
from bayesnc.methods.search import Choice, Fit
from bayesnc.methods.trial import Trial, require_both_classes
from bayesnc.methods.tune import tune
from bayesnc.solver.data import Data
from bayesnc.solver.logistic import is_separated
from bayesnc.solver.problem import Status
from bayesnc.study.config import BETWEEN_WARNINGS, SETTINGS
from bayesnc.study.designs.base import Source, Streams
from bayesnc.study.measures import score
from bayesnc.study.runner.task import Record, Task
from bayesnc.support.clock import Clock, count_once, timed
from bayesnc.support.errors import FitError, RunError, naming
from bayesnc.support.machine import one_thread

#: A fit interpolates if its training error is below this share of the empty model's.
_INTERPOLATES = 1e-12


class Replicate:
    """One replicate of one data set. Every method gets its tuning, its scaling, its time and its status here."""

    def __init__(self, task: Task, source: Source | None = None, inspects: bool = False) -> None:
        """Prepare a replicate. Without a `source`, the data are drawn when they are first needed.

        If it `inspects`, it keeps a look inside each tuned fit.
        """
        self.task = task
        self._inspects = inspects
        self.inspections: dict[str, Inspection] = {}
        self._streams = Streams(task.seed, task.data.name, task.number)
        self._seed = self._streams.key("estimator") % 2**31
        self._source = source
        self._trials: dict[str, Trial] = {}
        self._fits: dict[str, tuple[Fit, Clock]] = {}  # a blend uses the fits of other methods

    @cached_property
    def source(self) -> Source:
        """The training, validation and test rows, and the truth."""
        task = self.task
        return self._source or task.data.model.draw(task.table, task.sizes, self._streams, task.folder)

    def trial(self, method: Method) -> Trial:
        """Return what a method is handed. Those that agree in tuning and scaling share a trial, and so their work."""
        tuning = self.task.tuning.changed_by(method.own_tuning)
        scaling = method.own_scaling(self.source.train.scaling)
        if (key := repr((tuning, scaling))) in self._trials:
            return self._trials[key]
        data = replace(self.source.train, scaling=scaling)
        folds: Folds = ()
        if count := tuning.folds:
            rng = self._streams.generator("folds")
            data, folds = folded(data, shuffled_folds(data, count, rng), [1] * count, rng)
        self._trials[key] = Trial(
            data,
            folds,
            self.source.validation if tuning.method == "validation" else None,
            criterion=tuning.criterion,
            exhaustive=tuning.search == "exhaustive" or bool(tuning.criterion),
            lambdas=tuning.lambdas,
            seed=self._seed,
            folder=self.task.folder,
            time_limit=self.task.time_limit,
        )
        return self._trials[key]

    def fit(self, method: Method) -> Fit:
        """Tune and fit a method, on a clock of its own."""
        if method.id not in self._fits:
            tuning = self.task.tuning.changed_by(method.own_tuning)
            trial = given = self.trial(method)
            if method.needs_truth and self.source.truth is not None:
                given = replace(trial, true_support=self.source.truth != 0)
            if method.parts:
                given = replace(trial, fit_other=self._fit_part)
            if trial.data.has_classes:
                require_both_classes(trial.data.y)
            with timed() as clock, naming(self.source.terms, FitError):
                fit = tune(method, given, bool(tuning.one_standard_error))
            status = "saturated" if _is_saturated(fit, trial) else fit.status
            record = _record(fit.choice) if fit.choice else {}
            example = _example(fit.choice) if fit.choice and self.task.number == 1 else None
            if fit.choice and (self._inspects or any(each.needs_path(self.task.folder) for each in self.task.measures)):
                self.inspections[method.id] = Inspection.of(fit, trial.whole.standardizer, traced=self._inspects)
                fit = replace(fit, path=self.inspections[method.id].path)
            fit = replace(fit, status=status, seconds=clock.seconds, record=record, example=example, choice=None)
            self._fits[method.id] = fit, clock
        return self._fits[method.id][0]

    def _fit_part(self, method: Method, train: Data | None) -> Fit:
        """Fit part of a blend, on some training rows or on all. Its time counts in the blend's."""
        replicate = self
        if train is not None:
            source = replace(self.source, train=replace(train, scaling=self.source.train.scaling))
            replicate = Replicate(replace(self.task, measures=[]), source)
        fit = replicate.fit(method)
        count_once(replicate._fits[method.id][1])
        return fit

    def score(self, fit: Fit) -> dict[str, float | None]:
        """Compute every measure of a fit."""
        return score(fit, self.source, self.task.measures, self.task.folder, self._seed)


def _is_saturated(fit: Fit, trial: Trial) -> bool:
    """Whether a linear fit by any method separates two classes, or is too dense and all but passes through y."""
    if fit.coef is None or fit.selected is None:
        return False
    data, view = trial.data, trial.whole
    if data.has_classes:
        used = data.X[:, fit.selected].T - view.standardizer.centre[fit.selected, None]
        margins = view.signs * (data.X @ fit.coef + fit.intercept)
        return is_separated(view, np.vstack([np.ones(margins.size), used]), margins)
    if np.count_nonzero(np.delete(fit.selected, view.standardizer.unpenalized)) <= view.max_nonzeros:
        return False
    residuals = (data.y - data.X @ fit.coef - fit.intercept)[view.rows] * view.root_weights
    return bool(np.sum((residuals / view.standardizer.y_scale) ** 2) <= _INTERPOLATES * np.sum(view.response**2))


def _record(choice: Choice) -> dict[str, Any]:
    """Describe a search and its choice, as columns of replicates.csv."""
    settings = choice.settings()
    statuses = list(chain.from_iterable(path.scores.fit_statuses for path in choice.paths))
    # `params` is compared as text, so it has only digits that are the same on any machine.
    others = {key: value for key, value in settings.items() if key not in SETTINGS}
    others = {key: float(f"{value:.6g}") if isinstance(value, float) else value for key, value in others.items()}
    return {
        "params": json.dumps(others) if others else None,
        **{key: value for key, value in settings.items() if key in SETTINGS},
        "edge": int(choice.edge),
        "candidates": len(statuses),
        "unconverged_candidates": statuses.count(int(Status.UNCONVERGED)),
        "saturated_candidates": statuses.count(int(Status.SATURATED)),
    }


def _example(choice: Choice) -> dict[str, Any] | None:
    """Gather what the figures show of a tuned ECME fit: its search, and for Algorithm 1 each |b| and t."""
    space = choice.spaces[choice.candidate.space]
    if not isinstance(space, ECMESpace):
        return None
    model = space.model
    example = {}
    # The subsets have no grid of γ and β_t to show, so this is the search from the best start that has.
    on_grids = [path for path in choice.paths if not isinstance(choice.spaces[path.space], SubsetSpace)]
    if model.has_gamma and on_grids:
        best = best_of(on_grids)
        shown = choice.settings(best)
        tried = [(choice.settings(other), other.error) for other in choice.tried if other.space == best.space]
        unit = space.full.view.standardizer.y_scale**2
        points = [[at["gamma"], at["beta_t"], None if np.isnan(error) else error * unit] for at, error in tried]
        example["search"] = {"start": shown["start"], "chosen": [shown["gamma"], shown["beta_t"]], "points": points}
    training = space.full.branch()
    fits = space.fit_path(choice.candidate, choice.candidate, training)
    if not model.algorithm.shares_t and fits.status[0] != Status.SATURATED:
        settings = choice.settings()
        gamma, beta_t = float(settings.get("gamma", 1.0)), float(settings["beta_t"])
        coef = fits.dense(training.view.matrix.p)[0]
        variance = 1.0 if training.has_classes else float(training.workspace(space.solver.ecme_workspace).variance[0])
        t = model.t(gamma, beta_t, coef, variance)
        support = np.flatnonzero(coef)
        example["shrinkage"] = {
            "size": np.abs(coef[support]).tolist(),
            "t": t[support].tolist(),
            "zeros": int(t.size - support.size),
            "t_at_zero": model.numerator(t.size) / beta_t,
        }
    return example


# Perform a task, in whichever process it has been sent to.

#: The most warnings that are kept of one fit.
_MOST_WARNINGS = 10


def perform(task: Task) -> dict[str, Record]:
    """Fit and score each method, by its id. One that raises is recorded as an error, and the others go on."""
    task.join()
    _import_solver()
    records = {}
    with one_thread():
        for replicate in map(Replicate, task.by_draw()):
            for method in replicate.task.methods:
                records[method.id] = attempt(method, replicate)
    return records


def message_of(error: BaseException) -> str:
    """Return what is recorded of a fit that raised."""
    return _one_line(str(error) if isinstance(error, FitError) else f"{type(error).__name__}: {error}")


def _one_line(text: str) -> str:
    """Shorten a message to a line that any file can hold. A file's name may have bytes that are no characters."""
    return " ".join(text.encode(errors="backslashreplace").decode().split())[:300]


def attempt(method: Method, replicate: Replicate) -> Record:
    """Fit and score one method, and return its record."""
    try:
        with timed() as shared:
            fit = replicate.fit(method)  # on a clock of its own, so this one has the drawing and the scoring
            row = {**replicate.score(fit), "status": fit.status, **fit.record}
    except RunError:
        raise
    except Exception as error:
        return {"row": {"status": "error", "message": message_of(error)}, "seconds": None, "shared_seconds": 0.0}
    if texts := sorted({_one_line(text.replace("|", "/")) for text in fit.warnings} - {""}):
        row["message"] = BETWEEN_WARNINGS.join(texts[:_MOST_WARNINGS])
    record = {"row": row, "seconds": fit.seconds, "shared_seconds": shared.own, "example": fit.example}
    if entries := replicate.task.outside_code(method):
        record["loaded"] = [dict(entry.session(replicate.task.folder).marks) for entry in entries]
    return record


@cache
def _import_solver() -> None:
    """Import all of the solver first, so that no fit's time includes an import."""
    for module in pkgutil.walk_packages(solver.__path__, "bayesnc.solver."):
        import_module(module.name)
