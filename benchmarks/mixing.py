"""Effective draws a second on M, for the worst of 20 fitted values, beside NUTS on a regularised horseshoe."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats

import bayesnc
from bayesnc.support.arrays import Floats
from benchmarks.common import arrays, peer_python, replicates, section, timed


def main() -> None:
    """Both on one core, with warm-up counted. NUTS's time includes its compilation, which it cannot keep."""
    rows = []
    for replicate in replicates("M", 3):
        X, y = ((part - part.mean(axis=0)) / part.std(axis=0) for part in arrays(replicate.source.train))

        def worst(draws: Floats, X: Floats = X) -> float:
            return float(array_stats.ess(np.moveaxis(draws @ X[:20].T, 2, 0)).min())

        bayesnc.SpikeSlabRegressor().fit(X, y)  # compile
        seconds, model = timed(partial(bayesnc.SpikeSlabRegressor().fit, X, y), 1.0)
        ours = worst(model.to_arviz().posterior["coef"].to_numpy())
        with tempfile.TemporaryDirectory() as folder:
            np.savez(Path(folder, "data.npz"), X=X, y=y)
            subprocess.run(["taskset", "-c", "0", peer_python("numpyro"), "-m", "benchmarks.nuts", folder], check=True)
            nuts = dict(np.load(Path(folder, "draws.npz")))
        theirs = worst(nuts["b"])
        rows.append(
            {
                "replicate": str(replicate.task.number),
                "ours": f"{ours:,.0f} in {seconds:.2f} s",
                "NUTS": f"{theirs:,.0f} in {nuts['seconds']:.1f} s",
                "ratio of rates": f"{ours / seconds / (theirs / nuts['seconds']):.0f}",
            }
        )
    section("Effective draws on M", rows)
