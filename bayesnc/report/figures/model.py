"""One tuned model along β_t, at its chosen γ and start."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesnc.regression.assessment import Trace
from bayesnc.report.figures.canvas import COLOURS, Plot, legend, literal, log_scale, panels, series

_NAMED = 10


def _finish(axes: Axes, trace: Trace, label: str) -> None:
    axes.axvline(trace.chosen, color="black", linewidth=0.8)
    axes.set(xlabel="$\\beta_t$ (larger is a weaker penalty; the line is the choice)", ylabel=label)
    log_scale(axes.xaxis)
    axes.grid()


def model_plots(trace: Trace, terms: list[str]) -> list[Plot]:
    """The coefficient path and the cross-validation curve."""

    def draw_path() -> Figure:
        figure, (axes,) = panels(1, 1, 5.6, 4.0, margin=1.8)
        at_choice = np.abs(trace.coefs[np.argmin(np.abs(trace.betas - trace.chosen))])
        used = np.flatnonzero(trace.coefs.any(axis=0))
        order = sorted(used, key=lambda j: (-at_choice[j], -np.abs(trace.coefs[:, j]).max()))
        if order[_NAMED:]:
            axes.plot(trace.betas, trace.coefs[:, order[_NAMED:]], color="#bbbbbb", linewidth=0.6)
        named = enumerate(order[:_NAMED])
        entries = {terms[j]: axes.plot(trace.betas, trace.coefs[:, j], **series(style))[0] for style, j in named}
        _finish(axes, trace, "standardised coefficient")
        if entries:
            legend(figure, entries)
        return figure

    def draw_curve() -> Figure:
        figure, (axes,) = panels(1, 1, 5.6, 4.0)
        axes.errorbar(trace.betas, trace.errors, trace.standard_errors, fmt="o-", color=COLOURS[0], capsize=2)
        _finish(axes, trace, literal("tuning MSE ± one standard error"))
        return figure

    return [Plot("path", "The coefficient path.", draw_path), Plot("cv", "The cross-validation curve.", draw_curve)]
