"""The methods' errors: their distributions, and their means beside the published ones."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesnc.report.figures.canvas import COLOURS, Plot, error_scale, legend, literal, panels
from bayesnc.report.studies.comparisons import Beside, half_width
from bayesnc.report.studies.summary import Summary

_MOST_PANELS = 24


def _method_panels(
    summary: Summary, names: list[str], methods: list[str], extra: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """A panel for each data set, with a row for each method."""
    figure, grid = panels(len(names), 3, 2.7, 0.9 + extra + 0.22 * len(methods), margin=1.6)
    for index, (axes, data) in enumerate(zip(grid, names, strict=True)):
        labelled = methods if index % 3 == 0 else []
        axes.set_yticks(range(len(labelled)), [literal(summary.labels[method]) for method in labelled])
        axes.hlines(range(len(methods)), 0, 1, transform=axes.get_yaxis_transform(), color="#eeeeee", zorder=0)
        axes.set(title=literal(data), xlabel=summary.metric(data).upper(), ylim=(len(methods) - 0.4, -0.6))
        axes.grid(axis="x")
    return figure, grid


def distribution_plots(summary: Summary) -> Iterator[Plot]:
    """Box plots over replicates."""
    names = [data for data in summary.names if summary.values(data).notna().any(axis=None)]

    def draw() -> Figure:
        figure, grid = _method_panels(summary, names[:_MOST_PANELS], list(summary.labels))
        for axes, data in zip(grid, names, strict=False):
            errors = summary.values(data).set_axis(range(len(summary.labels)), axis=1).dropna(axis=1, how="all")
            least, lower, median, upper, most = errors.quantile([0, 0.25, 0.5, 0.75, 1]).to_numpy()
            axes.hlines(errors.columns, least, most, color="#555555", linewidth=0.8)
            axes.hlines(errors.columns, lower, upper, color=COLOURS[6], linewidth=7)
            axes.plot(median, errors.columns, "|", color="black", markersize=9, markeredgewidth=1.6)
            error_scale(axes, summary.metric(data))
        return figure

    cut = f" The first {_MOST_PANELS} data sets are shown." if len(names) > _MOST_PANELS else ""
    if names:
        caption = (
            "Test error over replicates: the median, the middle half and the range. SPE axes are stretched near 1."
        )
        yield Plot("distributions", caption + cut, draw)


def published_plots(summary: Summary, cells: list[Beside]) -> Iterator[Plot]:
    """Our means and the published ones, with 95% intervals."""
    names = list(dict.fromkeys(cell.data for cell in cells))[:_MOST_PANELS]
    methods = [method for method in summary.labels if any(cell.method == method for cell in cells)]
    deviations = {(cell.data, cell.method): cell.spe_sd for cell in summary.manifest.published}
    count = summary.config.report.published.replicates if summary.config.report.published else 0

    def draw() -> Figure:
        figure, grid = _method_panels(summary, names, methods, extra=0.8)
        for axes, data in zip(grid, names, strict=True):
            here = [cell for cell in cells if cell.data == data]
            rows = [methods.index(cell.method) for cell in here]
            ours = [summary.cells[data, c.method] for c in here]
            published = axes.errorbar(
                [cell.published_spe for cell in here],
                [row - 0.15 for row in rows],
                xerr=[half_width(deviations[data, cell.method.lower()] / count**0.5, count - 1) for cell in here],
                fmt="s",
                color=COLOURS[1],
                markerfacecolor="white",
            )
            widths = [half_width(cell["se"], cell["replicates"] - cell["raised"] - 1) for cell in ours]
            means = [cell["mean"] for cell in ours]
            mine = axes.errorbar(means, [row + 0.15 for row in rows], xerr=widths, fmt="o", color=COLOURS[0])
            error_scale(axes, "spe")
        legend(figure, {"published": published, "this run": mine}, "outside upper center", columns=2)
        return figure

    if cells:
        yield Plot(
            "published",
            "Mean SPE, ours and published, with 95% Monte Carlo intervals. The axis is stretched near 1.",
            draw,
        )
