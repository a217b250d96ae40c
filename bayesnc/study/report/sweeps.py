"""Means along a swept setting: of a data model, or a penalty family's ρ."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from bayesnc.study.config import DataSet
from bayesnc.study.measures import Nature, title_of
from bayesnc.study.report.comparisons import half_width
from bayesnc.study.report.ranking import average, geometric_mean, is_by_spe, relative_errors
from bayesnc.study.report.summary import Estimate, Summary, data_titles, key_title, rounded
from bayesnc.study.store.folder import sweep_figure
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import listing
from bayesnc.support.report.pages import Plot, keep_in_view, legend, literal, log_scale, panels, series

_MOST_PANELS = 16
#: The lines are moved apart by at most this many typographic points in all.
_DODGE = 14.0


def with_intervals(summary: Summary) -> str:
    """The end of a caption, if there are intervals to draw."""
    return ", with 95% intervals" if summary.has_uncertainty else ""


def bar_lengths(estimates: Collection[Estimate], bounds: tuple[float, float] = (0, math.inf)) -> Floats:
    """Return how far the estimates' 95% intervals reach below them, and above, within the measure's bounds."""
    values = np.array([estimate.value for estimate in estimates])
    widths = [half_width(estimate.se, estimate.replicates - 1) for estimate in estimates]
    return np.minimum(widths, np.abs([values - bounds[0], bounds[1] - values]))


def _line(axes: Axes, places: dict[float, Estimate], style: int, nature: Nature, joined: bool = True) -> Any:
    xs = sorted(places)
    estimates = [places[x] for x in xs]
    widths = bar_lengths(estimates, nature.bounds)
    look: dict[str, Any] = series(style) | ({} if joined else {"linestyle": ""})
    return axes.errorbar(xs, [estimate.value for estimate in estimates], widths, elinewidth=0.7, linewidth=1.1, **look)


def _cut(count: int) -> str:
    return f". These are the first {_MOST_PANELS} of {count:,} panels" * (count > _MOST_PANELS)


def _dodge(axes: Axes) -> None:
    """Move the finished lines apart, so that their intervals do not lie on one another."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    lines = axes.containers
    for place, line in enumerate(lines):
        inches = (place - (len(lines) - 1) / 2) * min(2.5, _DODGE / len(lines)) / 72
        for artist in line.get_children():
            artist.set_transform(axes.transData + ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans))


def _panels_along(summary: Summary, key: str) -> tuple[dict[str, list[DataSet]], list[str]]:
    """The data sets of each panel, and the keys that they are pooled over because there would be too many panels."""
    sets = [data for data in summary.study.data if key in data.point]
    others = [other for other in dict.fromkeys(other for data in sets for other in data.point) if other != key]

    def grouped(keys: list[str]) -> dict[str, list[DataSet]]:
        groups: dict[tuple[object, ...], list[DataSet]] = {}
        for data in sets:
            groups.setdefault((data.key, *map(data.point.get, keys)), []).append(data)
        firsts = [own[0] for own in groups.values()]
        firsts = [replace(data, point={key: data.point[key] for key in keys if key in data.point}) for data in firsts]
        return dict(zip(data_titles(firsts).values(), groups.values(), strict=True))

    kept: list[str] = []
    for other in others:
        if len(grouped([*kept, other])) <= _MOST_PANELS:
            kept.append(other)
    groups = {title: own for title, own in grouped(kept).items() if len({data.point[key] for data in own}) > 1}
    return groups, [other for other in others if other not in kept]


def sweep_plots(summary: Summary) -> Iterator[Plot]:
    """A figure for each swept key and each measure. The key with the most values comes first."""
    values: dict[str, set[float | str]] = {}
    for data in summary.study.data:
        for key, value in data.point.items():
            values.setdefault(key, set()).add(value)

    def has_values(data: DataSet, measure: str | None) -> bool:
        return any(summary.estimate(data.name, method, measure).replicates for method in summary.labels)

    for key in sorted(values, key=lambda key: -len(values[key])):
        groups, pooled = _panels_along(summary, key)
        for measure in (None, *summary.measures):
            shown = {title: sets for title, sets in groups.items() if any(has_values(data, measure) for data in sets)}
            what = f"{summary.center_for(measure).capitalize()} {title_of(measure or 'error')}"
            caption = f"{what} along {key_title(key)}"
            if pooled:
                how = "averaged" if measure else "over the lowest of any method's, as a geometric mean"
                caption = f"{caption if measure else 'Mean error along ' + key_title(key)}, {how}"
                caption += f" across {listing(map(key_title, pooled))}"
            caption += with_intervals(summary) + _cut(len(shown))
            if shown := dict(islice(shown.items(), _MOST_PANELS)):
                draw = partial(_draw_sweep, summary, key, measure, shown, bool(pooled) and measure is None)
                yield Plot(sweep_figure(key, measure), f"{caption}.", draw)


