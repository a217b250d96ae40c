"""The spike-and-slab posterior, by Markov chain Monte Carlo.

The columns have unit variance. The intercept and the unpenalised columns have flat priors, and are projected out.

    y = Xb + ε,   ε ~ N(0, σ²),   with the density of σ² proportional to 1/σ²
    b_j = 0 with probability 1 - π;   otherwise b_j ~ N(0, σ² v_j),   with v_j exponential of mean V
    log π uniform on (-log max(p, 2), 0);   x / (1 + x) uniform on (0, 1), where x = pπV

We call π the prior inclusion probability, V the slab variance and v_j a local variance. Mixed over v_j, the slab is
Laplace. The support A is the set of non-zero columns, and k is its size. σ is a standard deviation here, as usual; the
paper's σ, which the solver uses, is this σ². In code, both are `variance`.
"""
