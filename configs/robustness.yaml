# Which method to use when the paper's assumptions fail. Each design changes one thing in the first.
# Every method sees the training rows alone: the mode, MCP and the lasso are tuned by cross-validation.
name: robustness
seed: 2026
replicates: 100

data:
  gaussian: &design
    n: 100
    p: 200
    snr: 2
    covariance: {kind: autoregressive, rho: 0.5}
    coefficients: {kind: spread, s: 8}
  student rows: {<<: *design, rows: {kind: student, df: 5}}
  binary rows: {<<: *design, rows: binary}
  student noise: {<<: *design, noise: {kind: student, df: 3}}
  laplace noise: {<<: *design, noise: laplace}
  outliers: {<<: *design, noise: contaminated}
  unequal variance: {<<: *design, noise: heteroscedastic}
  strong signal: {<<: *design, snr: 4}
  weak signal: {<<: *design, snr: 1}
  many effects: {<<: *design, coefficients: {kind: spread, s: 40}}

penalties: [log]
algorithms: [1]
baselines: [{kind: posterior, max_sweeps: 50000}, {kind: mcp, starts: [path, subset]}, lasso]
metrics: [fdr, power, exact_support, estimation_error, coverage, width]
tuning: {method: kfold, folds: 10}

report: {baseline: alg1-log}
