# glmnet as a method: a row of coefficients for each lambda. alpha = 1 is the lasso, and 0 is ridge.
# The path is fixed by its ratio to the largest lambda, so that a row means the same in every fold.
library(glmnet)
glmnet.control(fdev = 0, devmax = 1)

fit <- function(x, y, alpha = 1, ...) {
  path <- glmnet(x, y, alpha = alpha, intercept = FALSE, standardize = FALSE, ...)
  t(as.matrix(path$beta))
}
