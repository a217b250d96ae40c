"""Keep a small digest of a run of configs/benchmark.yaml in results/reference. The whole folder would take 15 MB."""

import shutil
import sys
from pathlib import Path

import pandas as pd

DIGEST = Path(__file__).parents[1] / "results/reference/benchmark"

if __name__ == "__main__":
    run = Path(sys.argv[1])
    DIGEST.mkdir(exist_ok=True)
    shutil.copy(run / "overall.csv", DIGEST)
    means = pd.read_csv(run / "summary.csv").pivot(index="data", columns="method", values="spe_mean")
    means.to_csv(DIGEST / "spe_means.csv", float_format="%.7g")
    verdicts = pd.read_csv(run / "beside_published.csv")
    pd.crosstab(verdicts["method"], verdicts["verdict"]).to_csv(DIGEST / "agreement.csv")
