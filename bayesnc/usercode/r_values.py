"""Values on their way to R, and back."""

import json
import math
from typing import Any

import numpy as np

from bayesnc.support.arrays import Floats


def r_literal(value: Any) -> str:
    """A config's value as R source. Text is escaped, so it stays text."""
    if isinstance(value, dict):
        items = ", ".join(map(r_literal, value.values()))
        return f"structure(list({items}), names = as.character({r_literal(list(value))}))"
    if isinstance(value, list):
        if any(isinstance(item, list | dict) for item in value):
            return f"list({', '.join(map(r_literal, value))})"
        return f"c({', '.join('NA' if item is None else r_literal(item) for item in value)})"  # c() drops a NULL
    if isinstance(value, str):
        return '"' + "".join(c if c.isascii() and c.isalnum() else f"\\U{{{ord(c):x}}}" for c in value) + '"'
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value).replace("Infinity", "Inf")
    return json.dumps(value).upper()


def from_r(description: str, numbers: Floats) -> Any:
    """What `as_json` in session.R has written. A named list is a dict, and any other object the name of its class."""
    used = 0

    def decoded(node: dict[str, Any]) -> Any:
        nonlocal used
        if "items" in node:
            return node["items"] if node["keys"] is None else dict(zip(node["keys"], node["items"], strict=True))
        array = numbers[used : used + math.prod(node["shape"])].reshape(node["shape"], order="F")
        used += array.size
        if array.ndim == 2 and len(node["variables"]) == 1:
            return list(array if node["variables"] == [1] else array.T)  # as a list of candidates, it leaves no doubt
        return array.astype(bool) if node["logical"] and not np.isnan(array).any() else array

    return json.loads(description, object_hook=decoded, strict=False)
