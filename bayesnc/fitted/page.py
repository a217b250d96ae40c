"""A fit's report.html, and its figures."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from scipy import special

from bayesnc.fitted import text as model_text
from bayesnc.fitted.fitting import Fitted
from bayesnc.fitted.saved import SavedModel
from bayesnc.fitted.text import NEXT, shown_terms
from bayesnc.fitted.tuning_plots import MOST_LINES, draw_curve, draw_path
from bayesnc.methods.inspection import Inspection
from bayesnc.posterior.result import Posterior
from bayesnc.support.errors import listing
from bayesnc.support.report.pages import COLOURS, Plot, embedded, legend, literal, panels, render

_INTERVALS = 40
_POINTS = 5000
#: A calibration plot has at most this many bins, of at least this many rows.
_BINS = 10
_PER_BIN = 15


def method_plots(fitted: Fitted) -> list[Plot]:
    """The path and the tuning curve, or the chains' traces."""
    detail = fitted.detail
    return [_trace_plot(detail)] if isinstance(detail, Posterior) else _path_plots(detail, fitted.model)


def _path_plots(inspection: Inspection, model: SavedModel) -> list[Plot]:
    """The coefficient path and the cross-validation curve."""

    def path() -> Figure:
        figure, (axes,) = panels(1, 1, 5.6, 4.0, margin=1.8)
        if entries := draw_path(axes, inspection, list(model.coefficients)):
            legend(figure, entries)
        return figure

    def curve() -> Figure:
        figure, (axes,) = panels(1, 1, 5.6, 4.0)
        draw_curve(axes, inspection, inspection.on_path)
        return figure

    is_cut = inspection.path is not None and np.unique(inspection.path.indices).size > MOST_LINES
    which = f"{MOST_LINES} largest coefficients" if is_cut else "coefficients"
    loss = "log loss" if model.classes else "mean squared error"
    return [
        Plot("path", f"The {which} along one setting, with any other as it was chosen. The line is the choice.", path),
        Plot("cv", f"The {loss} that tuning saw along that path, ± one standard error.", curve),
    ]


def _trace_plot(posterior: Posterior) -> Plot:
    def draw() -> Figure:
        figure, grid = panels(2, 2, 4.0, 2.8, margin=0.9)
        draws = posterior.draws
        traces = {name.replace("_", " "): own for name, own in draws.parameters.items()}
        traces = traces or {"intercept": draws.intercepts}
        for axes, (label, values) in zip(grid, (traces | {"non-zeros": posterior.sizes}).items(), strict=True):
            chains = values.reshape(posterior.chains, -1)[: len(COLOURS)]
            pairs = zip(chains, COLOURS, strict=False)
            lines = [axes.plot(chain, color=colour, linewidth=0.5, alpha=0.7)[0] for chain, colour in pairs]
            axes.set(xlabel="kept draw", ylabel=label)
        legend(figure, {f"chain {index}": line for index, line in enumerate(lines, 1)})
        return figure

    caption = (
        f"The chains, after warm-up. They should overlap, and not drift. A draw has {posterior.sizes.mean():.0f} "
        "non-zero terms on average, but they differ from draw to draw. Only those that keep their sign in 90% of the "
        "draws are selected, so those are usually fewer."
    )
    return Plot("traces", caption, draw)


def interval_plots(fitted: Fitted) -> list[Plot]:
    """The likeliest effects, each for one standard deviation of its variable."""
    model = fitted.model
    posterior = fitted.model.posterior
    if posterior is None:
        return []

    every = [j for j in shown_terms(model, NEXT) if j not in posterior.references]

    def draw() -> Figure:
        terms = list(model.coefficients)
        means = np.array(list(model.coefficients.values())) * fitted.spreads
        shown = np.array(every[:_INTERVALS])
        figure, (axes,) = panels(1, 1, 5.0, 1.0 + 0.24 * shown.size, margin=2.0)
        for row, j in enumerate(shown):
            colour, face = (COLOURS[0], COLOURS[0]) if posterior.selected[j] else ("#777777", "white")
            ends = np.multiply(posterior.intervals[j] or (np.nan, np.nan), fitted.spreads[j])
            axes.plot(ends, [row, row], color=colour)
            axes.plot(means[j], row, "o", color=colour, markerfacecolor=face)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_yticks(range(shown.size), [literal(terms[j][:34]) for j in shown])
        axes.set(ylim=(shown.size - 0.5, -0.5))
        if model.classes:
            _label_odds_ratios(axes, model.classes[1])
        else:
            axes.set_xlabel(literal(f"change in {model.target[:22]}, for one standard deviation"))
        axes.grid(axis="x")
        return figure

    which = f"The table's first {_INTERVALS} terms" if every[_INTERVALS:] else "The table's terms"
    caption = (
        f"{which}, in its order: the effect of one standard deviation of a number, or of a level against the "
        "reference, with its 95% interval. Filled points are selected."
    )
    return [Plot("intervals", caption, draw)]


