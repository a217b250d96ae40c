"""The weighted lasso: by an active set, by homotopy, and on working sets of columns with safe screening."""
