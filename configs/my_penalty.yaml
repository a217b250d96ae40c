# A penalty of your own, as rows of Table 3 (the same seed, so the same draws). docs/penalty.md is the guide.
name: my_penalty
seed: 2015
replicates: 100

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

# A formula in x must be zero at zero, rising and concave. Its methods are alg1-root and alg2-root.
penalties:
  - log
  - {formula: sqrt(1 + 2*x) - 1, id: root}
algorithms: [1, 2]
baselines: [lasso]
