"""What `replay` shows of each tuned fit of one replicate: three tables of numbers, and a page of their figures."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bayesnc.fitted.tuning_plots import draw_errors, draw_path, draw_trace
from bayesnc.methods.base import Method
from bayesnc.methods.inspection import Inspection
from bayesnc.study.designs.base import Source
from bayesnc.study.measures import title_of
from bayesnc.support.files import csv_text
from bayesnc.support.report.pages import Plot, embedded, legend, panels, render


def inspection_texts(inspections: Mapping[str, Inspection], terms: list[str]) -> dict[str, str]:
    """Return the text of candidates.csv, path.csv and trace.csv. Candidates and iterations count from 1."""
    keys = dict.fromkeys(key for own in inspections.values() for settings in own.settings for key in settings)
    keys.pop("candidate", None)  # a user's function has only its number
    candidates: list[tuple] = []
    path: list[tuple] = []
    trace: list[tuple] = []
    for method, own in inspections.items():
        for k, (settings, error, nonzeros) in enumerate(zip(own.settings, own.errors, own.nonzeros, strict=True)):
            candidates.append((method, k + 1, *map(settings.get, keys), error, nonzeros, int(k == own.chosen)))
        if own.path is not None:
            cells = own.path.tocoo()
            for k, j, value in zip(own.on_path[cells.row].tolist(), cells.col, cells.data, strict=True):
                path.append((method, k + 1, terms[j], value))
        trace += [(method, *step) for step in enumerate(own.trace.tolist(), 1)]
    return {
        "candidates": csv_text(("method", "candidate", *keys, "error", "nonzeros", "chosen"), candidates, None),
        "path": csv_text(("method", "candidate", "variable", "coefficient"), path, None),
        "trace": csv_text(("method", "iteration", "log_posterior"), trace, None),
    }


def _draw(inspection: Inspection, source: Source) -> Figure:
    """The path, any trace, and the errors from each start."""
    spaces, firsts = np.unique(inspection.grids[:, 0], return_index=True)
    count = (inspection.path is not None) + bool(inspection.trace.size) + spaces.size
    figure, grid = panels(count, 2 if count == 4 else 3, 3.5, 3.1, margin=0.7)
    unused = iter(grid)
    entries = {}
    if inspection.path is not None:
        entries = draw_path(axes := next(unused), inspection, source.terms, source.truth)
        axes.set_title("The path")
    if inspection.trace.size:
        draw_trace(axes := next(unused), inspection)
        axes.set_title("The chosen fit, from its start")
    for axes, space, first in zip(unused, spaces, firsts, strict=True):
        entries |= draw_errors(axes, inspection, space)
        start = inspection.settings[first].get("start")
        axes.set_title(f"The error, from the start “{start}”" if start else "The error")
    if colours := entries.pop("colours", None):
        figure.colorbar(colours, ax=grid, label="tuning error above the lowest, %", extend="max", aspect=40)
    if entries:
        legend(figure, entries, "outside lower center", columns=5)
    return figure


def _caption(inspection: Inspection, row: Mapping[str, Any]) -> str:
    chosen = inspection.settings[inspection.chosen].items()
    settings = "".join(f", {key} {value:{'.4g' if isinstance(value, float) else ''}}" for key, value in chosen)
    error = next(name for name in ("spe", "mse", "excess_log_loss", "log_loss") if row[name] is not None)
    caption = f"Candidate {inspection.chosen + 1} of {len(inspection.settings)} was chosen{settings}."
    caption += f" Its {title_of(error)} on the test rows is {row[error]:.4g}, and its status is {row['status']}."
    return caption + " It is at the edge of its grid." * bool(row.get("edge"))


def render_replicate(
    title: str, methods: list[Method], inspections: Mapping[str, Inspection], rows: Mapping[str, Any], source: Source
) -> str:
    """Return the page. `rows` has each method's scores."""
    sections, others = [], []
    for method in methods:
        if own := inspections.get(method.id):
            plot = Plot(method.label, _caption(own, rows[method.id]), partial(_draw, own, source))
            sections += embedded([(plot, plot.render("png")[0])])
        else:
            others.append((method.label, rows[method.id].get("message") or "it is not tuned, so it has no path"))
    return render("replicate.html", title=title, sections=sections, others=others)
