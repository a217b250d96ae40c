"""A study's figures, but for its sweeps. They read in print and without colour."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesnc.fitted.tuning_plots import draw_surface
from bayesnc.penalties import PENALTIES, Penalty, penalty
from bayesnc.study.measures import Nature, title_of
from bayesnc.study.report.published import Beside, by_figure
from bayesnc.study.report.ranking import is_by_spe, ranking
from bayesnc.study.report.summary import Estimate, Summary
from bayesnc.study.report.sweeps import bar_lengths, with_intervals
from bayesnc.support.errors import counted
from bayesnc.support.report import pages
from bayesnc.support.report.pages import COLOURS, Panels, Plot, legend, literal, panels, series

# The methods' errors: their distributions, their ranking, and beside the published ones.


def _method_panels(summary: Summary, names: list[str], methods: list[str], extra: float = 0.0) -> Panels:
    """A panel for each data set, with a row for each method."""
    columns = 2 if len(names) == 4 else 3
    figure, grid = panels(len(names), columns, 2.7, 0.9 + extra + 0.22 * len(methods), margin=1.6)
    for index, (axes, data) in enumerate(zip(grid, names, strict=True)):
        labelled = methods if index % columns == 0 else []
        axes.set_yticks(range(len(labelled)), [literal(summary.label_of(method.lower())) for method in labelled])
        axes.hlines(range(len(methods)), 0, 1, transform=axes.get_yaxis_transform(), color="#eeeeee", zorder=0)
        axes.set(title=literal(summary.titles[data]), xlabel=title_of(summary.metric(data)))
        axes.set_ylim(len(methods) - 0.4, -0.6)
        axes.grid(axis="x")
    return figure, grid


def distribution_plots(summary: Summary) -> Iterator[Plot]:
    """Box plots over replicates."""
    names = [data for data in summary.names if summary.values(data).notna().any(axis=None)]

    def draw() -> Figure:
        figure, grid = _method_panels(summary, names, list(summary.labels))
        for axes, data in zip(grid, names, strict=False):
            errors = summary.values(data).set_axis(range(len(summary.labels)), axis=1).dropna(axis=1, how="all")
            least, lower, median, upper, most = errors.quantile([0, 0.25, 0.5, 0.75, 1]).to_numpy()
            axes.hlines(errors.columns, least, most, color="#555555", linewidth=0.8)
            axes.hlines(errors.columns, lower, upper, color=COLOURS[6], linewidth=7)
            axes.plot(median, errors.columns, "|", color="black", markersize=9, markeredgewidth=1.6)
            pages.error_scale(axes, summary.metric(data))
        return figure

    if names:
        caption = "Test error over replicates: the median, the middle half and the range."
        caption += " SPE axes are stretched near 1." * ("spe" in map(summary.metric, names))
        yield Plot("distributions", caption, draw)


def _points(axes: Axes, estimates: dict[float, Estimate], is_published: bool, nature: Nature) -> Any:
    """Estimates at those heights, with their 95% intervals."""
    widths = bar_lengths(estimates.values(), nature.bounds)
    look: dict[str, Any] = {"fmt": "o", "color": COLOURS[0]}
    if is_published:
        look = {"fmt": "s", "color": COLOURS[1], "markerfacecolor": "white"}
    return axes.errorbar([estimate.value for estimate in estimates.values()], list(estimates), xerr=widths, **look)


def published_plots(summary: Summary, figures: list[Beside]) -> Iterator[Plot]:
    """The first measure that is published, ours and theirs."""
    if not figures:
        return
    heading, figures = next(iter(by_figure(figures).items()))
    names = list(dict.fromkeys(cell.data for cell in figures))
    methods = list(dict.fromkeys(cell.method for cell in figures))
    nature = summary.nature(measure := figures[0].measure)

    def draw() -> Figure:
        figure, grid = _method_panels(summary, names, methods, extra=0.8)
        for axes, data in zip(grid, names, strict=True):
            here = {methods.index(cell.method): cell for cell in figures if cell.data == data}
            theirs = _points(axes, {row - 0.15: cell.published for row, cell in here.items()}, True, nature)
            ours = _points(axes, {row + 0.15: cell.ours for row, cell in here.items()}, False, nature)
            pages.keep_in_view(axes, "x")
            axes.set_xlabel(literal(title_of(measure)))
            pages.error_scale(axes, measure)
        legend(figure, {"published": theirs, "this run": ours}, "outside upper center", columns=2)
        return figure

    intervals = with_intervals(summary) + (" where the spread is known" if summary.has_uncertainty else "")
    stretched = " The axis is stretched near 1." if measure == "spe" else ""
    yield Plot("published", f"{heading}, ours and published{intervals}.{stretched}", draw)


def ranking_plot(summary: Summary) -> Plot:
    """The methods over all the data sets, best first."""
    what = "SPE" if is_by_spe(summary) else "error over the lowest"
    ranked = [entry for entry in ranking(summary) if not entry.apart]

    def draw() -> Figure:
        figure, (axes,) = panels(1, 1, 5.0, 0.9 + 0.24 * len(ranked), margin=2.0)
        for kind in (False, True):
            own = {float(row): entry.overall for row, entry in enumerate(ranked) if entry.is_published == kind}
            _points(axes, own, kind, Nature())
        pages.keep_in_view(axes, "x")
        axes.set_yticks(range(len(ranked)), [literal(entry.label) for entry in ranked])
        axes.set(xlabel=f"geometric mean of {what}", ylim=(len(ranked) - 0.4, -0.6))
        axes.grid()
        return figure

    caption = f"The methods over all {len(summary.names):,} data sets{with_intervals(summary)}. Lower is better."
    if any(entry.is_published for entry in ranked):
        caption += " Squares are published figures, which have none." if summary.has_uncertainty else ""
    return Plot("ranking", caption, draw)


# Single fits that the run stored: how Algorithm 1 shrinks, and what the tuning saw.


def shrinkage_plots(summary: Summary) -> Iterator[Plot]:
    """The paper's Figure 3, for the first three data sets and the first four penalties."""
    fits = {(own.data, own.method): own.shrinkage for own in summary.results.examples if own.shrinkage}
    names, methods = (list(dict.fromkeys(key[part] for key in fits))[:most] for part, most in ((0, 3), (1, 4)))
    shown = [(data, method) for data in names for method in methods if (data, method) in fits]

    def draw() -> Figure:
        figure, grid = panels(len(shown), len(methods), 2.8, 2.2, margin=0.3)
        for axes, (data, method) in zip(grid, shown, strict=True):
            fit = fits[data, method]
            order = np.argsort(fit.t)
            t, size = (np.take(values, order).tolist() for values in (fit.t, fit.size))
            if fit.zeros:
                t, size = [*t, fit.t_at_zero], [*size, 0.0]
            axes.plot(t, size, "o:", color=COLOURS[0])
            axes.text(1, 0.95, counted(fit.zeros, "zero"), transform=axes.transAxes, ha="right", va="top")
            title = f"{literal(summary.titles[data])}\n{literal(summary.labels[method])}"
            axes.set(title=title, xlabel="sorted t̂", ylabel="|b̂|")
            axes.locator_params(nbins=3)
        return figure

    if shown:
        some = f" of the first {len(names)} data sets" if len(names) < len(summary.names) else ""
        caption = f"Zhang and Li's Figure 3, from the tuned fits of replicate 1{some}: |b̂| falls as t̂ rises, to zero."
        yield Plot("shrinkage", caption, draw)


