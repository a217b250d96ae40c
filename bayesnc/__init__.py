"""Bayesian nonconvex penalised regression (Zhang and Li, 2015): a solver, estimators and an experiment runner.

The names in ``__all__`` are the whole public Python interface. The subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesnc import _released
from bayesnc.support.package import __version__ as __version__

if TYPE_CHECKING:
    from bayesnc.estimators.classifier import SpikeSlabClassifier
    from bayesnc.estimators.mode import ECMEClassifierCV, ECMERegressor, ECMERegressorCV
    from bayesnc.estimators.spike_slab import SpikeSlabRegressor
    from bayesnc.penalties import penalty
    from bayesnc.solver.api import ecme, weighted_lasso
    from bayesnc.study.commands.running import run
    from bayesnc.support.errors import InputError, RunError

__all__ = [
    "ECMEClassifierCV",
    "ECMERegressor",
    "ECMERegressorCV",
    "InputError",
    "RunError",
    "SpikeSlabClassifier",
    "SpikeSlabRegressor",
    "ecme",
    "penalty",
    "run",
    "weighted_lasso",
]

# Imported on first use, so that `bayesnc --help` does not wait for numba, pandas or scikit-learn.
_HOMES = {
    "ECMEClassifierCV": "estimators.mode",
    "ECMERegressor": "estimators.mode",
    "ECMERegressorCV": "estimators.mode",
    "InputError": "support.errors",
    "RunError": "support.errors",
    "SpikeSlabClassifier": "estimators.classifier",
    "SpikeSlabRegressor": "estimators.spike_slab",
    "ecme": "solver.api",
    "penalty": "penalties",
    "run": "study.commands.running",
    "weighted_lasso": "solver.api",
    # These are not public. They are here because pickles of the public objects name them.
    "Diagnostics": "posterior.diagnostics",
    "Draws": "posterior.draws",
    "ECMEFit": "solver.api",
    "InputTypeError": "estimators.base",
    "LogisticDraws": "posterior.draws",
    "Pool": "posterior.credible_sets",
    "Posterior": "posterior.result",
}

_released.register()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesnc' has no attribute {name!r}")
    return getattr(import_module(f"bayesnc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
