# A small part of Table 3, to try the tool in seconds. Start your own study from a copy of table3.yaml.
name: quick
seed: 2015
replicates: 10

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

penalties: [log, half]
algorithms: [1, 2]
baselines: [lasso, oracle]
