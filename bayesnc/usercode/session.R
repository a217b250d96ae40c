# Serves calls from r_session.py. Requests and answers are files in a private folder, and standard input and output
# carry only one line for each, so that nothing the user's code prints can be taken for an answer.
local({
  folder <- commandArgs(trailingOnly = TRUE)[1]
  place <- function(name) file.path(folder, name)
  loaded <- new.env()

  find <- function(file, name) {
    if (is.null(loaded[[file]])) {
      own <- new.env(parent = globalenv())
      setwd(dirname(file))
      lines <- sub("^\ufeff", "", readLines(file, encoding = "UTF-8", warn = FALSE))
      for (step in parse(text = lines, srcfile = basename(file), encoding = "UTF-8")) eval(step, own)
      loaded[[file]] <- own
    }
    if (!exists(name, loaded[[file]], mode = "function", inherits = FALSE)) stop("the file defines no such function")
    get(name, loaded[[file]], mode = "function")
  }

  answer <- function(request) {
    if (request$n == 0) loaded[[request$file]] <- NULL
    fit <- find(request$file, request$name)
    if (request$n == 0) return(writeLines(enc2utf8(c(R.version.string, packages(request$packages))), place("text")))
    setwd(dirname(request$file))
    data <- file(place("data"), "rb")
    on.exit(close(data))
    x <- readBin(data, "double", request$n * request$p)
    dim(x) <- c(request$n, request$p)
    y <- readBin(data, "double", request$n)
    set.seed(request$seed, "Mersenne-Twister", "Inversion", "Rejection")
    result <- do.call(fit, c(list(quote(x), quote(y)), request$params))
    if (isS4(result) || is.data.frame(result)) result <- as.matrix(result)
    if (!is.numeric(result)) stop("it returned a ", class(result)[1], ", and not a numeric vector or matrix")
    shape <- if (is.null(dim(result))) length(result) else dim(result)
    writeBin(as.double(c(length(shape), shape, result)), place("result"))
  }

  packages <- function(names) {
    vapply(names, function(name) tryCatch(format(packageVersion(name)), error = function(e) "absent"), "")
  }

  input <- file("stdin", "r")
  while (length(readLines(input, 1))) {
    outcome <- tryCatch({
      answer(eval(parse(place("request"), encoding = "UTF-8")))
      "done"
    }, error = function(error) {
      writeLines(enc2utf8(conditionMessage(error)), place("text"), useBytes = TRUE)
      "failed"
    })
    while (sink.number() > 0) sink()
    cat("\n", folder, " ", outcome, "\n", sep = "")
    flush(stdout())
  }
  unlink(folder, recursive = TRUE)
})
