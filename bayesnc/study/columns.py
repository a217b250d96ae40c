"""The columns of replicates.csv."""

from collections.abc import Iterable

from bayesnc.metrics.standard import ALWAYS

#: The `message` of a fit that did not raise lists its warnings, with this between them.
BETWEEN_WARNINGS = " | "
SETTINGS = ("gamma", "beta_t", "lambda", "start", "params")
TEXT_COLUMNS = ("data", "method", "status", "start", "params", "message")
_FIRST = ("data", "method", "replicate", "spe", "zeros_pct", "false_zeros_pct", "nonzeros", "status")
_SEARCH = ("edge", "candidates", "unconverged_candidates", "saturated_candidates")


def columns(measures: Iterable[str] = ()) -> tuple[str, ...]:
    """For a study that lists those measures."""
    return tuple(dict.fromkeys((*_FIRST, *ALWAYS, *measures, *SETTINGS, *_SEARCH, "message")))
