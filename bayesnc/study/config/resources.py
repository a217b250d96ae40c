"""How much memory a study needs, and how much the machine has."""

from contextlib import suppress
from pathlib import Path

import psutil

from bayesnc.study.config.data_models import Simulated
from bayesnc.study.config.methods import External
from bayesnc.study.config.schema import Config

#: An interpreter with numpy and numba loaded.
_PROCESS_BYTES = 250e6
#: One fit's row, in the process that gathers the results.
ROW_BYTES = 3000


def machine_bytes() -> float:
    """The machine's memory, or its container's limit if that is lower."""
    total = float(psutil.virtual_memory().total)
    with suppress(OSError, ValueError):
        total = min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def fitting_bytes(config: Config, n: int, p: int) -> float:
    """Roughly the most that a worker holds to fit n rows of p columns: the data, and each fold's solver."""
    rank = min(n, p)
    solver = 8.0 * (p * min(p, 2 * n) + 3 * rank**2 + 40 * p)
    return _PROCESS_BYTES + 8.0 * 4 * n * p + (1 + (config.tuning.folds or 0)) * solver


def simulation_bytes(config: Config, model: Simulated) -> float:
    """The same, with the covariance's factor and the validation and test sets."""
    n, p, held = model.n[0], model.p, max(config.tuning.size or 0, config.test_size)
    needs_rows = any(isinstance(method, External) for method in config.baselines)
    holdouts = 8.0 * (5 * held * p if needs_rows else 2 * min(p, 3 * n) * min(p, held))
    return fitting_bytes(config, n, p) + 60 * model.covariance.factor_entries(p) + holdouts


def gigabytes(size: float) -> str:
    """A size for a message."""
    return f"{size / 1e9:,.1f} GB"
