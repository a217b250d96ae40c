"""The columns of replicates.csv and of designs.csv."""

from collections.abc import Iterable

from bayesnc.study.measures.standard import ALWAYS

#: The `message` of a fit that did not raise lists its warnings, with this between them.
BETWEEN_WARNINGS = " | "
#: The settings that have a column in replicates.csv. Any others are in `params`, as JSON.
SETTINGS = ("gamma", "beta_t", "lambda", "start", "params")
TEXT_COLUMNS = ("data", "method", "status", "start", "params", "message")
DESIGN_COLUMNS = ("data", "n", "p", "s", "coefficients", "rho", "noise_sd", "snr", "variance_ratio")
_FIRST = ("data", "method", "replicate", "spe", "zeros_pct", "false_zeros_pct", "nonzeros", "status")
_SEARCH = ("edge", "candidates", "unconverged_candidates", "saturated_candidates")


def columns(measures: Iterable[str] = ()) -> tuple[str, ...]:
    """For a study that lists those measures."""
    return tuple(dict.fromkeys((*_FIRST, *ALWAYS, *measures, *SETTINGS, *_SEARCH, "message")))
