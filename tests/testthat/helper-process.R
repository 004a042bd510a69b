# Runs `code` in a new R process, with `...` as its arguments, and returns what it prints.
run_in_new_process <- function(code, ...) {
  script <- withr::local_tempfile(fileext = ".R")
  writeLines(deparse(substitute(code)), script)
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  system2(file.path(R.home("bin"), "Rscript"), shQuote(c(script, ...)), stdout = TRUE, stderr = TRUE, timeout = 300)
}
