# From weak signal to strong, on the four coefficient patterns of Hastie, Tibshirani and Tibshirani (2020),
# "Best Subset, Forward Stepwise or Lasso?", Statistical Science 35(4). Their SNR is a ratio of variances and
# ours is its square root, so 0.25 to 4 here is 0.0625 to 16 there.
name: snr_sweep
seed: 2020
replicates: 100

data:
  spread: &design
    n: 100
    p: 200
    snr: [0.25, 0.5, 1, 1.5, 2, 4]   # a list is a sweep
    covariance: {kind: autoregressive, rho: 0.35}
    coefficients: {kind: spread, s: 5}      # five ones, evenly spread
  ones:
    <<: *design
    coefficients: {kind: ones, s: 5}        # five leading ones
  ramp:
    <<: *design
    coefficients: {kind: ramp, s: 5}        # from 10 down to 0.5
  decaying:
    <<: *design
    coefficients: {kind: decaying, s: 5}    # five ones, then 0.5, 0.25, ...

penalties: [log]
algorithms: [1]
baselines: [{kind: mcp, starts: [path, subset]}, {kind: scad, starts: [path, subset]}, lasso]

report: {baseline: lasso}
