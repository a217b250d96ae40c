"""What the figures show of one tuned ECME fit."""

import math
from typing import Any

import numpy as np

from bayesnc.solver.api import regularisation
from bayesnc.solver.model import Model
from bayesnc.solver.training import Training
from bayesnc.tuning.tuner import Tuned


def example_of(tuned: Tuned, model: Model, full: Training) -> dict[str, Any]:
    """The search from the chosen start; and for Algorithm 1, each non-zero's |b| and t, and the zeros' t."""
    settings, example = tuned.settings(), {}
    gamma, beta_t = float(settings.get("gamma", 1.0)), float(settings["beta_t"])
    if "gamma" in settings:
        tried = [(tuned.settings(one), one.error) for one in tuned.candidates if one.sweep == tuned.choice.sweep]
        unit = full.view.units.y_unit**2
        points = [[at["gamma"], at["beta_t"], error * unit if math.isfinite(error) else None] for at, error in tried]
        example["search"] = {"start": settings["start"], "chosen": [gamma, beta_t], "points": points}
    if model.algorithm == 1:
        t = regularisation(model, gamma, beta_t, tuned.coef, float(full.working.workspace.variance[0]))
        support = np.flatnonzero(tuned.coef)
        example["shrinkage"] = {
            "size": np.abs(tuned.coef[support]).tolist(),
            "t": t[support].tolist(),
            "zeros": int(t.size - support.size),
            "t_at_zero": model.numerator(t.size) / beta_t,
        }
    return example
