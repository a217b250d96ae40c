"""NumPyro's NUTS on a regularised horseshoe (Piironen and Vehtari, 2017), in its own environment: FOLDER/data.npz."""

import sys
import time
from pathlib import Path

import jax
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS


def horseshoe(X: np.ndarray, y: np.ndarray) -> None:
    """Non-centred, with a prior guess of ten non-zeros."""
    n, p = X.shape
    sigma = numpyro.sample("sigma", dist.HalfNormal(1.0))
    tau = numpyro.sample("tau", dist.HalfCauchy(1.0)) * 10 / (p - 10) * sigma / n**0.5
    local = numpyro.sample("local", dist.HalfCauchy(1.0).expand([p]))
    slab = numpyro.sample("slab", dist.InverseGamma(2.0, 8.0))
    z = numpyro.sample("z", dist.Normal(0.0, 1.0).expand([p]))
    b = numpyro.deterministic("b", z * tau * local * (slab / (slab + (tau * local) ** 2)) ** 0.5)
    numpyro.sample("y", dist.Normal(X @ b, sigma), obs=y)


if __name__ == "__main__":
    folder, began = Path(sys.argv[1]), time.perf_counter()
    data = np.load(folder / "data.npz")
    mcmc = MCMC(
        NUTS(horseshoe), num_warmup=1000, num_samples=1000, num_chains=4, chain_method="sequential", progress_bar=False
    )
    mcmc.run(jax.random.PRNGKey(0), data["X"], data["y"])
    draws = np.asarray(mcmc.get_samples(group_by_chain=True)["b"])
    np.savez(folder / "draws.npz", b=draws, seconds=time.perf_counter() - began)
