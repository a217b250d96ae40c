"""The command that lists and draws the penalties."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bayesnc.support.errors import number_above, printable


def penalties(
    out: Annotated[Path | None, Option(metavar="DIR", help="Draw the paper's Figure 1 and sample paths here.")] = None,
    formula: Annotated[str | None, Option(metavar="TEXT", help="Check this formula in x, and list none.")] = None,
    rho: Annotated[float, Option(metavar="X", help="For the paths of psi and phi, and for a formula.")] = 2.0,
    seed: Annotated[int, Option(metavar="N", min=0, help="For the paths.")] = 0,
) -> None:
    """List the penalties, check a formula of your own, or draw them."""
    from tabulate import tabulate

    from bayesnc.penalties import PENALTIES
    from bayesnc.penalties.typed import Typed

    own = None
    if formula is None:
        rows = [(name, kind.formula, kind.process) for name, kind in PENALTIES.items()]
        typer.echo(tabulate(rows, ("name", "Ψ(s)", "subordinator T(t)"), maxcolwidths=[None, None, 44]))
    else:
        own = Typed(rho=number_above("--rho", rho) if "rho" in formula else 0.0, text=formula)
        typer.echo(printable(own.describe()))
    if out is not None:
        from bayesnc.study.report.figures import paths_plot, penalty_plot
        from bayesnc.support.output import Output, figure_files

        plots = paths_plot(rho, seed), penalty_plot(own)
        names = figure_files(*(plot.name for plot in plots))
        output = Output(out, "penalties", names, dict.fromkeys(names[1::2], b"Matplotlib")).open()
        for plot in plots:
            plot.save(output)
            typer.echo(f"wrote {out / plot.name}.pdf and .png", err=True)
