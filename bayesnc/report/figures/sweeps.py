"""Means along a swept setting: of a data model, or a penalty family's ρ."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesnc.report.figures.canvas import Plot, legend, literal, log_scale, panels, series
from bayesnc.report.studies.comparisons import half_width
from bayesnc.report.studies.summary import Estimate, Summary
from bayesnc.study.config import DataSet
from bayesnc.support.config.fields import short
from bayesnc.support.text import file_name

_MOST_PANELS = 12


def _line(axes: Axes, places: dict[float, Estimate], style: int) -> Any:
    xs = sorted(places)
    estimates = [places[x] for x in sorted(places)]
    widths = [half_width(one.se, one.replicates - 1) for one in estimates]
    return axes.errorbar(xs, [one.mean for one in estimates], widths, elinewidth=0.7, capsize=2, **series(style))


def sweep_plots(summary: Summary) -> Iterator[Plot]:
    """A figure for each swept key and each measure, with a panel for each data model and setting of its other keys."""
    for key in dict.fromkeys(key for data in summary.study.data for key in data.point):
        groups: dict[str, list[DataSet]] = {}
        for data in summary.study.data:
            if key in data.point:
                others = [f"{other} = {short(value)}" for other, value in data.point.items() if other != key]
                groups.setdefault(", ".join([data.family, *others]), []).append(data)
        for measure in (None, *summary.measures):
            filled = (
                (title, sets)
                for title, sets in groups.items()
                if len(sets) > 1 and any(summary.values(one.name, measure).notna().any(axis=None) for one in sets)
            )
            if shown := dict(islice(filled, _MOST_PANELS)):
                caption = f"Mean {measure or 'error'} along {key}, with 95% intervals."
                name = "-".join(map(file_name, filter(None, ("sweep", key, measure))))
                yield Plot(name, caption, partial(_draw_sweep, summary, key, measure, shown))


def _draw_sweep(summary: Summary, key: str, measure: str | None, groups: dict[str, list[DataSet]]) -> Figure:
    figure, grid = panels(len(groups), 2, 4.0, max(3.2, 0.22 * len(summary.labels)), margin=1.7)
    entries = {}
    for axes, (title, sets) in zip(grid, groups.items(), strict=True):
        for style, (method, label) in enumerate(summary.labels.items()):
            estimates = {one.point[key]: summary.estimate(one.name, method, measure) for one in sets}
            if estimates := {x: one for x, one in estimates.items() if one.replicates}:
                entries[label] = _line(axes, estimates, style)
        values = [one.point[key] for one in sets]
        if key != "rho" and 0 < 4 * min(values) < max(values):
            log_scale(axes.xaxis)
        if len(values) <= 8:
            axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.set(title=literal(title), xlabel=literal(key), ylabel=measure or summary.metric(sets[0].name).upper())
        axes.grid()
    legend(figure, entries)
    return figure


def family_plots(summary: Summary) -> Iterator[Plot]:
    """The psi and phi families along ρ, between their limits LOG and EXP."""
    families: dict[str, dict[float, str]] = {}
    for method in summary.ecme:
        if method.rho is not None:
            families.setdefault(method.label.partition("(ρ")[0], {})[method.rho] = method.id
    families = {label: members for label, members in families.items() if len(members) > 1}
    limits = [method for method in summary.ecme if method.penalty in ("log", "exp")]
    variants = list(dict.fromkeys(method.label.partition(" + ")[0] for method in summary.ecme))
    places = [(variant, data) for variant in variants for data in summary.names][:_MOST_PANELS]

    def draw() -> Figure:
        figure, grid = panels(len(places), min(3, len(summary.names)), 2.9, 2.7, margin=0.9)
        entries = {}
        for axes, (variant, data) in zip(grid, places, strict=True):
            own = [(label, members) for label, members in families.items() if label.startswith(f"{variant} + ")]
            for style, (label, members) in enumerate(own):
                cells = {rho: summary.estimate(data, one) for rho, one in members.items()}
                entries[label.partition(" + ")[2]] = _line(axes, cells, style)
            for limit in limits:
                if limit.label.startswith(f"{variant} + ") and (data, limit.id) in summary.cells:
                    look = {**series(2 if limit.penalty == "log" else 3), "marker": ""}
                    entries[limit.penalty_label] = axes.axhline(summary.cells[data, limit.id]["mean"], **look)
            axes.set(title=literal(f"{data}: {variant}"), xlabel="ρ", ylabel=summary.metric(data).upper())
            if own:
                log_scale(axes.xaxis)
        legend(figure, entries)
        return figure

    if families:
        caption = "Mean error along ρ, with 95% intervals. The families tend to LOG as ρ → 0 and to EXP as ρ → ∞."
        yield Plot("families", caption, draw)
