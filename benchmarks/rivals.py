"""The relaxed lasso and the elastic net, tuned on a validation set, beside glmnet on the benchmark's four sizes."""

import numpy as np

from bayesnc.methods.catalogue import BUILT_IN
from bayesnc.methods.tune import tune
from bayesnc.study.loading import load_study
from bayesnc.study.runner.replicate import Replicate
from bayesnc.study.runner.task import Task
from bayesnc.support.arrays import Floats
from benchmarks.common import CONFIGS, fresh_trial, milliseconds, r_call, r_has, section, spe, timed

#: Every so many of the 120 designs of a size are timed. That takes in each pattern, ρ and variance ratio.
STRIDE = 13


def _ours(one: Replicate, kind: str) -> Floats:
    """All of the work, the Gram matrix and the lasso included."""
    return tune(BUILT_IN[kind](kind=kind), fresh_trial(one)).coef


def _side_by_side(one: Replicate, kind: str) -> tuple[float, ...]:
    """Our time and SPE, and glmnet's, which is timed inside R."""
    _ours(one, kind)  # which compiles, and draws the validation rows
    seconds, coef = timed(lambda: _ours(one, kind), 0.05)
    train, held = one.source.train, one.source.validation.rows
    theirs = r_call(kind, np.vstack([train.X, held.X]), np.append(train.y, held.y))
    return seconds, spe(one, coef), theirs[0], spe(one, theirs[1:])


def main() -> None:
    """Mean times, and geometric means of SPE."""
    if not r_has("glmnet"):
        return
    study = load_study(CONFIGS / "benchmark.yaml")
    rows = []
    for kind in ("relaxed_lasso", "elastic_net"):
        for size in dict.fromkeys(data.key for data in study.data):
            designs = [data for data in study.data if data.key == size][::STRIDE]
            replicates = [Replicate(Task.of(study, data, 1)) for data in designs]
            _side_by_side(replicates[0], kind)
            results = np.array([_side_by_side(one, kind) for one in replicates])
            ours, theirs = results[:, ::2].mean(axis=0)
            errors = np.exp(np.log(results[:, 1::2]).mean(axis=0))
            rows.append(
                {
                    "method": kind,
                    "n × p": f"{designs[0].model.n} × {designs[0].model.p:,}",
                    "ours, ms (SPE)": f"{milliseconds(ours)} ({errors[0]:.3f})",
                    "glmnet, ms (SPE)": f"{milliseconds(theirs)} ({errors[1]:.3f})",
                    "glmnet / ours": f"{theirs / ours:.1f}",
                }
            )
    section("Tuned rivals", rows)
