# The part of serve.R that runs before any of the user's code. It does three things.
replace <- function(name, value, where) {
  unlockBinding(name, where)
  assign(name, value, where)
  lockBinding(name, where)
}

# 1. Note each input: a file that was first opened to be read, and is older than that call.
# source(), readRDS() and the like all open a connection. Compiled readers, such as
# fread() and sourceCpp(), do not, but they look at their file first. The notes go to a file, so that a fork's are kept.
plain <- mget(c("file", "file.info", "normalizePath"), baseenv())
noted <- new.env()
is_input <- new.env()
write_notes <- function(lines) {
  lines <- unique(lines[!vapply(lines, exists, NA, envir = noted, inherits = FALSE)])
  for (line in lines) noted[[line]] <- TRUE
  if (length(lines)) write_text(lines, "notes", "ab")
}
note <- function(paths, mode = "") {
  if (!is.character(paths)) return(invisible())
  paths <- path.expand(paths[!is.na(paths) & !paths %in% c("", "stdin", "clipboard") & nchar(paths, "bytes") < 900])
  relative <- !grepl("^([/\\\\]|[A-Za-z]:)", paths)
  paths[relative] <- file.path(getwd(), paths[relative])
  others <- c(folder, R.home(), .libPaths(), "/dev", "/proc", "/sys")
  for (other in c(others, plain$normalizePath(others, "/", FALSE))) {
    paths <- paths[!startsWith(paths, paste0(other, "/"))]
  }
  about <- plain$file.info(c(place("request"), paths), extra_cols = FALSE)
  is_new <- function(times) times[-1] >= about$mtime[1] & times[-1] <= Sys.time()
  is_written <- grepl("^[wa]", mode[1])
  is_old <- !is_written & !is_new(about$mtime) & !is_new(about$ctime)
  kind <- if (identical(mode, "looked")) "looked" else "read"
  for (k in which(is_written | about$isdir[-1] %in% FALSE)) {
    counts <- get0(paths[k], is_input, inherits = FALSE, ifnotfound = is_old[k])
    if (kind == "read") is_input[[paths[k]]] <- counts
    if (counts && !is_written) write_notes(paste(kind, paths[k]))
  }
}
arguments <- c(sapply(c("file", "gzfile", "bzfile", "xzfile"), function(name) alist(description, open), simplify = FALSE),
               list(dyn.load = alist(x), normalizePath = alist(path, "looked"),
                    file.exists = alist(c(...), "looked"), file.info = alist(c(...), "looked")))
for (name in names(arguments)) {
  watched <- get(name, baseenv())
  body(watched) <- call("{", as.call(c(note, arguments[[name]])), body(watched))
  replace(name, watched, baseenv())
}
# A package from outside the libraries is the user's own, and its files are noted.
note_packages <- function() {
  for (name in loadedNamespaces()) {
    home <- if (name == "base") .Library else dirname(getNamespaceInfo(name, "path"))
    if (!exists(name, packages, inherits = FALSE)) {
      packages[[name]] <- TRUE
      write_notes(paste("R", name))
      if (!plain$normalizePath(home, "/", FALSE) %in% .libPaths()) {
        note(list.files(file.path(home, name, c("R", "libs")), full.names = TRUE, recursive = TRUE))
      }
    }
  }
}
packages <- new.env()

# 2. Make forks repeatable. Unless the generator is L'Ecuyer's, `parallel` seeds a child from the clock.
forks <- new.env()
forks$seed <- 0
setHook(packageEvent("parallel", "onLoad"), function(...) {
  parallel <- asNamespace("parallel")
  if (is.null(parallel$mc.set.stream)) return()
  advance_stream <- parallel$mc.advance.stream
  set_stream <- parallel$mc.set.stream
  replace("mc.advance.stream", function() {
    forks$seed <- (69069 * forks$seed + 1) %% .Machine$integer.max
    advance_stream()
  }, parallel)
  replace("mc.set.stream", function() {
    if (RNGkind()[1] == "L'Ecuyer-CMRG") return(set_stream())
    set.seed(forks$seed)
    forks$seed <- sample.int(.Machine$integer.max, 1)  # for its own children
  }, parallel)
})

# 3. Keep the loading of packages apart from a fit: off its clock, and out of its random numbers.
loading <- list2env(list(depth = 0, seconds = 0, pid = Sys.getpid()))
load_namespace <- loadNamespace
replace("loadNamespace", function(package, ...) {
  if (loading$depth || isNamespaceLoaded(as.character(package)[[1]]) || Sys.getpid() != loading$pid) {
    return(load_namespace(package, ...))
  }
  began <- now()
  loading$depth <- 1
  signal("loading")
  state <- globalenv()$.Random.seed
  on.exit({
    if (!is.null(state)) assign(".Random.seed", state, globalenv())
    loading$depth <- 0
    loading$seconds <- loading$seconds + now() - began
    signal("loaded")
  })
  load_namespace(package, ...)
}, baseenv())
