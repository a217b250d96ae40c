# The 480 designs of Hastie, Tibshirani and Tibshirani (2020), "Best Subset, Forward Stepwise or Lasso?",
# Statistical Science 35(4), 579-592. Their relative test error is our SPE. docs/benchmark.md has the results.
name: benchmark
seed: 2020
replicates: 10

data:
  low: &shared
    n: 100
    p: 10
    coefficients: [{kind: spread, s: 5}, {kind: ones, s: 5}, {kind: ramp, s: 5}, {kind: decaying, s: 5}]
    covariance: {kind: autoregressive, rho: [0, 0.35, 0.7]}
    variance_ratio: {from: 0.05, to: 6, points: 10, log: true}
    validation_size: n
  medium: {<<: *shared, n: 500, p: 100}
  high-5: {<<: *shared, n: 50, p: 1000}
  high-10:
    <<: *shared
    p: 1000
    coefficients: [{kind: spread, s: 10}, {kind: ones, s: 10}, {kind: ramp, s: 10}, {kind: decaying, s: 10}]

penalties: [log]
algorithms: [1]
baselines:
  - {kind: mcp, starts: [path, subset]}   # Algorithm 1 starts from subsets too
  - relaxed_lasso
  - best_subset
  - stepwise
  - elastic_net
  - lasso
  - {kind: blend, id: Alg 1 with relaxed lasso, of: [alg1-log, relaxed_lasso]}
  - {kind: blend, id: MCP with relaxed lasso, of: [mcp, relaxed_lasso]}

report:
  title: The benchmark of Hastie, Tibshirani and Tibshirani
  published:
    file: benchmark_published.csv
    replicates: 10
    credit: >-
      Computed from the raw results of Valcárcel and others' rerun of this benchmark, doi:10.1101/2020.11.18.388579.
      One seed served all designs, so their errors are correlated
    apart:
      BOSO: >-
        it chooses its columns on the validation rows too, and so selects from twice as many rows as the others.
        Given those rows, even the lasso beats it
