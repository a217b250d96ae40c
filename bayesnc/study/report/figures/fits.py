"""Single fits that the run stored: how Algorithm 1 shrinks, and what the tuning saw."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from bayesnc.study.report.summary import Summary
from bayesnc.support.errors import counted
from bayesnc.support.report.canvas import COLOURS, Plot, legend, literal, log_scale, panels


def shrinkage_plots(summary: Summary) -> Iterator[Plot]:
    """The paper's Figure 3, for the first three data sets and the first four penalties."""
    fits = {(one.data, one.method): one.shrinkage for one in summary.results.examples if one.shrinkage}
    names, methods = (list(dict.fromkeys(key[part] for key in fits))[:most] for part, most in ((0, 3), (1, 4)))
    shown = [(data, method) for data in names for method in methods if (data, method) in fits]

    def draw() -> Figure:
        figure, grid = panels(len(shown), len(methods), 2.8, 2.2, margin=0.3)
        for axes, (data, method) in zip(grid, shown, strict=True):
            fit = fits[data, method]
            order = np.argsort(fit.t)
            t, size = (np.take(values, order).tolist() for values in (fit.t, fit.size))
            if fit.zeros:
                t = [*t, fit.t_at_zero]
                size = [*size, 0.0]
            axes.plot(t, size, "o:", color=COLOURS[0])
            axes.text(1, 0.95, counted(fit.zeros, "zero"), transform=axes.transAxes, ha="right", va="top")
            axes.set(
                title=f"{literal(summary.titles[data])}\n{literal(summary.labels[method])}",
                xlabel="sorted t̂",
                ylabel="|b̂|",
            )
            axes.locator_params(nbins=3)
        return figure

    if shown:
        some = f" of the first {len(names)} data sets" if len(names) < len(summary.names) else ""
        caption = f"Zhang and Li's Figure 3, from the tuned fits of replicate 1{some}: |b̂| falls as t̂ rises, to zero."
        yield Plot("shrinkage", caption, draw)


def search_plots(summary: Summary) -> Iterator[Plot]:
    """The held-out error of each candidate that the search tried from the chosen start."""
    searches = [(one, one.search) for one in summary.results.examples if one.search][:6]

    def draw() -> Figure:
        figure, grid = panels(len(searches), 3, 3.0, 3.4, margin=0.8)
        for axes, (example, search) in zip(grid, searches, strict=True):
            gamma, beta_t, errors = np.array(search.points, dtype=np.float64).T
            usable = ~np.isnan(errors)
            excess = 100 * (errors[usable] / max(errors[usable].min(initial=np.inf), 1e-300) - 1)
            points = axes.scatter(
                beta_t[usable], gamma[usable], c=excess, s=55, marker="s", cmap="cividis", norm=Normalize(0, 25)
            )
            entries = {"chosen": axes.plot(*search.chosen[::-1], "*", color="white", mec="black", markersize=15)[0]}
            entries["saturated"] = axes.plot(beta_t[~usable], gamma[~usable], "x", color="#777777")[0]
            lines = (summary.titles[example.data], f"{summary.labels[example.method]}, from {search.start}")
            title = "\n".join(map(literal, lines))
            axes.set(title=title, xlabel="$\\beta_t$", ylabel="γ")
            axes.margins(0.08)
            log_scale(axes.xaxis)
            log_scale(axes.yaxis)
        figure.colorbar(points, ax=grid, label="error above the lowest, %", extend="max")
        legend(figure, entries, "outside lower center", columns=2)
        return figure

    if searches:
        caption = "The tuning error over γ and β_t on replicate 1. Blank places were not tried: the error had turned."
        yield Plot("tuning", caption, draw)
