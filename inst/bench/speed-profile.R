# Where the time of a whole call goes, and so what a second thread can gain. Part of speed.R.
cat("\n== Percent of a call's time on one thread, from Rprof()\n")

profile_stages <- function(data, fit, setup) {
  options(jointpanel.threads = 1)
  if (!is.null(setup)) data <- setup(data)
  fit(data)
  path <- tempfile()
  utils::Rprof(path, interval = 0.002, gc.profiling = TRUE)
  end <- Sys.time() + 4
  while (Sys.time() < end) fit(data)
  utils::Rprof(NULL)
  # A stack starts at its innermost call. Arguments are lazy, so a stage may run inside a later one.
  stage <- function(stack) {
    within <- c(grep("^read_(panel|ss_sample)|^specify_", stack, value = TRUE), "")[1]
    if (stack[1] == "<GC>") {
      "Garbage collection"
    } else if ("routine" %in% stack) {
      "Core"
    } else if (startsWith(within, "read")) {
      "Reading"
    } else {
      if (nzchar(within)) "Laying out" else "Other R"
    }
  }
  stages <- vapply(strsplit(gsub('"', "", readLines(path)[-1]), " "), stage, "")
  c(prop.table(table(factor(stages, c("Core", "Reading", "Laying out", "Other R", "Garbage collection")))))
}

# A pass that only reads memory shows how much of its bandwidth one thread already takes.
reading_gain <- function(data) {
  core <- asNamespace("jointpanel")
  job <- list(values = stats::runif(data))
  read <- function(threads) system.time(for (i in 1:5) core$call_rust(core$rust_all_finite, job, threads = threads))
  best <- apply(replicate(7, c(read(1)[["elapsed"]], read(2)[["elapsed"]])), 1, min)
  c(rate = 5 * 8e-9 * data / best[1], gain = best[1] / best[2])
}

cases <- speed_cases()[c("couples", "tens", "persons", "static", "dynamic", "switching", "biprobit")]
cases <- c(cases, release_cases())
shares <- do.call(rbind, lapply(cases, function(case) {
  data <- case_data(case)
  if (!is.null(data)) in_own_process(profile_stages, data, "jointpanel", fit = case$ours, setup = case$setup)
}))
print(cbind(round(100 * shares), `Most gain from two threads` = round(1 / (1 - shares[, "Core"] / 2), 2)))
reading <- in_own_process(reading_gain, 5e7, "jointpanel")
cat(sprintf("One thread reads memory at %.0f GB/s, and two are %.2f times as fast.\n", reading[1], reading[2]))
