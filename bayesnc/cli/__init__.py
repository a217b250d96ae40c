"""The command line. Commands are thin, and import what is heavy only when they run."""

import atexit
import gc
from typing import Annotated

import typer

from bayesnc.cli import fitted as models
from bayesnc.cli import penalties, studies
from bayesnc.cli.console import guarded
from bayesnc.support.package import __version__

app = typer.Typer(
    help="Bayesian nonconvex penalised regression (Zhang and Li, 2015): rerun the paper's study, or fit your own data.",
    epilog="Start with: bayesnc init && bayesnc run configs/quick.yaml",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"bayesnc {__version__}")
        raise typer.Exit


Version = Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")]


@app.callback()
def _options(version: Version = False) -> None:
    pass


for _command in (
    *(studies.run, studies.validate, studies.schema, studies.init, studies.report, studies.table),
    *(studies.verify, studies.replay, models.fit, models.predict, penalties.penalties),
):
    app.command()(guarded(_command))


def main() -> None:
    """The `bayesnc` program."""
    # Otherwise the garbage collector searches the libraries again and again as they load, and once more at the exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    app(prog_name="bayesnc")
