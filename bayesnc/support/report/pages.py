"""What the pages of studies and of fits share: the style and the files of their figures, and their templates."""

import base64
import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import jinja2
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from bayesnc.support.output import Output

# What all figures share: their style, their panels and their files.

#: Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9")
Panels = tuple[Figure, list[Axes]]
_SAVED_AS = ("png", "pdf")
_MARKERS = "osD^vPX<>*"
_DASHES = ("-", "--", "-.", ":")
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e2e2e2",
    "legend.frameon": False,
    "lines.markersize": 4.5,
}


@dataclass(frozen=True)
class Plot:
    """A figure that is yet to be drawn."""

    name: str
    caption: str
    draw: Callable[[], Figure]

    def save(self, output: Output, prefix: str = "") -> bytes:
        """Write name.png and name.pdf. Return the PNG."""
        rendered = self.render(*_SAVED_AS)
        for kind, content in zip(_SAVED_AS, rendered, strict=True):
            output.write(f"{prefix}{self.name}.{kind}", content)
        return rendered[0]

    def render(self, *formats: str) -> list[bytes]:
        """The figure in each format."""
        files = [io.BytesIO() for _ in formats]
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
            figure = self.draw()
            figure.set_dpi(140)
            # Laid out once here; otherwise each save would lay it out again, and draw it twice.
            engine = figure.get_layout_engine()
            assert engine is not None
            engine.execute(figure)
            figure.set_layout_engine(None)
            for file, kind in zip(files, formats, strict=True):
                unstamped = {"Software" if kind == "png" else "CreationDate": None}
                figure.savefig(file, format=kind, dpi=140, metadata=unstamped)
        return [file.getvalue() for file in files]


def panels(count: int, columns: int, width: float, height: float, margin: float = 0.0) -> Panels:
    """A figure with `count` panels of that size in inches, and `margin` more inches of width for labels."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(columns * width + margin, min(rows * height, 120)), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def series(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of a line."""
    choices = {"color": COLOURS, "marker": _MARKERS, "linestyle": _DASHES}
    return {key: own[index % len(own)] for key, own in choices.items()}


def literal(text: str) -> str:
    """A user's text, wrapped, and with no dollar sign left to start mathematics."""
    return textwrap.fill(text, 34).replace("$", r"\$")


def legend(figure: Figure, entries: dict[str, Any], place: str = "outside right upper", columns: int = 1) -> None:
    """Name each handle. Labels are passed outright, so that one may start with an underscore."""
    figure.legend(list(entries.values()), list(map(literal, entries)), loc=place, ncols=columns)  # type: ignore[call-overload]


def log_scale(axis: Axis) -> None:
    """Make a drawn axis logarithmic, with a few ticks in plain numbers."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")  # type: ignore[attr-defined]
    low, high = sorted(axis.get_view_interval())
    span = high / low
    steps = (1.0,) if span > 60 else (1.0, 2.0, 5.0) if span > 6 else (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)
    axis.set_major_locator(MaxNLocator(4) if span < 2.5 else LogLocator(subs=steps, numticks=5))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())


def keep_in_view(axes: Axes, axis: str) -> None:
    """Fit the "x" or "y" axis to the drawn points. Error bars much longer than their range are left to run off it."""
    whole = axes.dataLim.frozen()
    axes.relim()  # which sees lines and points, and not bars
    low, high = getattr(axes.dataLim, f"interval{axis}")
    axes.dataLim.set(whole)
    if low <= high:
        room = max(high - low, 0.2 * abs(high))
        setattr(axes.dataLim, f"interval{axis}", np.clip(getattr(whole, f"interval{axis}"), low - room, high + room))
        axes.autoscale_view()


def error_scale(axes: Axes, metric: str) -> None:
    """Scale a drawn x axis of errors. SPE is stretched near its floor of 1, where the good methods differ."""
    if metric == "spe":
        low, high = axes.dataLim.intervalx
        axes.set_xscale("function", functions=(lambda spe: np.arcsinh((spe - 1) / 0.2), lambda x: 1 + 0.2 * np.sinh(x)))
        axes.set_xlim(min(1.0, low - 0.01), high + 0.12 * abs(high - 1) + 0.01)
        if high > 2:
            ticks = [1, 1.2, 1.5, 2, 3, 5, 10] if high < 30 else [1, 2, *(10 ** np.arange(1, math.log10(high)))]
            axes.xaxis.set_major_locator(FixedLocator(ticks))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))


# Fill a page's template. The page needs no other file, and users' text stays text in it.

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("bayesnc.support.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, **values: Any) -> str:
    """The page's text."""
    return _TEMPLATES.get_template(template).render(**values)


def embedded(figures: Iterable[tuple[Plot, bytes]]) -> list[dict[str, Any]]:
    """Figures as the `figure` macro takes them. Bytes 16 to 20 of a PNG hold its width."""
    parts = ((plot, base64.b64encode(png).decode(), int.from_bytes(png[16:20])) for plot, png in figures)
    return [{"name": plot.name, "caption": plot.caption, "png": png, "width": width} for plot, png, width in parts]
