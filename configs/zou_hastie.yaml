# The four examples of Zou and Hastie (2005), "Regularization and variable selection via the elastic net",
# Journal of the Royal Statistical Society B 67(2), 301-320. docs/benchmark.md shows where we differ from them.
name: zou_hastie
seed: 2005
replicates: 50

data:
  example 1:
    n: 20
    p: 8
    noise_sd: 3
    covariance: {kind: autoregressive, rho: 0.5}
    coefficients: {kind: placed, at: {1: 3, 2: 1.5, 5: 2}}
    validation_size: n
    test_size: 200
  example 2:
    n: 20
    p: 8
    noise_sd: 3
    covariance: {kind: autoregressive, rho: 0.5}
    coefficients: {kind: spaced, every: 1, value: 0.85}
    validation_size: n
    test_size: 200
  example 3:
    n: 100
    p: 40
    noise_sd: 15
    covariance: {kind: equicorrelated, rho: 0.5}
    coefficients:
      kind: explicit
      values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,
               0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2]
    validation_size: n
    test_size: 400
  example 4:   # three groups of five columns, each a shared N(0, 1) plus N(0, 0.01); the rest are independent
    n: 50
    p: 40
    noise_sd: 15
    covariance: {kind: matrix, file: zou_hastie_covariance.csv}
    coefficients: {kind: leading, values: [3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3]}
    validation_size: n
    test_size: 400

penalties: [log]
algorithms: [1]
baselines:
  - lasso
  - {kind: elastic_net, id: Rescaled elastic net, rescale: true}   # their "elastic net"
  - ridge
  - elastic_net                                                    # their "naive elastic net"
metrics: [model_error]

report:
  title: The examples of Zou and Hastie
  center: median
  published:
    file: zou_hastie_published.csv
    replicates: 50
    credit: >-
      Zou and Hastie (2005), Table 2, doi:10.1111/j.1467-9868.2005.00503.x. The figures are taken from two third
      parties' copies of that table, and not from the paper itself
