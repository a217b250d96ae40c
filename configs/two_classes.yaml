# The paper's method for two classes, beside the logistic lasso, MCP and SCAD. docs/two-classes.md has the results.
name: two_classes
seed: 0
replicates: 100

data:
  few:  # three strong effects among 12 columns
    n: 200
    p: 12
    family: binomial
    covariance: {kind: autoregressive, rho: 0.5}
    coefficients: {kind: leading, values: [3, 1.5, 0, 0, 2]}
    validation_size: n
  strong:  # ten effects among 200
    n: 400
    p: 200
    family: binomial
    covariance: {kind: autoregressive, rho: 0.7}
    coefficients: {kind: spaced, every: 20, value: 1}
    validation_size: n
  weak:  # the same at half the size, with half the rows
    n: 200
    p: 200
    family: binomial
    covariance: {kind: autoregressive, rho: 0.7}
    coefficients: {kind: spaced, every: 20, value: 0.5}
    validation_size: n

penalties: [log]
algorithms: [1, 2]
baselines: [lasso, mcp, scad, oracle]
metrics: [false_positives, false_negatives, misclassification]
