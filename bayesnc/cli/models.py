"""Commands for a user's own data."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from bayesnc.cli.console import progress

log = logging.getLogger(__name__)


class Missing(StrEnum):
    """What to do about a missing predictor."""

    error = "error"
    drop = "drop"
    impute = "impute"


File = Annotated[
    Path, Argument(metavar="FILE", help="CSV, TSV, space-separated or xlsx; up to 500 MB and 50 million cells.")
]
Delimiter = Annotated[str | None, Option(metavar="CHAR", help="A character, 'tab' or 'space'. Default: detected.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="'.' or ','. Default: detected.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Such as cp1250. Default: detected.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet. Default: the first with the columns.")]


def fit(
    file: File,
    target: Annotated[str, Option(metavar="COLUMN", help="The column to predict.")],
    drop: Annotated[list[str] | None, Option(metavar="COLUMN", help="Leave this column out. Repeatable.")] = None,
    keep: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="Use it, though it looks like an identifier.")
    ] = None,
    categorical: Annotated[list[str] | None, Option(metavar="COLUMN", help="Its numbers are categories.")] = None,
    missing: Annotated[
        Missing, Option(help="For missing predictors: stop, drop rows or impute means.")
    ] = Missing.error,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write model.json, the coefficients and plots here.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    penalty: Annotated[str, Option(metavar="NAME", help="See `bayesnc penalties`.")] = "log",
    rho: Annotated[float | None, Option(metavar="X", help="For the psi and phi penalties.")] = None,
    algorithm: Annotated[int, Option(metavar="N", help="1, 2 or 3, as in the paper.")] = 1,
    alpha_t: Annotated[float, Option(metavar="X", help="The shape of the prior on t.")] = 10.0,
    folds: Annotated[int | None, Option(metavar="K", help="Default: 10, or 5 above 500,000 cells.")] = None,
    one_se: Annotated[
        bool, Option("--one-se", help="The sparsest model within one standard error of the best.")
    ] = False,
    seed: Annotated[int, Option(metavar="N", help="Shuffles the folds.")] = 0,
    max_iter: Annotated[int, Option(metavar="N", help="The most ECME iterations in a fit.")] = 500,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Fit a table, and cross-validate it beside the lasso."""
    from bayesnc import penalties
    from bayesnc.data.design import Selection, read_design
    from bayesnc.data.rows import Layout
    from bayesnc.report.model_text import model_json, model_text
    from bayesnc.solver.model import Model
    from bayesnc.support.files import make_folder
    from bayesnc.workflows.fitting import fit_design, save_fitted

    model = Model(algorithm, penalties.penalty(penalty, rho=rho), alpha_t, max_iter=max_iter)
    selection = Selection(target, drop or (), keep or (), categorical or (), missing.value)
    design = read_design(file, selection, Layout(delimiter, decimal, encoding, sheet))
    _show(design.notes)
    if out is not None:
        make_folder(out)
    with progress("tuned fits") as advance:
        fitted = fit_design(design, model, folds, seed, one_se, missing == Missing.impute, advance)
    if out is not None:
        save_fitted(fitted, out)
    typer.echo(model_json(fitted.model, design.notes) if as_json else model_text(fitted.model))


def predict(
    model: Annotated[Path, Argument(metavar="MODEL", help="The model.json that fit wrote, or its folder.")],
    file: File,
    missing: Annotated[Missing | None, Option(help="Default: impute if fit did, else error. drop writes NA.")] = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Print a prediction for each row of a table, as CSV."""
    from bayesnc.data.design import predict_file
    from bayesnc.data.rows import Layout
    from bayesnc.regression.saved import SavedModel
    from bayesnc.support.files import csv_text

    saved = SavedModel.load(model / "model.json" if model.is_dir() else model)
    layout = Layout(delimiter, decimal, encoding, sheet)
    predictions, notes = predict_file(file, saved, missing.value if missing else None, layout)
    _show(notes)
    # A blank line would be skipped by most readers, and shift the rows below it.
    rows = ([value if value == value else "NA"] for value in predictions.tolist())
    typer.echo(csv_text(["prediction"], rows, digits=None), nl=False)


def _show(notes: list[str]) -> None:
    for note in notes[:30] + [f"and {len(notes) - 30} more"] * (len(notes) > 30):
        log.info("note: %s", note)
