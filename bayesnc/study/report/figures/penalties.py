"""The penalties themselves, and their subordinators."""

import numpy as np
from matplotlib.figure import Figure

from bayesnc.penalties import PENALTIES, penalty
from bayesnc.support.report.canvas import Plot, panels, series


def _draw_penalties() -> Figure:
    figure, (axes,) = panels(1, 1, 5.2, 3.4)
    s = np.linspace(0, 4, 200)
    axes.plot(s, s, color="#777777", linewidth=1, label="Ψ(s) = s")
    for index, name in enumerate(("log", "exp", "lfr", "cel")):
        # As plain Python, so that drawing a report loads no compiled code.
        values = [PENALTIES[name].unit_value(x, 0.0) for x in s]
        axes.plot(s, values, markevery=25, label=PENALTIES[name].label, **series(index))
    axes.set(xlabel="s", ylabel="Ψ(s)", xlim=(0, 4), ylim=(0, 2))
    axes.legend(loc="upper left")
    return figure


PENALTY_PLOT = Plot(
    "penalties", "Zhang and Li's Figure 1: the four penalties at ξ = γ = 1, beside the lasso's.", _draw_penalties
)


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
