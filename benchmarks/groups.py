"""The posterior's groups beside susieR's credible sets, on correlated columns with five effects."""

import numpy as np

import bayesnc
from benchmarks.common import r_call, section

REPLICATES = 50


def main() -> None:
    """A group is right if it holds a true effect. The power is the share of the effects that are in some group."""
    rows = []
    for rho, snr in ((0.7, 1.0), (0.95, 1.0), (0.95, 2.0), (0.99, 2.0)):
        counts = {"ours": np.zeros(4), "susieR": np.zeros(4)}
        for seed in range(REPLICATES):
            rng = np.random.default_rng(seed)
            X, true = rng.standard_normal((200, 300)), rng.choice(300, 5, replace=False)
            for j in range(1, 300):
                X[:, j] = rho * X[:, j - 1] + (1 - rho**2) ** 0.5 * X[:, j]
            signal = X[:, true] @ rng.choice([-1.0, 1.0], 5)
            y = signal + signal.std() / snr * rng.standard_normal(200)
            theirs = [np.flatnonzero(row) for row in r_call("susie_sets", X, y) if row.any()]
            for name, sets in (("ours", bayesnc.SpikeSlabRegressor().fit(X, y).credible_sets_), ("susieR", theirs)):
                found = np.isin(true, np.concatenate([[], *sets])).sum()
                counts[name] += len(sets), sum(np.isin(true, one).any() for one in sets), found, sum(map(len, sets))
        ours, theirs = (
            [right / sets, found / 5 / REPLICATES, size / sets] for sets, right, found, size in counts.values()
        )
        cells = (f"{a:{form}} / {b:{form}}" for a, b, form in zip(ours, theirs, (".0%", ".0%", ".1f"), strict=True))
        rows.append({"correlation, SNR": f"{rho}, {snr:g}"} | dict(zip(("right", "power", "size"), cells, strict=True)))
    section("Groups: ours / susieR's", rows)