def search_plots(summary: Summary) -> Iterator[Plot]:
    """The held-out error of each candidate that the search tried from the chosen start."""
    searches = [(example, example.search) for example in summary.results.examples if example.search][:6]

    def draw() -> Figure:
        figure, grid = panels(len(searches), 3, 3.0, 3.4, margin=0.8)
        for axes, (example, search) in zip(grid, searches, strict=True):
            gamma, beta_t, errors = np.array(search.points, dtype=np.float64).T
            entries = draw_surface(axes, beta_t, gamma, errors, np.fmin.reduce(errors), search.chosen[::-1])
            lines = (summary.titles[example.data], f"{summary.labels[example.method]}, from {search.start}")
            title = "\n".join(map(literal, lines))
            axes.set(title=title, xlabel="$\\beta_t$", ylabel="γ")
            pages.log_scale(axes.xaxis)
            pages.log_scale(axes.yaxis)
        figure.colorbar(entries.pop("colours"), ax=grid, label="error above the lowest, %", extend="max")
        legend(figure, entries, "outside lower center", columns=2)
        return figure

    if searches:
        caption = "The tuning error over γ and β_t on replicate 1. Blank places were not tried: the error had turned."
        yield Plot("tuning", caption, draw)


# The penalties themselves, and their subordinators.


def penalty_plot(own: Penalty | None = None) -> Plot:
    """Zhang and Li's Figure 1, with any penalty of the user's own."""

    def draw() -> Figure:
        figure, (axes,) = panels(1, 1, 5.2, 3.4)
        s = np.linspace(0, 4, 200)
        axes.plot(s, s, color="#777777", linewidth=1, label="Ψ(s) = s")
        for index, psi in enumerate([*map(penalty, ("log", "exp", "lfr", "cel")), *filter(None, [own])]):
            # As plain Python, so that drawing a report loads no compiled code.
            values = [psi.unit_value(x, psi.rho) for x in s.tolist()]
            axes.plot(s, values, markevery=25, label=literal(psi.label), **series(index))
        axes.set(xlabel="s", ylabel="Ψ(s)", xlim=(0, 4), ylim=(0, 2))
        axes.legend(loc="upper left")
        return figure

    return Plot("penalties", "Zhang and Li's Figure 1: the four penalties at ξ = γ = 1, beside the lasso's.", draw)


def paths_plot(rho: float, seed: int) -> Plot:
    """Three sample paths of each subordinator."""

    def draw() -> Figure:
        figure, grid = panels(len(PENALTIES), 4, 2.5, 2.3)
        times = np.linspace(0, 10, 501)
        rng = np.random.default_rng(seed)
        for axes, (name, kind) in zip(grid, PENALTIES.items(), strict=True):
            for index, path in enumerate(penalty(name, rho=rho if kind.has_rho else None).sample_path(times, 3, rng)):
                axes.step(times, path, where="post", linewidth=1.2, **series(index) | {"marker": None})
            axes.set(title=kind.label + (f", ρ = {rho:g}" if kind.has_rho else ""), xlabel="t", ylabel="T(t)")
        return figure

    return Plot("sample-paths", "Sample paths of each subordinator at ξ = γ = 1.", draw)
