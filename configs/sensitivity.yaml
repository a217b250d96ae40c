# The paper does not give its starts, its grids or its stopping rule. This varies each, on the data of Table 3
# (the same seed, so the same draws). A fit that is stopped early is counted as unconverged, here by design.
name: sensitivity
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

penalties: [log]
algorithms:
  - 1
  # The start
  - {kind: 1, id: zero, starts: [zero]}
  - {kind: 1, id: lasso-start, starts: [lasso]}
  # The stopping rule, from zero. One iteration is the lasso.
  - {kind: 1, id: zero-loose, starts: [zero], tol: 0.01}
  - {kind: 1, id: zero-3-steps, starts: [zero], max_iter: 3}
  - {kind: 1, id: zero-2-steps, starts: [zero], max_iter: 2}
  - {kind: 1, id: zero-1-step, starts: [zero], max_iter: 1}
  # The grids, from zero, and the same whatever the data: half decades, the same without its low end, whole decades
  - {kind: 1, id: halves, starts: [zero], gamma: &decades [0.001, 0.01, 0.1, 1, 10], beta_t: [0.01, 0.03, 0.1, 0.3, 1, 3, 10]}
  - {kind: 1, id: halves-short, starts: [zero], gamma: *decades, beta_t: [0.3, 1, 3, 10]}
  - {kind: 1, id: decades, starts: [zero], gamma: *decades, beta_t: *decades}
  - {kind: 1, id: decades-2-steps, starts: [zero], gamma: *decades, beta_t: *decades, max_iter: 2}
baselines: [lasso]

report: {baseline: alg1-log}
