# R's packages at their defaults. Each function returns its seconds, timed here, the intercept and the coefficients.
timed <- function(work) {
  began <- Sys.time()
  coefficients <- as.vector(work)
  c(as.numeric(Sys.time() - began, units = "secs"), coefficients)
}

cv_glmnet <- function(x, y, family = "gaussian") {
  loadNamespace("glmnet")
  timed(coef(glmnet::cv.glmnet(x, y, family = family), s = "lambda.min"))
}

# A sparse matrix is read from files of its compressed columns.
cv_glmnet_sparse <- function(x, y, folder, columns, entries) {
  read <- function(name, type, count) readBin(file.path(folder, name), type, count)
  x <- Matrix::sparseMatrix(i = read("indices", "integer", entries), p = read("indptr", "integer", columns + 1),
                            x = read("values", "double", entries), dims = c(length(y), columns), index1 = FALSE)
  cv_glmnet(x, y)
}

susie <- function(x, y) {
  loadNamespace("susieR")
  timed(coef(suppressWarnings(susieR::susie(x, y))))
}

# The best of several turns of both algorithms, with a row for each lambda.
lasso_path <- function(x, y, lambda, thresh) {
  glmnet::glmnet.control(fdev = 0, devmax = 1)
  on.exit(glmnet::glmnet.control(factory = TRUE))
  turns <- lapply(rep(c("naive", "covariance"), 7), function(type) {
    timed(glmnet::glmnet(x, y, lambda = lambda / nrow(x), standardize = FALSE, intercept = FALSE,
                         type.gaussian = type, thresh = thresh, maxit = 1e7)$beta)
  })
  turns[[which.min(vapply(turns, function(turn) turn[1], 0))]]
}

# The first half of the rows train, and the second half choose among the columns of what `candidates` returns.
on_validation_rows <- function(x, y, candidates) {
  loadNamespace("glmnet")
  train <- seq_len(nrow(x) / 2)
  x_train <- x[train, ]
  x_held <- x[-train, ]
  path <- function(...) glmnet::glmnet(x_train, y[train], standardize = FALSE, intercept = FALSE, ...)
  timed({
    coefs <- do.call(cbind, candidates(path))
    coefs[, which.min(Matrix::colSums((y[-train] - x_held %*% coefs)^2))]
  })
}

# The benchmark's own grid: 50 values of lambda, and 10 blends.
relaxed_lasso <- function(x, y) on_validation_rows(x, y, function(path) {
  lasso <- path(nlambda = 50)
  train <- seq_len(nrow(x) / 2)
  fit <- glmnet::relax.glmnet(lasso, x = x[train, ], y = y[train], standardize = FALSE, intercept = FALSE, check.args = FALSE)
  lapply(seq(0, 1, length.out = 10), function(gamma) coef(fit, gamma = gamma)[-1, , drop = FALSE])
})

# glmnet's own grid of lambda, at ten values of alpha.
elastic_net <- function(x, y) on_validation_rows(x, y, function(path) {
  lapply(seq(0.1, 1, 0.1), function(alpha) path(alpha = alpha)$beta)
})
