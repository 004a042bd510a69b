# What the speed benchmarks share. Each prints ratios to a peer that ran in the same process.

# The fastest of `times` runs, in seconds on the clock and of CPU, with the last result as `value`.
measure <- function(run, times = 1) {
  best <- c(elapsed = Inf, cpu = Inf)
  for (attempt in seq_len(times)) {
    took <- system.time(value <- run())
    best <- pmin(best, c(took[["elapsed"]], took[["user.self"]] + took[["sys.self"]]))
  }
  list(elapsed = best[["elapsed"]], cpu = best[["cpu"]], value = value)
}

report_ratio <- function(case, peer_name, ours, peer) {
  cat(sprintf(
    "%s\n  jointpanel %.3f s, %s %.2f s: %.1f times as fast (%.1f times in CPU time)\n",
    case, ours$elapsed, peer_name, peer$elapsed, peer$elapsed / ours$elapsed, peer$cpu / ours$cpu
  ))
}

# A real survey file, or NULL with a message where it is absent.
survey_file <- function(name) {
  path <- file.path(Sys.getenv("JOINTPANEL_SURVEY_DATA", "../shared/data"), name)
  if (file.exists(path)) {
    return(path)
  }
  cat("Skipped: ", name, " is absent. Set JOINTPANEL_SURVEY_DATA to its folder.\n", sep = "")
  NULL
}

# Calls `run(...)` in a new R process. Returns its `value`, and the process's peak memory (on Linux).
in_own_process <- function(run, ...) {
  worker <- parallel::makePSOCKcluster(1)
  on.exit(parallel::stopCluster(worker))
  value <- parallel::clusterCall(worker, run, ...)[[1]]
  status <- parallel::clusterEvalQ(worker, if (file.exists("/proc/self/status")) readLines("/proc/self/status"))[[1]]
  list(value = value, gigabytes = as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE))[1]) / 1e6)
}
