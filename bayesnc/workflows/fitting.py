"""Fit a user's file, and save the model."""

import logging
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bayesnc.data.design import Design
from bayesnc.regression.assessment import Procedure, Trace, trace
from bayesnc.regression.imputation import column_means, imputed
from bayesnc.regression.saved import FittedColumn, SavedModel
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status
from bayesnc.support.errors import InputError
from bayesnc.support.files import csv_text, write_atomically
from bayesnc.support.progress import Progress
from bayesnc.support.version import __version__

#: Above this many cells the default is 5 folds, not 10: every fold's data are held at once.
_LARGE = 500_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fitted:
    """A model, with what its plots show."""

    model: SavedModel
    trace: Trace


def fit_design(
    design: Design,
    model: Model,
    folds: int | None,
    seed: int,
    one_standard_error: bool,
    imputes: bool,
    progress: Progress,
) -> Fitted:
    """Measure the procedure by nested cross-validation, then run it on all the rows."""
    rows = len(design.y)
    if (folds is not None and folds < 2) or seed < 0:
        raise InputError("--folds must be at least 2, and --seed at least 0")
    folds = folds or (5 if design.X.size > _LARGE else 10)
    if folds > rows:
        log.info("there are only %d rows for %d folds, so each fold is one row", rows, folds)
    procedure = Procedure(model, min(folds, rows), seed, one_standard_error)
    steps = procedure.folds + 1
    progress(0, steps)
    scores, failures = procedure.assess(design.X, design.y, lambda done: progress(done, steps))
    means = column_means(design.X)
    tuner, tuned = procedure.tune(imputed(design.X, means), design.y)
    progress(steps, steps)

    if tuned.status != Status.OK or failures:
        final = "converged" if tuned.status == Status.OK else f"is {tuned.status.name.lower()}"
        log.warning(
            "the final fit %s, and %d of the folds' fits failed; raise --max-iter, or try --one-se", final, failures
        )
    if tuned.edge:
        log.warning("the error was still falling at the edge of the widest grid")
    coef, intercept = tuner.full.view.units.restore(tuned.coef)
    values = zip(coef.tolist(), means.tolist(), strict=True)
    columns = []
    for column in design.columns:
        own = list(islice(values, len(column.terms)))
        coefficients, centres = tuple(b for b, _ in own), tuple(mean for _, mean in own)
        columns.append(FittedColumn(name=column.name, levels=column.levels, coefficients=coefficients, means=centres))
    settings = {
        "algorithm": model.algorithm,
        "penalty": model.penalty.name,
        **({"rho": model.penalty.rho} if model.penalty.has_rho else {}),
        "alpha_t": model.alpha_t,
        **tuned.settings(),
        "rule": "one standard error" if one_standard_error else "lowest error",
        "status": tuned.status.name.lower(),
    }
    errors = {name: score._asdict() for name, score in scores.items()}
    saved = SavedModel(
        bayesnc_version=__version__,
        target=design.target,
        rows=rows,
        intercept=intercept,
        columns=columns,
        imputes=imputes,
        settings=settings,
        cross_validation={"folds": procedure.folds, "seed": seed, "failures": failures, **errors},
    )
    return Fitted(saved, trace(tuner, tuned))


def save_fitted(fitted: Fitted, out: Path) -> None:
    """Write model.json, coefficients.csv and the two plots."""
    from bayesnc.report.figures.model import model_plots

    coefficients = fitted.model.coefficients
    write_atomically(out / "model.json", fitted.model.dumps())
    rows = [("(intercept)", fitted.model.intercept), *coefficients.items()]
    write_atomically(out / "coefficients.csv", csv_text(("variable", "coefficient"), rows, None))
    for plot in model_plots(fitted.trace, list(coefficients)):
        plot.save(out)
    log.info("wrote %s and the files beside it", out / "model.json")
