# Serves calls from r_session.py. Requests and answers are files in a private folder, and standard input and output
# carry only one line for each, so that nothing the user's code prints can be taken for an answer.
# The user's script has the global environment to itself, and cannot mask what this one calls.
local(envir = new.env(parent = baseenv()), {
  folder <- Sys.getenv("BAYESNC_FOLDER")
  place <- function(name) file.path(folder, name)
  write_text <- function(text, name, mode = "wb") {
    connection <- file(place(name), mode)
    on.exit(close(connection))
    writeLines(enc2utf8(text), connection, useBytes = TRUE)
  }

  # An answer is JSON, but the numbers of its arrays follow one another in a binary file.
  quoted <- function(text) sprintf('"%s"', gsub('(["\\\\])', "\\\\\\1", enc2utf8(text)))
  listed <- function(items) paste0("[", paste(items, collapse = ","), "]")
  as_json <- function(value, numbers) {
    if (is.null(value)) return("null")
    if (inherits(value, "sparseVector")) value <- methods::as(value, "vector")
    if (inherits(value, c("Matrix", "data.frame"))) value <- as.matrix(value)
    if (is.list(value)) {
      keys <- if (is.null(names(value))) "null" else listed(quoted(names(value)))
      return(sprintf('{"keys":%s,"items":%s}', keys, listed(vapply(value, as_json, "", numbers))))
    }
    if (!is.numeric(value) && !is.logical(value)) return(quoted(paste("an R", class(value)[1])))
    shape <- if (is.null(dim(value))) length(value) else dim(value)
    # glmnet calls the variables V1, V2, ..., which shows which way a matrix lies.
    variables <- vapply(dimnames(value), function(names) length(names) && all(names == paste0("V", seq_along(names))), NA)
    writeBin(as.double(value), numbers)
    sprintf('{"shape":%s,"logical":%d,"variables":%s}', listed(shape), is.logical(value), listed(which(variables) - 1))
  }

  kinds <- NULL
  seed_with <- function(seed) {
    suppressWarnings(set.seed(seed, kinds[1], kinds[2], kinds[3]))
    forks <- getOption("bayesnc.forks")
    if (!is.null(forks)) forks$seed <- seed
    if (isNamespaceLoaded("parallel") && .Platform$OS.type == "unix") parallel::mc.reset.stream()
  }

  # Run the script at top level, and give the version of every package that R could load.
  read_script <- function(request) {
    own <- sub("^--file=.*", paste0("--file=", request$file), commandArgs())
    attach(list(commandArgs = function(trailingOnly = FALSE) if (trailingOnly) character() else own),
           name = "bayesnc", warn.conflicts = FALSE)
    seed_with(0)
    lines <- readLines(place("script"), encoding = "UTF-8", warn = FALSE)
    for (step in parse(text = lines, srcfile = request$file, encoding = "UTF-8")) eval(step, globalenv())
    kinds <<- RNGkind()
    installed <- utils::installed.packages()
    installed <- installed[!duplicated(installed[, "Package"]), ]
    write_text(paste(installed[, "Package"], installed[, "Version"]), "installed")
  }

  find <- function(request) {
    if (!exists(request$name, globalenv(), mode = "function", inherits = FALSE)) stop("the file defines no such function")
    get(request$name, globalenv(), mode = "function")
  }

  fit <- function(request) {
    data <- file(place("data"), "rb")
    x <- matrix(readBin(data, "double", request$n * request$p), request$n)
    y <- readBin(data, "double", request$n)
    close(data)
    seed_with(request$seed)
    arguments <- list2env(list(x = x, y = y), parent = globalenv())
    began <- Sys.time()
    result <- do.call(find(request), c(alist(x, y), request$params), envir = arguments)
    write_text(sprintf("%.0fe-6", 1e6 * (as.double(Sys.time()) - as.double(began))), "seconds")
    numbers <- file(place("numbers"), "wb")
    on.exit(close(numbers))
    write_text(as_json(result, numbers), "result")
  }

  note_warning <- function(condition) {
    if (getOption("warn") >= 2) return()
    if (getOption("warn") >= 0) write_text(gsub("\\s+", " ", conditionMessage(condition)), "warnings", "ab")
    tryInvokeRestart("muffleWarning")
  }

  # The connection is opened for each request, since the user's code may close them all.
  is_asked <- function() {
    input <- file("stdin", "r")
    on.exit(close(input))
    length(readLines(input, 1)) > 0
  }

  actions <- list(read_script = read_script, find = find, fit = fit)
  while (is_asked()) {
    outcome <- tryCatch({
      request <- eval(parse(place("request"), encoding = "UTF-8"))
      withCallingHandlers(actions[[request$action]](request), warning = note_warning)
      versions <- vapply(loadedNamespaces(), function(name) format(getNamespaceVersion(name)), "")
      write_text(paste(names(versions), versions), "loaded")
      "done"
    }, error = function(error) {
      write_text(conditionMessage(error), "error")
      "failed"
    })
    while (sink.number() > 0) sink()
    cat("\n", basename(folder), " ", outcome, "\n", sep = "")
    flush(stdout())
  }
})
