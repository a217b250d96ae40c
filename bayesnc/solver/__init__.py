"""The weighted lasso, ECME and their competitors: compiled, with no I/O and no pandas."""
