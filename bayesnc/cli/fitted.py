"""Commands for a user's own data."""

import logging
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import typer
from typer import Argument, Option

from bayesnc.cli.console import show_notes
from bayesnc.support.errors import InputError, number_above
from bayesnc.support.progress import progress

log = logging.getLogger(__name__)


#: The tuned rivals that `fit` takes.
RivalKind = Literal[
    "lasso", "ridge", "elastic_net", "relaxed_lasso", "adaptive_lasso", "stepwise", "best_subset", "mcp", "scad"
]
Missing = Literal["error", "drop", "impute"]

_FORMATS = "Text, a workbook, Parquet, R, Stata, SPSS, ARFF or LIBSVM, packed or not; up to 500 MB."
File = Annotated[Path, Argument(metavar="FILE", help=_FORMATS)]
Delimiter = Annotated[str | None, Option(metavar="CHAR", help="A character, 'tab' or 'space'. Default: detected.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="'.' or ','. Default: detected.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Such as cp1250. Default: detected.")]
Sheet = Annotated[
    str | None,
    Option(metavar="NAME", help="A sheet, an R object or a file in a zip. Default: the first with the columns."),
]
Na = Annotated[list[str] | None, Option("--na", metavar="TEXT", help="This also means missing. Repeatable.")]
NoHeader = Annotated[bool, Option("--no-header", help="The columns are called 1, 2, 3, ...")]
Transpose = Annotated[bool, Option("--transpose", help="The variables are in rows.")]
SkipRows = Annotated[list[str] | None, Option(metavar="LINES", help="Lines of the file to leave out, as in 2,40-45.")]
Below = Annotated[Literal["half", "limit"] | None, Option(help="Read <0.8 as 0.4, or as 0.8.")]


def fit(
    context: typer.Context,
    file: File,
    target: Annotated[str, Option(metavar="COLUMN", help="The column to predict.")],
    drop: Annotated[list[str] | None, Option(metavar="COLUMN", help="Leave this column out. Repeatable.")] = None,
    keep: Annotated[list[str] | None, Option(metavar="COLUMN", help="Use it, though it looks like an ID.")] = None,
    categorical: Annotated[list[str] | None, Option(metavar="COLUMN", help="Its numbers are categories.")] = None,
    missing: Annotated[Missing, Option(help="For missing predictors: stop, drop rows or impute means.")] = "error",
    weights: Annotated[str | None, Option(metavar="COLUMN", help="How many times each row counts.")] = None,
    groups: Annotated[str | None, Option(metavar="COLUMN", help="Rows that share its value stay in one fold.")] = None,
    unpenalized: Annotated[list[str] | None, Option(metavar="COLUMN", help="Always in the model. Repeatable.")] = None,
    method: Annotated[
        Literal["ecme", "posterior", RivalKind] | None,
        Option(help="The sparse mode (the default for numbers), the posterior (for two classes), or a tuned rival."),
    ] = None,
    family: Annotated[
        Literal["gaussian", "binomial"] | None, Option(help="Default: binomial for a target of two words.")
    ] = None,
    event: Annotated[
        str | None,
        Option(metavar="LABEL", help="binomial: the class that is predicted, or its code. Default: the later."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write model.json, report.html and plots here.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    folds: Annotated[int | None, Option(metavar="K", help="Default: 10, or 5 above 500,000 cells.")] = None,
    seed: Annotated[int, Option(metavar="N", help="For the folds and the chains.")] = 0,
    jobs: Annotated[int, Option("--jobs", "-j", metavar="N", help="Threads; -1 is every core. Same result.")] = 1,
    penalty: Annotated[str | None, Option(metavar="NAME", help="ecme: a name or a formula. Default: log.")] = None,
    rho: Annotated[float | None, Option(metavar="X", help="ecme: for the psi and phi penalties.")] = None,
    algorithm: Annotated[int | None, Option(metavar="N", help="ecme: 1 (the default), 2 or 3.")] = None,
    alpha_t: Annotated[float | None, Option(metavar="X", help="ecme: the shape of t's prior. Default: 10.")] = None,
    one_se: Annotated[bool, Option("--one-se", help="The sparsest fit within a standard error of the best.")] = False,
    positive: Annotated[bool, Option("--positive", help="ecme, lasso: no coefficient is negative.")] = False,
    max_iter: Annotated[int | None, Option(metavar="N", help="ecme: the most iterations. Default: 500.")] = None,
    chains: Annotated[int | None, Option(metavar="N", help="posterior: how many. Default: 4.")] = None,
    max_sweeps: Annotated[int | None, Option(metavar="N", help="posterior: per chain. Default: up to 50,000.")] = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    na: Na = None,
    no_header: NoHeader = False,
    transpose: Transpose = False,
    skip_rows: SkipRows = None,
    below_limit: Below = None,
    weights_are: Annotated[
        Literal["counts", "repeats", "survey"] | None,
        Option(help="A table's cases, copies of a row, or a survey's. Default: detected."),
    ] = None,
    trials: Annotated[
        str | None, Option(metavar="COLUMN", help="The target counts the events out of these. The fit is logistic.")
    ] = None,
    expected_effects: Annotated[
        float | None, Option(metavar="M", help="posterior: the prior expects at most this many effects.")
    ] = None,
    prior_weights: Annotated[
        Path | None, Option(metavar="FILE", help="posterior: names and weights, which multiply the prior odds.")
    ] = None,
) -> None:
    """Fit a table, and cross-validate it beside the lasso and a ridge."""
    mode = _given(penalty=penalty, rho=rho, algorithm=algorithm, alpha_t=alpha_t, max_iter=max_iter)
    sampler = _given(chains=chains, max_sweeps=max_sweeps)
    # The options that were given, under the methods that take them.
    taken_by = {
        ("ecme",): mode.copy(),
        ("ecme", "lasso"): _given(positive=positive or None),
        ("ecme", *get_args(RivalKind)): _given(one_se=one_se or None),
        ("posterior",): sampler | _given(expected_effects=expected_effects, prior_weights=prior_weights),
    }

    def not_for(kind: str) -> list[str]:
        return [name for kinds, given in taken_by.items() if kind not in kinds for name in given]

    if method:
        _refuse(not_for(method), f"--method {method}")
    if family == "gaussian":
        _refuse(_given(event=event, trials=trials), "--family gaussian")
    if trials is not None:
        _refuse(_given(event=event, weights=weights), "--trials")
    if weights is None:
        _refuse(_given(weights_are=weights_are), "a fit without weights")
    if expected_effects is not None:
        number_above("--expected-effects", expected_effects, 1.0)

    from bayesnc import penalties
    from bayesnc.fitted.fitting import fit_design
    from bayesnc.fitted.folder import open_output, save_fitted
    from bayesnc.fitted.procedure import Options
    from bayesnc.fitted.text import model_json, model_text
    from bayesnc.methods.catalogue import BUILT_IN
    from bayesnc.methods.ecme import NO_ALGORITHM_3
    from bayesnc.posterior.prior import SupportPrior
    from bayesnc.posterior.sampler import Sampling
    from bayesnc.solver.algorithms import algorithm_numbered
    from bayesnc.solver.model import Model
    from bayesnc.tables.design import read_design
    from bayesnc.tables.matrix import read_prior_weights
    from bayesnc.tables.rows import Reading

    chosen_penalty = penalties.penalty(mode.pop("penalty", "log"), rho=mode.pop("rho", None))
    show_notes([f"--penalty: {note}" for note in chosen_penalty.notes()])
    model = Model(algorithm_numbered(mode.pop("algorithm", 1)), chosen_penalty, **mode)
    sampling = Sampling(seed=seed, **sampler)
    options = Options(method or "ecme", model, sampling, folds, seed, one_se, positive, missing == "impute", jobs)
    with progress(f"reading {file}"):  # the options for reading are passed on by their names, in `context.params`
        design = read_design(file, Reading.of(context.params, family=family))
    show_notes(design.notes)
    if design.classes:
        if method and not (method == "ecme" or BUILT_IN[method].takes_classes):
            raise InputError(f"--method {method} is for numbers; two classes have posterior, ecme, lasso, mcp and scad")
        if model.algorithm.shares_eta and method == "ecme":
            raise InputError(NO_ALGORITHM_3)
    if method is None:
        options = replace(options, method="posterior" if design.classes else "ecme")
        default = "the posterior, the default for two classes" if design.classes else "--method ecme"
        _refuse(not_for(options.method), default)
    notes: list[str] = []
    odds = read_prior_weights(prior_weights, design.columns, notes) if prior_weights else None
    show_notes(notes)
    design.notes.extend(notes)
    options = replace(options, prior=SupportPrior(expected_effects, odds))
    output = out and open_output(out, [file, prior_weights or file])
    with progress("sweeps" if options.method == "posterior" else "tuned fits") as advance:
        fitted = fit_design(design, options, advance)
    for warning in fitted.warnings:
        log.warning("%s", warning)
    if output:
        save_fitted(fitted, output)
    typer.echo(model_json(fitted.model, fitted.notes, fitted.warnings) if as_json else model_text(fitted.model))


def predict(
    context: typer.Context,
    model: Annotated[Path, Argument(metavar="MODEL", help="The model.json that fit wrote, or its folder.")],
    file: File,
    interval: Annotated[float | None, Option(metavar="LEVEL", help="Such as 0.9, for a posterior's interval.")] = None,
    missing: Annotated[Missing | None, Option(help="Default: as fit did. drop writes NA.")] = None,
    unseen: Annotated[
        Literal["error", "missing", "mean"], Option(help="For a new category: stop, print nothing, or average.")
    ] = "error",
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    na: Na = None,
    no_header: NoHeader = False,
    transpose: Transpose = False,
    skip_rows: SkipRows = None,
    below_limit: Below = None,
) -> None:
    """Print a prediction for each row of a table, as CSV."""
    from bayesnc.fitted.folder import predict_file
    from bayesnc.tables.rows import Reading

    reading = Reading.of(context.params)
    with progress(f"predicting {file}"):
        text, notes = predict_file(model, file, missing, unseen, reading, interval)
    show_notes(notes)
    typer.echo(text, nl=False)


def _refuse(options: Collection[str], what: str) -> None:
    if options:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} does not apply to {what}; leave it out")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
