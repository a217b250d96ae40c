# Our posterior beside SuSiE, on correlated columns with five effects. Neither is tuned, and both see the same rows.
# Running it runs susie.R. It needs R with susieR: on Debian, apt install r-base-core r-cran-susier.
name: bayesian_rivals
seed: 1
replicates: 50

data:
  chain:
    n: 200
    p: 300
    snr: [1, 2]
    covariance: {kind: autoregressive, rho: [0.7, 0.95, 0.99]}
    coefficients: {kind: spread, s: 5}

baselines:
  - {kind: posterior, max_sweeps: 50000}   # with a number given, slow chains never give up
  - {kind: posterior, id: Posterior told ten, expected_effects: 10, max_sweeps: 50000}   # susieR allows ten effects by default
  - {kind: r, id: susieR, file: susie.R}
metrics: [model_error, relative_risk, fdr, power, coverage, set_coverage, set_power, set_size, brier]

report: {baseline: susieR}
