"""Draw a tuned fit's path, its errors and its trace, for the pages of `fit` and of `replay`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from bayesnc.methods.inspection import Inspection
from bayesnc.support.arrays import Floats, Integers
from bayesnc.support.report.pages import COLOURS, log_scale, series

#: The settings that a path can be along, as its axis names them. The first that varies is taken.
_ALONG = {
    "size": "size of the subset",
    "steps": "steps",
    "beta_t": "$\\beta_t$ (larger is a weaker penalty)",
    "lambda": "λ (larger is a stronger penalty)",
    "weight": "weight of the first method",
}
#: A path shows at most this many coefficients, names this many, and has this many markers on a line.
MOST_LINES = 300
_NAMED = 10
_MARKERS = 25
#: A surface's colours end this many percent above its lowest error.
_DARKEST = 25


def along(inspection: Inspection, places: Integers) -> tuple[str, Floats]:
    """Return the setting that varies along some candidates, and its values. Without one, they go by their number."""
    name = next((key for key in _ALONG if key in inspection.settings[places[0]]), "candidate")
    return name, np.array([inspection.settings[k].get(name, k + 1) for k in places], np.float64)


def _label(axes: Axes, name: str) -> None:
    axes.set_xlabel(_ALONG.get(name, name))
    if name in ("beta_t", "lambda"):
        log_scale(axes.xaxis)
    elif name != "weight":
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _mark_choice(axes: Axes, inspection: Inspection, places: Integers) -> None:
    name, values = along(inspection, places)
    for value in values[places == inspection.chosen]:
        axes.axvline(value, color="black", linewidth=0.8)
    _label(axes, name)
    axes.grid()


def draw_path(axes: Axes, inspection: Inspection, terms: list[str], truth: Floats | None = None) -> dict[str, Any]:
    """Draw each coefficient along the path, and return the legend's entries.

    With a `truth`, the true effects are marked. Otherwise coefficients are standardised, and the largest are named.
    """
    assert inspection.path is not None
    # Of a long run of empty models at either end, only the one nearest the other fits is drawn.
    rows = np.flatnonzero((np.diff(inspection.path.indptr) > 0) | (inspection.on_path == inspection.chosen))
    shown = slice(max(rows[0] - 1, 0), rows[-1] + 2)
    places = inspection.on_path[shown]
    values = along(inspection, places)[1]
    used = np.union1d(inspection.path.indices, np.flatnonzero(truth) if truth is not None else []).astype(int)
    coefs = inspection.path[shown][:, used].toarray()
    if truth is None:
        coefs *= inspection.units.to_solver(np.ones(len(terms)))[used]
    at_choice = np.abs(coefs[places == inspection.chosen][0])
    order = np.lexsort((-np.abs(coefs).max(axis=0), -at_choice))
    order = order[coefs.any(axis=0)[order]] if truth is None else order
    marked = order[:_NAMED] if truth is None else order[truth[used[order]] != 0][:MOST_LINES]
    others = order[~np.isin(order, marked)][: MOST_LINES - _NAMED]
    dot = "." if values.size == 1 else ""
    grey = axes.plot(values, coefs[:, others], color="#999999", linewidth=0.6, marker=dot) if others.size else []
    entries = {}
    if truth is None:
        for style, j in enumerate(marked):
            look: dict[str, Any] = series(style) | {"markevery": 1 + values.size // _MARKERS}
            (entries[terms[used[j]]],) = axes.plot(values, coefs[:, j], **look)
    else:
        if marked.size:
            entries["true effect"] = axes.plot(values, coefs[:, marked], color=COLOURS[0], lw=0.9, marker=dot)[0]
            place = np.full(marked.size, values[places == inspection.chosen][0])
            (entries["its true value"],) = axes.plot(place, truth[used[marked]], "D", color=COLOURS[1], zorder=3)
        if grey:
            entries["true zero"] = grey[0]
    axes.set_ylabel("standardised coefficient" if truth is None else "coefficient")
    _mark_choice(axes, inspection, places)
    return entries


def draw_curve(axes: Axes, inspection: Inspection, places: Integers) -> None:
    """Draw the errors of some candidates, with their standard errors across folds."""
    spreads = inspection.standard_errors[places]
    values, errors = along(inspection, places)[1], inspection.errors[places]
    axes.errorbar(values, errors, spreads if np.any(spreads > 0) else None, fmt=".-", color=COLOURS[0], elinewidth=0.6)
    axes.set_ylabel("tuning error")
    _mark_choice(axes, inspection, places)


def draw_surface(axes: Axes, x: Floats, y: Floats, errors: Floats, lowest: float, chosen: Any) -> dict[str, Any]:
    """Colour each candidate by how far its error is above the `lowest`, and star the one at the point `chosen`.

    Return the legend's entries, and under "colours" what a colour bar needs.
    """
    scored = ~np.isnan(errors)
    excess = 100 * (errors[scored] / max(lowest, 1e-300) - 1)
    look: dict[str, Any] = {"s": 45, "marker": "s", "cmap": "cividis", "norm": Normalize(0, _DARKEST)}
    entries: dict[str, Any] = {"colours": axes.scatter(x[scored], y[scored], c=excess, **look)}
    (entries["chosen"],) = axes.plot(*chosen, "*", color="white", mec="black", markersize=15)
    (entries["too dense to score"],) = axes.plot(x[~scored], y[~scored], "x", color="#777777")
    axes.margins(0.08)
    return entries


def draw_errors(axes: Axes, inspection: Inspection, space: int) -> dict[str, Any]:
    """Draw the errors from one start: over its two settings if it has two, and otherwise as a curve."""
    places = np.flatnonzero(inspection.grids[:, 0] == space)
    across = next((key for key in ("gamma", "alpha") if key in inspection.settings[places[0]]), None)
    if across is None or np.ptp(inspection.grids[places, 1]) == 0:
        draw_curve(axes, inspection, places)
        return {}
    name, x = along(inspection, places)
    y = np.array([inspection.settings[k][across] for k in places], np.float64)
    is_chosen = places == inspection.chosen
    lowest = np.fmin.reduce(inspection.errors)
    entries = draw_surface(axes, x, y, inspection.errors[places], lowest, (x[is_chosen], y[is_chosen]))
    axes.set_ylabel({"gamma": "γ", "alpha": "α"}[across])
    _label(axes, name)
    if y.min() > 0:
        log_scale(axes.yaxis)
    return entries


def draw_trace(axes: Axes, inspection: Inspection) -> None:
    """Draw ECME's log posterior by iteration."""
    axes.plot(np.arange(1, inspection.trace.size + 1), inspection.trace, ".-", color=COLOURS[0])
    axes.set_ylabel("log posterior, up to a constant")
    _label(axes, "iteration")
    axes.grid()
