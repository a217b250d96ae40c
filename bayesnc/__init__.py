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
# Those that are not in `__all__` are not public. They are here because pickles of the public objects name them.
_HOMES = {
    "estimators.mode": ("ECMEClassifierCV", "ECMERegressor", "ECMERegressorCV"),
    "estimators.classifier": ("SpikeSlabClassifier",),
    "estimators.spike_slab": ("SpikeSlabRegressor",),
    "support.errors": ("InputError", "RunError"),
    "penalties": ("penalty",),
    "study.commands.running": ("run",),
    "solver.api": ("ecme", "weighted_lasso", "ECMEFit"),
    "estimators.base": ("InputTypeError",),
    "posterior.diagnostics": ("Diagnostics",),
    "posterior.draws": ("Draws", "LogisticDraws"),
    "posterior.credible_sets": ("Pool",),
    "posterior.result": ("Posterior",),
}

_released.register()


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"bayesnc.{home}"), name)
    raise AttributeError(f"module 'bayesnc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
