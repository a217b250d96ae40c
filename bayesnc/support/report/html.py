"""Fill a page's template. The page needs no other file, and users' text stays text in it."""

import base64
from collections.abc import Iterable
from typing import Any

import jinja2

from bayesnc.support.report.canvas import Plot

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
    return [
        {
            "name": plot.name,
            "caption": plot.caption,
            "png": base64.b64encode(png).decode(),
            "width": int.from_bytes(png[16:20]),
        }
        for plot, png in figures
    ]
