"""Fit a user's file, by any method, and measure the fit."""

import logging
import threading
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from bayesnc.fitted.assessment import Assessment
from bayesnc.fitted.dispersion import Dispersion
from bayesnc.fitted.outcome import outcome_of
from bayesnc.fitted.procedure import FOLD_SWEEPS, Options, Procedure
from bayesnc.fitted.saved import FittedColumn, SavedModel, SavedPosterior
from bayesnc.methods.inspection import Inspection
from bayesnc.methods.search import Fit
from bayesnc.posterior.credible_sets import credible_sets, pool_of
from bayesnc.posterior.likelihoods.base import cautions, quicker, unconverged
from bayesnc.posterior.result import Posterior
from bayesnc.support.arrays import Floats
from bayesnc.support.clock import Progress
from bayesnc.support.errors import InputError, listing, naming, option
from bayesnc.support.machine import each, one_thread, thread_count
from bayesnc.support.package import __version__
from bayesnc.tables.design import Design
from bayesnc.tables.missing import column_means, column_sds
from bayesnc.tables.rows import CELL_LIMIT


@dataclass(frozen=True)
class Fitted:
    """What `bayesnc fit` found."""

    model: SavedModel
    notes: list[str]  #: on how the file was read
    warnings: list[str]
    assessment: Assessment
    detail: Inspection | Posterior
    spreads: Floats  #: for a posterior, each number's standard deviation, and 1 for a level


log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Final:
    """The fit to all the rows."""

    coef: Floats
    intercept: float
    settings: dict[str, Any]
    warnings: list[str]
    detail: Inspection | Posterior
    posterior: SavedPosterior | None = None


def fit_design(design: Design, options: Options, progress: Progress) -> Fitted:
    """Run the procedure on all the rows, and measure it by nested cross-validation."""
    procedure = _procedure(design, options)
    folds = procedure.outer_folds()
    is_sampled = options.method == "posterior"
    steps = [(0, FOLD_SWEEPS if is_sampled else 1)] * (len(folds) + 1)  # of each fit: those done, and those foreseen
    lock = threading.Lock()
    threads = thread_count(options.jobs)
    if len(folds) < procedure.folds:
        what = "row" if design.groups is None else "group"
        log.info("there are only %d %ss for %d folds, so each fold is one %s", len(folds), what, procedure.folds, what)

    def watch(index: int, done: int, total: int) -> None:
        with lock:
            steps[index] = done, total
            progress(*map(sum, zip(*steps, strict=True)))

    def step(index: int) -> Any:
        own = partial(watch, index)
        result: Any
        if index:
            result = procedure.hold_out(folds[index - 1], own)
        else:
            result = _sampled(procedure, design.terms, own) if is_sampled else _tuned(procedure)
        own(*[max(steps[index][0], 1)] * 2)
        return result

    watch(0, *steps[0])
    with one_thread():
        final, *results = each(step, range(len(folds) + 1), threads)
    assessment = Assessment(procedure.outcome, results)
    model = _saved(design, options, final, assessment)
    warnings = final.warnings + _warnings(model)
    if design.trial_rows is not None:
        fit = final.detail if isinstance(final.detail, Posterior) else Fit(final.coef, final.intercept)
        dispersion = Dispersion.of(procedure.filled(), design.trial_rows, fit)
        warnings += dispersion.warnings()
        if dispersion.is_known:
            model.cross_validation["dispersion"] = dispersion.factor
    spreads = np.zeros(0) if final.posterior is None else column_sds(procedure.filled().X)
    is_level = np.array([column.kind == "category" for column in design.columns for _ in column.terms])
    spreads[is_level[: spreads.size]] = 1.0
    return Fitted(model, design.notes, warnings, assessment, final.detail, spreads)


def _procedure(design: Design, options: Options) -> Procedure:
    data = design.data
    assert data.scaling is not None
    positive = np.ones(design.X.shape[1], bool) if options.positive else None
    data = replace(data, scaling=replace(data.scaling, positive=positive))
    procedure = Procedure(outcome_of(design.classes), data, options)
    if design.classes:
        procedure.check_classes(design.classes)
    if options.method == "ridge" and design.X.shape[0] * design.X.shape[1] > CELL_LIMIT:
        raise InputError(f"--method ridge makes X dense, and it is over the limit of {CELL_LIMIT:,} cells")
    return procedure


def _tuned(procedure: Procedure) -> _Final:
    options = procedure.options
    model = options.model
    fit = procedure.tuned(options.method, trial := procedure.trial(procedure.filled()))
    assert fit.choice is not None and fit.coef is not None
    settings: dict[str, Any] = {"method": options.method}
    advice = "try --one-se"
    if options.method == "ecme":
        rho = {"rho": model.penalty.rho} if model.penalty.has_rho else {}
        settings = {"algorithm": model.algorithm.number, "penalty": model.penalty.name, **rho, "alpha_t": model.alpha_t}
        advice = f"try --max-iter {10 * model.max_iter}, or --one-se"
    settings |= fit.choice.settings()
    settings |= {"rule": "one standard error" if options.one_standard_error else "lowest error", "status": fit.status}
    if fit.status == "saturated" and procedure.data.has_classes:
        advice = "its columns separate the classes, so trust no coefficient's size: try --one-se, or --method posterior"
    warnings = [] if fit.converged else [f"the final fit is {fit.status}; {advice}"]
    if fit.choice.edge:
        warnings.append("the error was still falling at the edge of the widest grid")
    return _Final(fit.coef, fit.intercept, settings, warnings, Inspection.of(fit, trial.whole.standardizer))


