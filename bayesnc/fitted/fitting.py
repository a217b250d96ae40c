"""Fit a user's file, by either method, and measure the fit."""

import logging
import math
import threading
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from bayesnc.fitted.assessment import Assessment
from bayesnc.fitted.family import family_of
from bayesnc.fitted.fitted import Fitted
from bayesnc.fitted.procedure import Procedure
from bayesnc.fitted.saved import FittedColumn, SavedModel
from bayesnc.fitted.saved_posterior import SavedPosterior
from bayesnc.methods.trace import Trace, trace
from bayesnc.posterior.cautions import cautions, quicker, unconverged
from bayesnc.posterior.credible_sets import credible_sets, pool_of
from bayesnc.posterior.likelihoods.separation import ColumnsError
from bayesnc.posterior.prior import SupportPrior
from bayesnc.posterior.result import Posterior
from bayesnc.posterior.sampler import Sampling, reporting
from bayesnc.solver.linalg.scaling import Scaling
from bayesnc.solver.linalg.weights import as_repeats
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status
from bayesnc.solver.training import Data
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, listing, option
from bayesnc.support.progress import Progress
from bayesnc.support.threads import each, one_thread, thread_count
from bayesnc.support.version import __version__
from bayesnc.tables.design import Design
from bayesnc.tables.imputation import column_means, column_sds

#: Above this many cells the default is 5 folds, and not 10.
_LARGE = 500_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    """How to fit. With `sampling` the model is the posterior, and the mode is only compared with it."""

    model: Model
    sampling: Sampling | None = None
    folds: int | None = None
    seed: int = 0
    one_standard_error: bool = False
    positive: bool = False
    imputes: bool = False
    jobs: int | None = None
    prior: SupportPrior = field(default_factory=SupportPrior)

    def __post_init__(self) -> None:
        if (self.folds is not None and self.folds < 2) or self.seed < 0:
            raise InputError("--folds must be at least 2, and --seed at least 0")
        thread_count(self.jobs, "--jobs")


@dataclass(frozen=True)
class _Final:
    """The fit to all the rows."""

    coef: Floats
    intercept: float
    settings: dict[str, Any]
    warnings: list[str]
    detail: Trace | Posterior
    posterior: SavedPosterior | None = None


def fit_design(design: Design, options: Options, progress: Progress) -> Fitted:
    """Run the procedure on all the rows, and measure it by nested cross-validation."""
    procedure = _procedure(design, options)
    folds = procedure.outer_folds()
    finished = []
    lock = threading.Lock()
    threads = thread_count(options.jobs)
    if len(folds) < procedure.folds:
        what = "row" if design.groups is None else "group"
        log.info("there are only %d %ss for %d folds, so each fold is one %s", len(folds), what, procedure.folds, what)

    def step(index: int) -> Any:
        whole = _tuned if options.sampling is None else partial(_sampled, terms=design.terms)
        result = procedure.hold_out(folds[index - 1]) if index else whole(procedure)
        with lock:
            finished.append(index)
            progress(len(finished), len(folds) + 1)
        return result

    progress(0, len(folds) + 1)
    with one_thread():
        final, *results = each(step, range(len(folds) + 1), threads)
    assessment = Assessment(procedure.family, results)
    model = _saved(design, options, final, assessment)
    spreads = np.zeros(0) if final.posterior is None else column_sds(procedure.filled().X)
    is_level = np.array([column.kind == "category" for column in design.columns for _ in column.terms])
    spreads[is_level[: spreads.size]] = 1.0
    return Fitted(model, design.notes, final.warnings + _warnings(model), assessment, final.detail, spreads)


