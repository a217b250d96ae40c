# Your own method, design and measure, from my_study.py, beside Algorithm 1 and R's glmnet.
# Running it runs that code. It needs R with glmnet; without R, delete that line. docs/workbench.md is the guide.
name: my_study
seed: 1
replicates: 20

data:
  heavy:
    n: 100
    p: [50, 200]                  # any number can be a list, and so a sweep
    snr: 3
    coefficients: {kind: spread, s: 5}
    rows: {kind: student, df: 5}
    noise: {kind: student, df: 3}
  clusters: {function: my_study.draw, n: 50, params: {shift: 2}}

penalties: [log]
algorithms: [1]
baselines:
  - {kind: function, id: pursuit, function: my_study.fit, params: {steps: 20}}
  - {kind: r, id: glmnet, file: glmnet.R, function: fit}
metrics: [fdr, power, {function: my_study.largest_error, better: lower}]

report: {baseline: alg1-log}