def _sampled(procedure: Procedure, terms: list[str], watch: Progress) -> _Final:
    with naming(terms):
        posterior, likelihood = procedure.posterior(procedure.filled(), watch)
    diagnostics = posterior.diagnostics
    settings = {
        "method": "posterior",
        "chains": posterior.chains,
        "sweeps": posterior.sweeps,
        **{name: value for name, value in diagnostics._asdict().items() if np.isfinite(value)},
        "acceptance": {move: round(rate, 3) for move, rate in posterior.acceptance},
        "status": "ok" if diagnostics.converged else "unconverged",
    }
    warnings = [] if diagnostics.converged else [unconverged(posterior, terms, "--max-sweeps ")]
    warnings += cautions(posterior, likelihood, terms) + quicker(posterior, likelihood, "--expected-effects 10")
    if diagnostics.converged and not posterior.size_settled:
        unsettled = "the model's size has not settled, so inclusion probabilities are rough"
        warnings.append(f"{unsettled}; the rest has converged")
    saved = SavedPosterior.of(posterior, credible_sets(pool_of(likelihood.view, posterior), posterior))
    return _Final(posterior.reported.coef, posterior.reported.intercept, settings, warnings, posterior, saved)


def _saved(design: Design, options: Options, final: _Final, assessment: Assessment) -> SavedModel:
    values = zip(final.coef.tolist(), column_means(design.X, design.weights).tolist(), strict=True)
    columns = []
    for column in design.columns:
        coefficients, means = zip(*islice(values, len(column.terms)), strict=True)
        columns.append(FittedColumn(**dict(column), coefficients=coefficients, means=means))
    folds = assessment.folds
    checked: dict[str, Any] = {"folds": len(folds), "seed": options.seed, **assessment.scores()}
    for kind in folds[0].predictions:
        if kind in ("lasso", "ridge") and kind != options.method:
            checked[f"beside_{kind}"] = assessment.beside(options.method, kind)
    # `failures` are the model's own. For a posterior of numbers they include the mode's.
    own = {options.method, "ecme"} if final.posterior else {options.method}
    checked["failures"] = sum(bool(fold.failed & own) for fold in folds)
    for kind in ("lasso", *({"ecme"} - own)):
        checked[f"{kind}_failures"] = sum(kind in fold.failed for fold in folds)
    if final.posterior is not None:
        checked |= assessment.coverage()
        checked["cut_short"] = sum(fold.cut_short for fold in folds)
    extras = {
        "positive": options.positive,
        "weighted": design.weights is not None,
        "weights_are": design.weights_are,
        "cases": int(design.weights.sum()) if design.weights is not None and design.weights_are == "counts" else None,
        "expected_effects": options.prior.expected_effects,
        "prior_weights": options.prior.weights is not None,
        "grouped": design.groups is not None,
        "unpenalized": np.array(design.terms, object)[list(design.unpenalized)].tolist(),
    }
    return SavedModel(
        bayesnc_version=__version__,
        target=design.target,
        classes=design.classes,
        rows=len(design.y) if design.trial_rows is None else np.unique(design.trial_rows).size,
        intercept=final.intercept,
        columns=columns,
        imputes=options.imputes,
        settings=final.settings | {name: value for name, value in extras.items() if value},
        cross_validation=checked,
        reading=design.dialect,
        posterior=final.posterior,
    )


def _warnings(model: SavedModel) -> list[str]:
    checked = model.cross_validation
    found = []
    if (count := checked["failures"]) and model.classes and model.posterior:
        cause = "their rows were separated by unpenalised columns, or of one class"
        found.append(f"{count} of the {checked['folds']} folds had no posterior, and predicted the base rate: {cause}")
    elif count:
        what = "the mode" if model.method in ("ecme", "posterior") else model.method
        how = "saturated or failed to converge" if model.classes else "failed to converge"
        found.append(f"{what} {how} in {count} of the {checked['folds']} folds")
    for kind, what in (("lasso", "the lasso"), ("ecme", "the mode")):
        if kind != model.method and (count := checked.get(f"{kind}_failures")):
            found.append(f"{what} did not converge in {count} of the {checked['folds']} folds")
    if model.outcome.is_too_good(checked, model.method):
        cause = "the error is all but zero, so the target seems to be among the predictors, or to be computed from them"
        advice = f"if all of those are, pass {option('--drop', *model.selected_variables)}"
        found.append(f"{cause} ({listing(map(repr, model.selected))}); {advice}")
    return found
