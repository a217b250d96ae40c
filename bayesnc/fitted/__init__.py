"""What `bayesnc fit` saves and `predict` loads: the model file, imputation and nested cross-validation."""
