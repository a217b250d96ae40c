# R's user profile in a session of r_session.py. It runs before any of the user's code, and does three things.
local(envir = new.env(parent = baseenv()), {
  folder <- Sys.getenv("BAYESNC_FOLDER")
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
  replace <- function(name, value, where) {
    unlockBinding(name, where)
    assign(name, value, where)
    lockBinding(name, where)
  }

  # 1. Note each file that is opened, with its MD5 sum. source(), readRDS() and the like all open a connection.
  # The notes go to a file, so that those of a forked child are not lost.
  open_file <- file
  noted <- new.env()
  note <- function(path, mode = "") {
    if (!is.character(path) || length(path) != 1 || is.na(path) || !nzchar(path)) return(invisible())
    written <- grepl("^[wa]", mode[1])
    if (!written && (!file.exists(path) || dir.exists(path))) return(invisible())
    path <- file.path(normalizePath(dirname(path), "/", FALSE), basename(path))
    not_the_users <- paste0(normalizePath(c(folder, R.home(), .libPaths(), "/dev", "/proc", "/sys"), "/", FALSE), "/")
    if (any(startsWith(path, not_the_users)) || !is.null(noted[[path]])) return(invisible())
    noted[[path]] <- TRUE
    line <- paste(if (written) "written" else tools::md5sum(path), enc2utf8(path))
    log <- open_file(file.path(folder, "files"), "ab")
    on.exit(close(log))
    writeLines(line, log, useBytes = TRUE)
  }
  loadNamespace("tools")
  for (name in c("file", "gzfile", "bzfile", "xzfile", "dyn.load")) {
    watched <- get(name, baseenv())
    arguments <- if (name == "dyn.load") alist(x) else alist(description, open)
    body(watched) <- call("{", as.call(c(note, arguments)), body(watched))
    replace(name, watched, baseenv())
  }

  # 2. Make forks repeatable. Unless the generator is L'Ecuyer's, `parallel` seeds a child from the clock.
  forks <- new.env()
  forks$seed <- 0
  options(bayesnc.forks = forks)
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

  # 3. Run the profile that Rscript would have run. Any R that the user's code starts will find that one too.
  chosen <- Sys.getenv("BAYESNC_PROFILE")
  if (nzchar(chosen)) Sys.setenv(R_PROFILE_USER = chosen) else Sys.unsetenv("R_PROFILE_USER")
  first_of <- function(paths) Find(file.exists, path.expand(paths))
  note(first_of(c(Sys.getenv("R_ENVIRON_USER"), ".Renviron", "~/.Renviron")))
  profile <- first_of(if (nzchar(chosen)) chosen else c(".Rprofile", "~/.Rprofile"))
  if (!is.null(profile)) source(profile)
})
