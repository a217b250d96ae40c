# Algorithm 1 against the usual nonconvex penalties, on the data of Table 3 (the same seed, so the same draws).
name: competitors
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

penalties: [log, exp, lfr, cel]
algorithms: [1]
baselines:
  # MCP and SCAD are tuned over both their parameters, and start from the same subsets as Algorithm 1.
  - {kind: mcp, starts: [path, subset]}
  - {kind: scad, starts: [path, subset]}
  - lasso
  - oracle
  # Any scikit-learn regressor can join. Running such a config imports the class and runs its code.
  # - {kind: sklearn, id: ridge, estimator: sklearn.linear_model.Ridge, grid: {alpha: [0.1, 1, 10, 100]}}

report: {baseline: mcp}
