"""Commands for simulation studies."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from bayesnc.support.errors import InputError, counted, printable
from bayesnc.support.progress import progress

if TYPE_CHECKING:
    from bayesnc.study.report.summary import Summary


Config = Annotated[Path, Argument(metavar="CONFIG", help="A study's YAML file.")]
Folder = Annotated[Path, Argument(metavar="DIR", help="A run's folder.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", metavar="N", help="Worker processes. Default: every core.")]
DataModels = Annotated[list[str] | None, Option("--data", metavar="NAME", help="Only this data model. Repeatable.")]
Methods = Annotated[list[str] | None, Option("--method", metavar="ID", help="Only this method. Repeatable.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change the config, as in data.S.snr=1. Repeatable.")
]
AllowCode = Annotated[bool, Option("--allow-code", help="Import and run the code that the run's config names.")]


def run(
    config: Config,
    out: Annotated[Path | None, Option(metavar="DIR", help="The run's folder. Default: results/<name>.")] = None,
    jobs: Jobs = None,
    replicates: Annotated[int | None, Option(metavar="N", help="Instead of the config's number.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Instead of the config's seed.")] = None,
    data: DataModels = None,
    method: Methods = None,
    settings: Settings = None,
    fresh: Annotated[bool, Option("--fresh", help="Discard the folder's stored work and start over.")] = False,
    shard: Annotated[str | None, Option(metavar="I/N", help="Only every Nth replicate, from the Ith.")] = None,
    backend: Annotated[Literal["local", "dask"], Option(help="joblib on this machine, or dask.distributed.")] = "local",
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Dask's. Default: a local cluster.")] = None,
) -> None:
    """Run a study, reusing stored replicates, and write its report."""
    from bayesnc.study.commands.running import run_and_report
    from bayesnc.study.loading import load_study
    from bayesnc.study.runner.execution import Resources

    study = load_study(config, replicates, seed, data or (), method or (), import_code=True, settings=settings or ())
    with progress("replicates") as advance:
        summary = run_and_report(study, out, Resources(jobs, backend, scheduler), fresh, shard, advance)
    _print_table(summary)
    raise typer.Exit(int(summary.frame["raised"].any()))


def validate(config: Config, settings: Settings = None) -> None:
    """Check a config, and print what it would run."""
    from bayesnc.study.commands.starting import describe
    from bayesnc.study.loading import load_study

    typer.echo(describe(load_study(config, settings=settings or ())))


def schema() -> None:
    """Print the config's JSON Schema, for editors."""
    from bayesnc.study.commands.starting import config_schema

    typer.echo(json.dumps(config_schema(), indent=1))


def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Default: this folder.", show_default=False)] = Path(),
    force: Annotated[bool, Option("--force", help="Replace configs that have been edited.")] = False,
) -> None:
    """Write the bundled configs into DIR/configs."""
    from bayesnc.study.commands.starting import write_configs

    for path in write_configs(folder, force):
        typer.echo(path)


def report(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="A run's folder, or the shards of one study.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to write. Needed to merge shards.")] = None,
    partial: Annotated[bool, Option("--partial", help="Merge even if replicates are missing.")] = False,
) -> None:
    """Rebuild a report without fitting, or merge shards."""
    from bayesnc.study.commands.reporting import rebuild

    _print_table(rebuild(folders, out, partial))


def table(
    folder: Folder,
    measure: Annotated[
        list[str] | None, Option(metavar="NAME", help="Such as seconds. Repeatable. Default: the error, as SPE.")
    ] = None,
    relative_to: Annotated[str | None, Option(metavar="ID", help="Divide each replicate by this method's.")] = None,
    data: DataModels = None,
    method: Methods = None,
    rows: Annotated[Literal["methods", "data"], Option(help="A row for each method, or each data set.")] = "methods",
    digits: Annotated[int | None, Option(metavar="N", help="Decimals. Default: 3, or to suit the measure.")] = None,
    caption: Annotated[str | None, Option(metavar="TEXT", help="Plain text. Default: what the table shows.")] = None,
    label: Annotated[str | None, Option(metavar="TEXT", help="Default: tab:<name>-<measure>.")] = None,
    markup: Annotated[Literal["tex", "md"], Option("--format", help="LaTeX with booktabs, or Markdown.")] = "tex",
    center: Annotated[
        Literal["mean", "median"] | None, Option(help="Default: the config's, but the mean for a rate.")
    ] = None,
    spread: Annotated[Literal["se", "sd"], Option(help="After ±: the standard error, or the replicates' sd.")] = "se",
) -> None:
    """Print one table of a run, for a paper."""
    from bayesnc.study.commands.reporting import table_of
    from bayesnc.support.report.latex import latex_float
    from bayesnc.support.report.tables import markdown, markdown_text

    if label is not None and not re.fullmatch(r"[A-Za-z0-9:._/+ -]+", label):
        raise InputError(f"--label may have letters, digits, spaces and : . _ / + - only, unlike {label!r}")
    names = measure or (), data or (), method or ()
    made, usual_caption, usual_label = table_of(folder, *names, relative_to, rows == "data", digits, center, spread)
    if markup == "tex":
        typer.echo(latex_float(made, caption or usual_caption, label or usual_label), nl=False)
    else:
        typer.echo(f"Table: {markdown_text(caption or usual_caption)}\n\n{markdown(made, len(made.groups))}", nl=False)


def verify(
    folder: Folder,
    replicates: Annotated[int | None, Option(metavar="N", help="Recompute the first N. Default: all.")] = None,
    jobs: Jobs = None,
    allow_code: AllowCode = False,
) -> None:
    """Recompute a run and compare, to a relative tolerance of 1e-6."""
    from bayesnc.study.commands import verifying
    from bayesnc.study.runner.execution import Resources

    with progress("replicates") as advance:
        checked, stored, differences = verifying.verify(folder, replicates, allow_code, Resources(jobs), advance)
    for difference in differences:
        typer.echo(printable(difference))
    outcome = f"FAILED with {counted(len(differences), 'difference')}" if differences else "verified"
    how = f"to a relative tolerance of {verifying.TOLERANCE:g}, and the summary and tables rebuilt"
    typer.echo(f"{outcome}: {checked:,} of {stored:,} fits recomputed, {how}")
    raise typer.Exit(int(bool(differences)))


def replay(
    folder: Folder,
    data: Annotated[str, Option(metavar="NAME", help="The data model.")],
    replicate: Annotated[int, Option(metavar="K", help="The replicate, counting from 1.")],
    out: Annotated[Path, Option(metavar="DIR", help="Where to write.")],
    method: Methods = None,
    holdouts: Annotated[bool, Option("--holdouts", help="Also write validation.csv and test.csv.")] = False,
    allow_code: AllowCode = False,
) -> None:
    """Write one replicate's data and fits, with a page of their paths and tuning."""
    from bayesnc.study.commands import replaying

    paths, raised = replaying.replay(folder, data, replicate, out, method or [], holdouts, allow_code)
    typer.echo("\n".join(map(str, paths)))
    raise typer.Exit(int(bool(raised)))


def _print_table(summary: "Summary") -> None:
    from bayesnc.study.report.ranking import ranking_table
    from bayesnc.study.report.tables import result_tables
    from bayesnc.support.report.tables import plain

    tables = [ranking_table(summary)] if summary.has_many else result_tables(summary, with_sd=False)
    typer.echo("\n".join(map(plain, tables)), nl=False)
