# How the speed benchmark measures. Each side of a comparison runs in a process of its own, so that its
# peak memory is its own and no other package's objects slow its garbage collections.

bench_file <- function(name) system.file("bench", name, package = "jointpanel", mustWork = TRUE)

# In gigabytes, on Linux: "VmHWM" is the peak so far, and "VmRSS" what the process holds now.
process_memory <- function(field) {
  status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
  as.numeric(gsub("\\D", "", grep(paste0("^", field), status, value = TRUE))[1]) * 1024 / 1e9
}

# Calls `fit(data)` on each number of `threads` in turn: seven times, or until `budget` seconds are spent, but at
# `least` so often. Gives the best `seconds` for each, the `system`'s share of the first's CPU time, the first
# `value`, whether all values were `identical`, and the first call's `peak` memory and what it `added`.
measure <- function(fit, data, threads, budget, least = 1) {
  force(data)
  invisible(gc())
  before <- process_memory("VmRSS")
  result <- list(seconds = rep(Inf, length(threads)), identical = TRUE)
  for (round in 1:7) {
    # R's heap grows and shrinks in a cycle of two calls, which must not favour one number of threads.
    for (i in if (round %% 2 == 1) seq_along(threads) else rev(seq_along(threads))) {
      options(jointpanel.threads = threads[i])
      set.seed(1)
      took <- system.time(value <- fit(data))
      if (is.null(result$value)) result[c("value", "peak")] <- list(value, process_memory("VmHWM"))
      if (i == 1 && took[["elapsed"]] < result$seconds[1]) result$system <- took[["sys.self"]] / sum(took[1:2])
      result$seconds[i] <- min(result$seconds[i], took[["elapsed"]])
      result$identical <- result$identical && identical(value, result$value)
      budget <- budget - took[["elapsed"]]
    }
    if (budget < 0 && round >= least) break
  }
  c(result, list(added = result$peak - before))
}

# Calls `task(data, ...)` in a new R process that has loaded `packages`, from `folder` if given, and the benchmark's
# files.
in_own_process <- function(task, data, packages, ..., folder = NULL) {
  path <- tempfile()
  saveRDS(data, path, compress = FALSE)
  worker <- parallel::makePSOCKcluster(1)
  on.exit({
    parallel::stopCluster(worker)
    unlink(path)
  })
  parallel::clusterCall(worker, lapply, packages, library, character.only = TRUE, lib.loc = folder)
  parallel::clusterCall(worker, lapply, lapply(c("timing.R", "designs.R", "cases.R"), bench_file), source)
  call <- function(task, path, ...) task(data = readRDS(path), ...)
  environment(call) <- globalenv()
  parallel::clusterCall(worker, call, task, path, ...)[[1]]
}

case_data <- function(case, ...) {
  set.seed(1)
  case$data(...)
}

# A case's `setup()` runs in the same process, and is not timed.
measure_ours <- function(case, data, threads = 1:2, budget = 8, ...) {
  task <- function(data, setup, ...) measure(data = (if (is.null(setup)) identity else setup)(data), ...)
  environment(task) <- globalenv()
  in_own_process(task, data, "jointpanel", setup = case$setup, fit = case$ours, threads = threads, budget = budget, ...)
}

# A peer that is no R package has its own `measure_peer()`.
measure_peer <- function(case, data, ours) {
  if (!is.null(case$measure_peer)) {
    return(case$measure_peer(data, ours))
  }
  if (!is.null(case$prepare)) data <- case$prepare(data)
  c(in_own_process(measure, data, case$package, fit = case$peer, threads = 1, budget = 10), name = case$peer_name)
}

# A real survey file, or NULL with a message where it is absent.
read_survey <- function(name) {
  path <- file.path(Sys.getenv("JOINTPANEL_SURVEY_DATA", "../shared/data"), name)
  if (file.exists(path)) {
    return(utils::read.csv(path))
  }
  cat("Skipped: ", name, " is absent. Set JOINTPANEL_SURVEY_DATA to its folder.\n", sep = "")
  NULL
}

against_target <- function(reached, target, most = FALSE) {
  met <- isTRUE(if (most) reached <= target else reached >= target)
  sprintf("target %s %g: %s", if (most) "at most" else "at least", target, if (met) "met" else "MISSED")
}

describe_threads <- function(ours) {
  results <- if (ours$identical) "identical results" else "OTHER RESULTS"
  sprintf("two threads %.2f times as fast as one, %s", ours$seconds[1] / ours$seconds[2], results)
}
