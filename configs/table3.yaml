# Table 3 of Zhang and Li (2015), "Compound Poisson Processes, Latent Shrinkage Priors and Bayesian
# Nonconvex Penalization", Bayesian Analysis 10(2), 247-274. Every key is described in docs/config.md.
name: table3        # results go to results/table3
seed: 2015
replicates: 100

# y = Xb + noise, with the rows of X drawn from N(0, Σ). snr is sd(Xb) / sd(noise).
data:
  S:
    n: 35
    p: 30
    snr: 3.0
    covariance: {kind: equicorrelated, rho: 0.4}
    coefficients: {kind: leading, values: [0.03, 0.07, 0.1, 0.9, 0.93, 0.97]}   # then zeros
  M:
    n: 100
    p: 200
    snr: 3.0
    covariance: {kind: autoregressive, rho: 0.7}          # 0.7^|i-j|
    coefficients: {kind: spaced, every: 20, value: 1.0}   # at 1, 21, ..., 181
  L:                                                      # five independent copies of M's columns
    n: 500
    p: 1000
    snr: 3.0
    covariance: {kind: autoregressive, rho: 0.7, block: 200}
    coefficients: {kind: spaced, every: 20, value: 1.0}

# Each algorithm runs with each penalty. Algorithm 3 cannot reach a useful fit with the paper's
# alpha_t = 10, so it also runs with alpha_t = n + 2p. docs/reproduction.md has the argument.
penalties: [log, exp, lfr, cel, half]
algorithms: [1, 2, 3, {kind: 3, alpha_t: scaled}]
baselines: [lasso, oracle]   # oracle: least squares on the true support

prior: {alpha_t: 10, alpha_sigma: 0, beta_sigma: 0}
tuning: {method: validation, size: 10000}   # or {method: kfold, folds: 10}; the grids adapt to the data
test_size: 10000

# For the report only: none of this reaches a fit.
report:
  title: Table 3 of Zhang and Li (2015)
  baseline: lasso
  published:
    file: paper_table3.csv
    replicates: 100
    credit: Zhang and Li (2015), Bayesian Analysis 10(2), 247-274, Table 3, doi:10.1214/14-BA892