def _label_odds_ratios(axes: Axes, event: str) -> None:
    """The axis is of log odds, and so logarithmic in the ratios that label it."""
    low, high = axes.get_xlim()
    if max(-low, high) > 100:
        axes.set_xlabel("log odds ratio, for one standard deviation")
        return
    axes.set_xlabel(literal(f"odds ratio of {event[:16]!r}, for one standard deviation"))
    decades = LogLocator(subs=(1, 2, 5) if high - low < 6 else (1,), numticks=7)
    locator = MaxNLocator(6, steps=[1, 2, 5]) if high - low < 2 else decades
    ratios = [ratio for ratio in locator.tick_values(*np.exp([low, high])) if np.exp(low) <= ratio <= np.exp(high)]
    axes.set_xticks(np.log(ratios), [f"{ratio:g}" for ratio in ratios])


def _prediction_plot(fitted: Fitted) -> Plot:
    """Held-out predictions against the truth, and their residuals."""

    def draw() -> Figure:
        figure, (left, right) = panels(2, 2, 4.2, 3.6)
        y, predictions, _ = (own[:: 1 + own.size // _POINTS] for own in fitted.assessment.held_out(fitted.model.method))
        for axes, values, label in ((left, y, "observed"), (right, y - predictions, "residual")):
            alpha = 0.6 if len(y) < 500 else 0.25
            axes.plot(predictions, values, "o", color=COLOURS[0], alpha=alpha, markersize=3.5, mew=0)
            axes.set(xlabel="held-out prediction", ylabel=label)
            axes.grid()
        left.axline((y.mean(), y.mean()), slope=1, color="black", linewidth=0.8)
        right.axhline(0, color="black", linewidth=0.8)
        return figure

    caption = "Each row, as a model that never saw it predicts it. A curve or a fan suggests a transformation."
    return Plot("predictions", caption, draw)


def _calibration_plot(fitted: Fitted) -> Plot:
    """Plot how often the event came, beside the probability that held-out rows were given."""

    def draw() -> Figure:
        y, chances, all_weights = fitted.assessment.held_out(fitted.model.method)
        figure, (axes,) = panels(1, 1, 4.6, 4.2)
        axes.plot([0, 1], [0, 1], color="black", linewidth=0.8)
        for rows in np.array_split(np.argsort(chances, kind="stable"), min(_BINS, max(chances.size // _PER_BIN, 2))):
            weights = all_weights[rows]
            events = float(weights @ y[rows])
            given = np.average(chances[rows], weights=weights)
            ends = special.betaincinv(events + 0.5, max(float(weights.sum()) - events, 0) + 0.5, [0.025, 0.975])
            axes.plot([given, given], ends, color=COLOURS[0], linewidth=1)
            axes.plot(given, events / weights.sum(), "o", color=COLOURS[0])
        axes.set(xlabel="held-out probability", ylabel="share that were the event")
        axes.grid()
        return figure

    caption = (
        "Calibration. Each row was given its probability by a model that never saw it. The rows are put in bins of "
        "equal size by that, with a 95% Jeffreys interval for each bin's share. The points should lie near the line."
    )
    return Plot("calibration", caption, draw)


def render_model_page(fitted: Fitted, figures: list[tuple[Plot, bytes]]) -> str:
    """Return the text of a fit's page. `figures` are those of the method's own work."""
    model = fitted.model
    kinds = Counter(column.kind for column in fitted.model.columns)
    held_out = (_calibration_plot if model.classes else _prediction_plot)(fitted)
    plurals = {"number": "numbers", "date": "dates", "category": "categories"}
    return render(
        "model.html",
        model=model,
        headline=model_text.headline(model),
        verdict=model.outcome.verdict(model.cross_validation, model.method),
        warnings=fitted.warnings,
        coefficients=model_text.coefficient_table(model, model_text.NEXT),
        intervals=embedded((plot, plot.render("png")[0]) for plot in interval_plots(fitted)),
        errors=model_text.error_table(model),
        predictions=embedded((plot, plot.render("png")[0]) for plot in [held_out]),
        kinds=f"Columns used: {listing(f'{count:,} of {plurals[kind]}' for kind, count in kinds.items())}.",
        notes=fitted.notes,
        settings=model_text.settings_text(model),
        figures=embedded(figures),
    )
