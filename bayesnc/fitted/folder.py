"""Save a fit in a folder, and predict from a saved one."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bayesnc.fitted.new_rows import Unseen, read_new_rows
from bayesnc.fitted.saved import SavedModel
from bayesnc.support.errors import InputError
from bayesnc.support.files import PAGE, csv_text
from bayesnc.support.output import Output, figure_files
from bayesnc.tables.missing import Missing
from bayesnc.tables.rows import Reading

if TYPE_CHECKING:
    from bayesnc.fitted.fitting import Fitted

MODEL = "model.json"
_COEFFICIENTS = "coefficients.csv"
_FIGURES = figure_files("path", "cv", "traces")

log = logging.getLogger(__name__)


def open_output(out: Path, inputs: list[Path]) -> Output:
    """Make a fit's folder before any work, unless a file there is in the way."""
    signs = {MODEL: b'"bayesnc_version"', _COEFFICIENTS: rb"\Avariable,coefficient", PAGE: b"bayesnc"}
    return Output(out, "fit", [*signs, *_FIGURES], signs, inputs).open()


def save_fitted(fitted: "Fitted", output: Output) -> None:
    """Write model.json, coefficients.csv, the page, and the plots of the method's own work."""
    from bayesnc.fitted.page import method_plots, render_model_page
    from bayesnc.fitted.text import coefficient_csv

    output.remove(_FIGURES)  # an earlier fit by another method must not leave its plots behind
    output.write(MODEL, fitted.model.dumps())
    output.write(_COEFFICIENTS, coefficient_csv(fitted.model))
    output.write(PAGE, render_model_page(fitted, [(plot, plot.save(output)) for plot in method_plots(fitted)]))
    log.info("wrote %s, %s and the files beside them", output.folder / MODEL, PAGE)


def predict_file(
    place: Path, file: Path, missing: Missing | None, unseen: Unseen, reading: Reading, level: float | None
) -> tuple[str, list[str]]:
    """CSV with a line for each of the file's rows; and notes on how the file was read."""
    model = SavedModel.load(place / MODEL if place.is_dir() else place)
    if level is not None and not 0 < level < 1:
        raise InputError(f"--interval must be between 0 and 1, such as 0.9, not {level:g}")
    if level is not None and model.posterior is None:
        raise InputError(f"{place}: this model is a mode, which has no intervals; fit it with --method posterior")
    new = read_new_rows(file, model, missing, unseen, reading)
    with np.errstate(over="ignore", invalid="ignore"):
        linear = new.X @ np.array(list(model.coefficients.values()))[new.terms] + model.intercept
    if not np.isfinite(linear).all():
        raise InputError(f"{file}: the prediction for data row {np.isfinite(linear).argmin() + 1} overflows")
    ends = {}
    if model.posterior is not None:
        draws = model.posterior.unpacked(model.outcome.draws)
        draws = replace(draws, coefs=draws.coefs[:, new.terms])
        linear = draws.linear_prediction(new.X, linear)
        if level is not None:
            ends = dict(zip(("lower", "upper"), draws.interval(new.X, level).T, strict=True))
    columns = model.outcome.predictions(linear) | ends
    table = np.column_stack(list(columns.values())).astype(object)
    # Neither is a blank line, which most readers would skip, and so shift the rows below it.
    table[new.unseen], table[new.incomplete] = "", "NA"
    return csv_text(list(columns), table.tolist(), digits=None), new.notes
