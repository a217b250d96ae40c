# The paper's method against what people have used since, on the data of Table 3 (the same seed, so the same draws).
name: since_2015
seed: 2015
replicates: 50

data:
  S:
    n: 35
    p: 30
    snr: 3.0
    covariance: {kind: equicorrelated, rho: 0.4}
    coefficients: {kind: leading, values: [0.03, 0.07, 0.1, 0.9, 0.93, 0.97]}
  M:
    n: 100
    p: 200
    snr: 3.0
    covariance: {kind: autoregressive, rho: 0.7}
    coefficients: {kind: spaced, every: 20, value: 1.0}
  L:
    n: 500
    p: 1000
    snr: 3.0
    covariance: {kind: autoregressive, rho: 0.7, block: 200}
    coefficients: {kind: spaced, every: 20, value: 1.0}

penalties: [log]
algorithms: [1]
baselines:
  # These are tuned on 10,000 validation rows, as Algorithm 1 is.
  - {kind: mcp, starts: [path, subset]}
  - best_subset
  - spike_slab_lasso
  # These see the training rows alone.
  - {kind: spike_slab_lasso, id: Untuned spike-and-slab lasso, tune: false}
  - posterior
  - horseshoe

metrics: [false_positives, false_negatives, f1]
report: {title: The paper against the ten years since, baseline: alg1-log}