def _procedure(design: Design, options: Options) -> Procedure:
    positive = np.ones(design.X.shape[1], bool) if options.positive else None
    weights = None if design.weights is None else as_repeats(design.weights)
    data = Data(
        design.X,
        design.y,
        weights,
        Scaling(unpenalized=design.unpenalized, positive=positive, categories=design.categories),
    )
    folds = options.folds or (5 if design.X.size > _LARGE else 10)
    arguments = (
        family_of(design.classes),
        data,
        design.groups,
        options.model,
        options.sampling,
        folds,
        options.seed,
        options.one_standard_error,
        options.prior,
        design.weights_are == "counts" and design.groups is None,
    )
    if design.classes is None:
        return Procedure(*arguments)
    from bayesnc.fitted.binary import BinaryProcedure  # scikit-learn is slow to import

    procedure = BinaryProcedure(*arguments)
    procedure.check(design.classes)
    return procedure


def _tuned(procedure: Procedure) -> _Final:
    (tuner, tuned), model = procedure.tune(procedure.filled()), procedure.model
    settings = {
        "algorithm": model.algorithm.number,
        "penalty": model.penalty.name,
        **({"rho": model.penalty.rho} if model.penalty.has_rho else {}),
        "alpha_t": model.alpha_t,
        **tuned.settings(),
        "rule": "one standard error" if procedure.one_standard_error else "lowest error",
        "status": tuned.status.name.lower(),
    }
    warnings = []
    if tuned.status != Status.OK:
        warnings.append(f"the final fit is {settings['status']}; try --max-iter {10 * model.max_iter}, or --one-se")
    if tuned.edge:
        warnings.append("the error was still falling at the edge of the widest grid")
    return _Final(*tuned.training.view.standardizer.restore(tuned.coef), settings, warnings, trace(tuner, tuned))


def _sampled(procedure: Procedure, terms: list[str]) -> _Final:
    try:
        posterior, likelihood = procedure.posterior(procedure.filled(), math.inf, reporting(log.info))
    except ColumnsError as error:
        raise error.named(terms) from None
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
        warnings.append(
            "the model's size has not settled, so inclusion probabilities are rough; the rest has converged"
        )
    saved = SavedPosterior.of(posterior, credible_sets(pool_of(likelihood.view, posterior), posterior))
    return _Final(posterior.reported.coef, posterior.reported.intercept, settings, warnings, posterior, saved)


def _saved(design: Design, options: Options, final: _Final, assessment: Assessment) -> SavedModel:
    values = zip(final.coef.tolist(), column_means(design.X, design.weights).tolist(), strict=True)
    columns = []
    for column in design.columns:
        coefficients, means = zip(*islice(values, len(column.terms)), strict=True)
        columns.append(FittedColumn(**dict(column), coefficients=coefficients, means=means))
    folds = assessment.folds
    terms = design.terms
    checked: dict[str, Any] = {"folds": len(folds), "seed": options.seed, "failures": sum(one.failed for one in folds)}
    checked |= assessment.scores()
    checked["beside_lasso"] = assessment.beside_lasso("ecme" if final.posterior is None else "posterior")
    checked["lasso_failures"] = sum(one.lasso_failed for one in folds)
    if final.posterior is not None:
        checked |= assessment.coverage()
        checked["cut_short"] = sum(one.cut_short for one in folds)
    extras = {
        "positive": options.positive,
        "weighted": design.weights is not None,
        "weights_are": design.weights_are,
        "cases": int(design.weights.sum()) if design.weights is not None and design.weights_are == "counts" else None,
        "expected_effects": options.prior.expected_effects,
        "prior_weights": options.prior.weights is not None,
        "grouped": design.groups is not None,
        "unpenalized": [terms[j] for j in design.unpenalized],
    }
    return SavedModel(
        bayesnc_version=__version__,
        target=design.target,
        classes=design.classes,
        rows=design.file_rows or len(design.y),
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
    if checked["failures"]:
        found.append(model.family.failed.format(checked["failures"], checked["folds"]))
    if checked["lasso_failures"]:
        found.append(f"the lasso did not converge in {checked['lasso_failures']} of the {checked['folds']} folds")
    if model.family.is_too_good(checked):
        found.append(
            "the error is all but zero, so the target seems to be among the predictors, or to be computed from them "
            f"({listing(map(repr, model.selected))}); "
            f"if all of those are, pass {option('--drop', *model.selected_variables)}"
        )
    return found
