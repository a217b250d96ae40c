# The program of a process that runs a user's R. process.py has the protocol, and r.py is the other side.
# The user's script has the global environment to itself, and cannot mask what this one calls.
local(envir = new.env(parent = baseenv()), {
  folder <- gsub("\\\\", "/", Sys.getenv("BAYESNC_FOLDER"))
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
  place <- function(name) file.path(folder, name)
  now <- function() as.double(Sys.time())
  signal <- function(word) cat(basename(folder), ": ", word, "\n", sep = "", file = stderr())
  write_text <- function(text, name, mode = "wb") {
    connection <- plain$file(place(name), mode)
    on.exit(close(connection))
    writeLines(enc2utf8(text), connection, useBytes = TRUE)
  }
  program <- gsub("~+~", " ", sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)), fixed = TRUE)
  sys.source(file.path(dirname(program), "watch.R"), environment())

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
    if (inherits(value, "text")) return(quoted(value))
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
    forks$seed <- seed
    if (isNamespaceLoaded("parallel") && .Platform$OS.type == "unix") parallel::mc.reset.stream()
  }

  as_text <- function(texts) lapply(unname(texts), structure, class = "text")
  first_of <- function(paths) Find(file.exists, path.expand(paths[nzchar(paths)]))
  # Start as Rscript would, run the script at top level, and say where packages are looked for.
  load <- function(request) {
    Sys.unsetenv("R_DEFAULT_PACKAGES")
    options(defaultPackages = c("datasets", "utils", "grDevices", "graphics", "stats", "methods"))
    .OptRequireMethods()
    note(c(request$file, first_of(c(Sys.getenv("R_ENVIRON_USER"), ".Renviron", "~/.Renviron"))))
    chosen <- Sys.getenv("R_PROFILE_USER")
    for (profile in first_of(if (nzchar(chosen)) chosen else c(".Rprofile", "~/.Rprofile"))) source(profile)
    if (exists(".First", globalenv(), mode = "function")) globalenv()$.First()
    .First.sys()
    own <- sub("^--file=.*", paste0("--file=", request$file), commandArgs())
    attach(list(commandArgs = function(trailingOnly = FALSE) if (trailingOnly) character() else own),
           name = "bayesnc", warn.conflicts = FALSE)
    seed_with(0)
    lines <- readLines(place("script"), encoding = "UTF-8", warn = FALSE)
    for (step in parse(text = lines, srcfile = request$file, encoding = "UTF-8")) eval(step, globalenv())
    kinds <<- RNGkind()
    name <<- request$name
    if (!exists(name, globalenv(), mode = "function", inherits = FALSE)) stop("the file defines no such function")
    list(value = as_text(.libPaths()), seconds = 0)
  }
  fit <- function(request) {
    data <- file(place("numbers"), "rb")
    x <- matrix(readBin(data, "double", request$n * request$p), request$n)
    y <- readBin(data, "double", request$n)
    close(data)
    seed_with(request$seed)
    arguments <- list2env(list(x = x, y = y), parent = globalenv())
    began <- now() - loading$seconds
    value <- do.call(get(name, globalenv(), mode = "function"), c(alist(x, y), request$keywords), envir = arguments)
    list(value = value, seconds = now() - loading$seconds - began)
  }
  answer_with <- function(answer) {
    numbers <- plain$file(place("numbers"), "wb")
    on.exit(close(numbers))
    write_text(as_json(answer, numbers), "answer")
  }
  note_warning <- function(condition) {
    if (getOption("warn") >= 2) return()
    if (getOption("warn") >= 0) warned <<- union(warned, gsub("\\s+", " ", conditionMessage(condition)))
    tryInvokeRestart("muffleWarning")
  }
  # The connection is opened for each request, since the user's code may close them all.
  is_asked <- function() {
    input <- plain$file(if (.Platform$OS.type == "unix") "/dev/fd/3" else "stdin", "r", raw = TRUE)
    on.exit(close(input))
    length(readLines(input, 1)) > 0
  }

  while (is_asked()) {
    warned <- character()
    rm(list = ls(noted), envir = noted)
    word <- tryCatch({
      request <- eval(parse(place("request"), encoding = "UTF-8"))
      answer <- withCallingHandlers(list(load = load, fit = fit)[[request$action]](request), warning = note_warning)
      answer_with(c(answer, list(warnings = as_text(warned))))
      "done"
    }, error = function(error) {
      answer_with(as_text(conditionMessage(error))[[1]])
      "failed"
    })
    note_packages()
    while (sink.number() > 0) sink()
    sink(type = "message")
    signal(word)
  }
})
