# Where the time of a whole call goes, and so what a second thread can gain. Part of speed.R.
cat("\n== Percent of a call's time on one thread, from Rprof()\n")

profile_stages <- function(data, fit) {
  options(jointpanel.threads = 1)
  fit(data)
  path <- tempfile()
  utils::Rprof(path, interval = 0.002, gc.profiling = TRUE)
  end <- Sys.time() + 8
  while (Sys.time() < end) fit(data)
  utils::Rprof(NULL)
  serial <- "^(encode|number_|first_of|sum_by|is_every_row|distinct_spells|follow_spells|lag_operator|.*sources)"
  # A stack starts at its innermost call. Arguments are lazy, so a stage may run inside a later one.
  stage <- function(stack) {
    within <- c(grep("^read_(panel|ss_sample)|^specify_", stack, value = TRUE), "")[1]
    caller <- setdiff(stack[-seq_len(match("call_rust", stack, length(stack)))], "%||%")[1]
    if (stack[1] == "<GC>") {
      "Garbage collection"
    } else if ("routine" %in% stack && !grepl(serial, caller)) {
      "Threaded core"
    } else if (startsWith(within, "read")) {
      "Reading"
    } else {
      if (nzchar(within)) "Laying out" else "Other R"
    }
  }
  stages <- vapply(strsplit(gsub('"', "", readLines(path)[-1]), " "), stage, "")
  c(prop.table(table(factor(stages, c("Threaded core", "Reading", "Laying out", "Other R", "Garbage collection")))))
}

cases <- speed_cases()[c("couples", "tens", "static", "dynamic", "switching")]
shares <- t(sapply(cases, function(case) {
  in_own_process(profile_stages, case_data(case), "jointpanel", fit = case$ours)
}))
print(cbind(round(100 * shares), `Most gain from two threads` = round(1 / (1 - shares[, "Threaded core"] / 2), 2)))
