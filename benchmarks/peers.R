# R's packages at their defaults. Each function returns its seconds, timed here, the intercept and the coefficients.
timed <- function(work) {
  began <- Sys.time()
  coefficients <- as.vector(work)
  c(as.numeric(Sys.time() - began, units = "secs"), coefficients)
}

cv_glmnet <- function(x, y, alpha = 1) {
  loadNamespace("glmnet")
  timed(coef(glmnet::cv.glmnet(x, y, alpha = alpha), s = "lambda.min"))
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