def _draw_sweep(
    summary: Summary, key: str, measure: str | None, groups: dict[str, list[DataSet]], is_relative: bool
) -> Figure:
    if len(groups) > 4:
        # If it can be done, each entry of `data` has a row.
        across = len(groups) / len({sets[0].key for sets in groups.values()})
        columns = int(across) if across in (3, 4) else 4 if len(groups) % 4 == 0 else 3
        figure, grid = panels(len(groups), columns, 10.4 / columns, 2.3)
    else:
        figure, grid = panels(len(groups), 2, 4.0, 3.4, margin=0.6)
    ratios = {method: relative_errors(summary, method) for method in summary.labels if is_relative}
    entries = {}
    nature = summary.nature(measure) if measure else Nature()
    for axes, (title, sets) in zip(grid, groups.items(), strict=True):
        settings = list(dict.fromkeys(data.point[key] for data in sets))
        places = {value: float(place if isinstance(value, str) else value) for place, value in enumerate(settings)}
        for style, (method, label) in enumerate(summary.labels.items()):
            at: dict[float, list[Estimate]] = {}
            for data in sets:
                if (estimate := summary.estimate(data.name, method, measure)).replicates:
                    shown = ratios[method][data.name] if is_relative else estimate
                    at.setdefault(places[data.point[key]], []).append(shown)
            if at:
                estimates = {x: (geometric_mean if is_relative else average)(own) for x, own in at.items()}
                entries[label] = _line(axes, estimates, style, nature, joined=not isinstance(settings[0], str))
        keep_in_view(axes, "y")
        if key != "rho" and 0 < 4 * min(places.values()) < max(places.values()):
            log_scale(axes.xaxis)
        if len(places) <= 6 or isinstance(settings[0], str):
            axes.set_xticks(list(places.values()), [literal(rounded(setting)) for setting in places])
        what = "error over the lowest" if is_relative else title_of(measure or summary.metric(sets[0].name))
        axes.set(title=literal(title), xlabel=literal(key_title(key)), ylabel=literal(what))
        axes.grid()
    # One y axis for all, unless errors are in the units of different files.
    if measure or is_relative or is_by_spe(summary):
        ends = [axes.get_ylim() for axes in grid]
        for axes in grid:
            axes.set_ylim(min(low for low, _ in ends), max(high for _, high in ends))
    for axes in grid:
        _dodge(axes)
    legend(figure, entries, "outside upper center", columns=min(len(entries), 3 * min(len(groups), 2)))
    return figure


def family_plots(summary: Summary) -> Iterator[Plot]:
    """Each family of penalties along ρ, beside LOG and EXP, which are the limits of psi and phi."""
    families: dict[tuple[str, str], dict[float, str]] = {}
    for method in summary.ecme:
        if method.rho is not None:
            families.setdefault((method.algorithm_label, method.family_label), {})[method.rho] = method.id
    families = {key: members for key, members in families.items() if len(members) > 1}
    limits = [method for method in summary.ecme if method.penalty in ("log", "exp")]
    variants = list(dict.fromkeys(method.algorithm_label for method in summary.ecme))
    places = [(variant, data) for variant in variants for data in summary.names][:_MOST_PANELS]

    def draw() -> Figure:
        figure, grid = panels(len(places), min(3, len(summary.names)), 2.9, 2.7, margin=0.9)
        entries = {}
        for axes, (variant, data) in zip(grid, places, strict=True):
            own = [(penalty, members) for (algorithm, penalty), members in families.items() if algorithm == variant]
            for style, (penalty, members) in enumerate(own):
                cells = {rho: summary.estimate(data, method) for rho, method in members.items()}
                entries[penalty] = _line(axes, cells, style, Nature())
            for limit in limits:
                if limit.algorithm_label == variant and (data, limit.id) in summary.cells:
                    look = {**series(2 if limit.penalty == "log" else 3), "marker": ""}
                    entries[limit.penalty_label] = axes.axhline(summary.estimate(data, limit.id).value, **look)
            title = literal(f"{summary.titles[data]}: {variant}")
            axes.set(title=title, xlabel="ρ", ylabel=title_of(summary.metric(data)))
            if own:
                keep_in_view(axes, "y")
                log_scale(axes.xaxis)
                _dodge(axes)
        legend(figure, entries)
        return figure

    if families:
        caption = f"The {summary.center} error along ρ{with_intervals(summary)}"
        caption += f"{_cut(len(variants) * len(summary.names))}."
        if any(penalty in ("PSI", "PHI") for _, penalty in families):
            caption += " PSI and PHI tend to LOG as ρ → 0, and to EXP as ρ → ∞."
        yield Plot("families", caption, draw)
