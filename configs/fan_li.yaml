# Example 4.1 of Fan and Li (2001), "Variable selection via nonconcave penalized likelihood and its oracle properties",
# Journal of the American Statistical Association 96(456). Their measure is the median model error relative to least
# squares:   bayesnc table results/fan_li --measure model_error --relative-to ols
name: fan_li
seed: 2001
replicates: 100
data:
  n40:
    n: 40
    p: 8
    noise_sd: [3, 1]
    covariance: &chain {kind: autoregressive, rho: 0.5}
    coefficients: &three {kind: leading, values: [3, 1.5, 0, 0, 2]}
  n60: {n: 60, p: 8, noise_sd: 1, covariance: *chain, coefficients: *three}
baselines:
  - {kind: scad, gamma: 3.7, starts: [path, subset]}
  - lasso
  - ridge
  - best_subset
  - oracle
  - ols
metrics: [model_error]
tuning: {method: kfold, folds: 5}
report: {title: Example 4.1 of Fan and Li, center: median, baseline: ols}
