# Time glmnet's lasso path, for benchmarks/lasso.py. Arguments: a folder of raw doubles, n, and a threshold.
arguments <- commandArgs(trailingOnly = TRUE)
read <- function(name) readBin(file.path(arguments[1], name), "double", 1e8)
n <- as.integer(arguments[2])
x <- matrix(read("x"), nrow = n)
y <- read("y")
lambda <- read("lambda") / n
suppressMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1)
best <- Inf
for (type in c("naive", "covariance")) for (repetition in 1:7) {
  began <- Sys.time()
  fit <- glmnet(x, y, lambda = lambda, standardize = FALSE, intercept = FALSE, type.gaussian = type,
                thresh = as.numeric(arguments[3]), maxit = 1e7)
  best <- min(best, as.numeric(Sys.time() - began, units = "secs"))
}
writeBin(as.vector(as.matrix(fit$beta)), file.path(arguments[1], "beta"))
cat(best)
