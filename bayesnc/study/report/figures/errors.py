"""The methods' errors: their distributions, their ranking, and beside the published ones."""

from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesnc.study.measures.standard import title_of
from bayesnc.study.report.comparisons import half_width
from bayesnc.study.report.figures.sweeps import with_intervals
from bayesnc.study.report.published import Beside, by_figure
from bayesnc.study.report.ranking import is_by_spe, ranking
from bayesnc.study.report.summary import Estimate, Summary
from bayesnc.support.report.canvas import COLOURS, Plot, error_scale, legend, literal, panels


def _method_panels(
    summary: Summary, names: list[str], methods: list[str], extra: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """A panel for each data set, with a row for each method."""
    columns = 2 if len(names) == 4 else 3
    figure, grid = panels(len(names), columns, 2.7, 0.9 + extra + 0.22 * len(methods), margin=1.6)
    for index, (axes, data) in enumerate(zip(grid, names, strict=True)):
        labelled = methods if index % columns == 0 else []
        axes.set_yticks(range(len(labelled)), [literal(summary.label_of(method.lower())) for method in labelled])
        axes.hlines(range(len(methods)), 0, 1, transform=axes.get_yaxis_transform(), color="#eeeeee", zorder=0)
        axes.set(
            title=literal(summary.titles[data]), xlabel=title_of(summary.metric(data)), ylim=(len(methods) - 0.4, -0.6)
        )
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
            error_scale(axes, summary.metric(data))
        return figure

    if names:
        caption = (
            "Test error over replicates: the median, the middle half and the range. SPE axes are stretched near 1."
        )
        yield Plot("distributions", caption, draw)


def _points(axes: Axes, estimates: dict[float, Estimate], is_published: bool) -> Any:
    """Estimates at those heights, with their 95% intervals."""
    widths = [half_width(one.se, one.replicates - 1) for one in estimates.values()]
    look: dict[str, Any] = {"fmt": "o", "color": COLOURS[0]}
    if is_published:
        look = {"fmt": "s", "color": COLOURS[1], "markerfacecolor": "white"}
    return axes.errorbar([one.value for one in estimates.values()], list(estimates), xerr=widths, **look)


def published_plots(summary: Summary, figures: list[Beside]) -> Iterator[Plot]:
    """The first measure that is published, ours and theirs."""
    if not figures:
        return
    heading, figures = next(iter(by_figure(figures).items()))
    names = list(dict.fromkeys(one.data for one in figures))
    methods = list(dict.fromkeys(one.method for one in figures))
    measure = figures[0].measure

    def draw() -> Figure:
        figure, grid = _method_panels(summary, names, methods, extra=0.8)
        for axes, data in zip(grid, names, strict=True):
            here = {methods.index(one.method): one for one in figures if one.data == data}
            theirs = _points(axes, {row - 0.15: one.published for row, one in here.items()}, is_published=True)
            ours = _points(axes, {row + 0.15: one.ours for row, one in here.items()}, is_published=False)
            axes.set_xlabel(literal(title_of(measure)))
            error_scale(axes, measure)
        legend(figure, {"published": theirs, "this run": ours}, "outside upper center", columns=2)
        return figure

    intervals = with_intervals(summary) + (" where the spread is known" if summary.has_uncertainty else "")
    stretched = " The axis is stretched near 1." if measure == "spe" else ""
    yield Plot("published", f"{heading}, ours and published{intervals}.{stretched}", draw)


def ranking_plot(summary: Summary) -> Plot:
    """The methods over all the data sets, best first."""
    what = "SPE" if is_by_spe(summary) else "error over the lowest"
    ranked = [one for one in ranking(summary) if not one.apart]

    def draw() -> Figure:
        figure, (axes,) = panels(1, 1, 5.0, 0.9 + 0.24 * len(ranked), margin=2.0)
        for kind in (False, True):
            _points(axes, {row: one.overall for row, one in enumerate(ranked) if one.is_published == kind}, kind)
        axes.set_yticks(range(len(ranked)), [literal(one.label) for one in ranked])
        axes.set(xlabel=f"geometric mean of {what}", ylim=(len(ranked) - 0.4, -0.6))
        axes.grid()
        return figure

    caption = f"The methods over all {len(summary.names):,} data sets{with_intervals(summary)}. Lower is better."
    if any(one.is_published for one in ranked):
        caption += " Squares are published figures, which have none." if summary.has_uncertainty else ""
    return Plot("ranking", caption, draw)
