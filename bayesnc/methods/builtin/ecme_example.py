"""What the figures show of one tuned ECME fit."""

from typing import Any

import numpy as np

from bayesnc.methods.candidates import best_of
from bayesnc.methods.spaces.ecme import SubsetSpace
from bayesnc.methods.tuner import Tuned
from bayesnc.solver.ecme import ecme_workspace
from bayesnc.solver.model import Model
from bayesnc.solver.problem import Status


def example_of(tuned: Tuned, model: Model) -> dict[str, Any]:
    """The search from the best start that has grids. For Algorithm 1, also each coefficient's |b| and t."""
    settings = tuned.settings()
    gamma = float(settings.get("gamma", 1.0))
    beta_t = float(settings["beta_t"])
    example = {}
    # The subsets have no grid of γ and β_t to show.
    on_grids = [path for path in tuned.paths if not isinstance(tuned.spaces[path.space], SubsetSpace)]
    if model.has_gamma and on_grids:
        best = best_of(on_grids)
        shown = tuned.settings(best)
        tried = [(tuned.settings(one), one) for one in tuned.candidates if one.space == best.space]
        unit = tuned.training.view.standardizer.y_scale**2
        points = [[at["gamma"], at["beta_t"], one.error * unit if one.scored else None] for at, one in tried]
        example["search"] = {"start": shown["start"], "chosen": [shown["gamma"], shown["beta_t"]], "points": points}
    if not model.algorithm.shares_t and tuned.status != Status.SATURATED:
        t = model.t(gamma, beta_t, tuned.coef, float(tuned.training.workspace(ecme_workspace).variance[0]))
        support = np.flatnonzero(tuned.coef)
        example["shrinkage"] = {
            "size": np.abs(tuned.coef[support]).tolist(),
            "t": t[support].tolist(),
            "zeros": int(t.size - support.size),
            "t_at_zero": model.numerator(t.size) / beta_t,
        }
    return example
