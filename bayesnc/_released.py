"""The names that pickles use, which must go on working wherever the code moves.

A pickle names each class by its module. `register` stands in for the modules that are gone. An internal class is
pickled as if it were in `bayesnc` itself, and so is free to move. A public class keeps its own module, where `inspect`
looks for its source: one that moves needs a row in `_MOVED`, and the released pickles among the tests will say so.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

Named = TypeVar("Named")

#: The modules of 24a5775 that no longer exist. Each maps the names that pickles use to those in `bayesnc`.
_MOVED = {
    "bayesnc.regression": {},
    "bayesnc.regression.base": {"InputTypeError": "InputTypeError"},
    "bayesnc.regression.estimators": {"ECMERegressor": "ECMERegressor", "ECMERegressorCV": "ECMERegressorCV"},
    "bayesnc.regression.spike_slab": {"SpikeSlabRegressor": "SpikeSlabRegressor"},
    "bayesnc.posterior.summary": {"Posterior": "Posterior"},
    "bayesnc.posterior.convergence": {"Diagnosis": "Diagnostics"},
}
#: The fields of 24a5775's `Posterior` that have other names now.
_RENAMED_FIELDS = {"diagnosis": "diagnostics", "log_shares": "log_prior_inclusion"}


class _MovedModule(ModuleType):
    """Stands in for a module of 24a5775. It imports nothing until a pickle asks for one of its classes."""

    def __getattr__(self, name: str) -> Any:
        if name not in _MOVED[self.__name__]:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module("bayesnc"), _MOVED[self.__name__][name])


def register() -> None:
    """Make the modules of 24a5775 importable."""
    for name in _MOVED:
        sys.modules[name] = _MovedModule(name)


def with_current_fields(state: dict[str, Any]) -> dict[str, Any]:
    """The state of a pickled `Posterior` of any release, under today's names."""
    return {_RENAMED_FIELDS.get(name, name): value for name, value in state.items()}


def pickled_at_top_level(definition: Named) -> Named:
    """Let pickles call a class or function `bayesnc.<name>`. It must be listed in `bayesnc._HOMES`."""
    definition.__module__ = "bayesnc"
    return definition
