# The psi and phi families, which the paper defines and never runs. Both tend to LOG as rho falls to 0 and to
# EXP as it grows; at rho = 1 they are LFR and CEL, rescaled. The data are those of Table 3.
name: families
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

penalties:
  - log
  - {kind: psi, rho: [0.01, 0.1, 1, 10, 100]}
  - {kind: phi, rho: [0.01, 0.1, 1, 10, 100]}
  - exp
algorithms: [1, 2]
baselines: [lasso]

report: {baseline: alg1-log}
