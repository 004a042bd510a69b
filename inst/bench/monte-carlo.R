# The coverage of every default interval and the size of every default test, on simulated data.
#
#   Rscript monte-carlo.R [replications = 1000] [pattern of the studies' names]
#
# A study whose fit takes over a second runs a fifth of the replications. With JOINTPANEL_MONTE_CARLO naming a folder,
# each study's results are kept there, and a later call runs only the studies that are missing.
library(jointpanel)
designs <- c("designs", "switching-designs", "path-populations")
for (file in c(designs, "level-checks", "level-cbre", "level-pairs", "level-switching")) {
  source(system.file("bench", paste0(file, ".R"), package = "jointpanel"))
}
options(jointpanel.threads = 1, jointpanel.progress = FALSE)
arguments <- commandArgs(trailingOnly = TRUE)
replications <- as.integer(c(arguments, 1000)[1])
studies <- c(cbre_studies, pair_studies, switching_studies)
studies <- studies[grepl(c(arguments[-1], "")[1], names(studies))]
folder <- Sys.getenv("JOINTPANEL_MONTE_CARLO", tempdir())

run_study <- function(study, name) {
  path <- file.path(folder, paste0(gsub("\\W+", "-", name), ".rds"))
  if (!file.exists(path)) {
    set.seed(1)
    known <- study$prepare()
    once <- function(seed) {
      set.seed(1000 + seed)
      tryCatch(suppressWarnings(suppressMessages(study$run(known))), jointpanel_error = function(error) NULL)
    }
    seeds <- seq_len(if (study$slow) replications / 5 else replications)
    seconds <- system.time(runs <- parallel::mclapply(seeds, once, mc.cores = parallelly::availableCores()))
    message(name, ": ", round(seconds[["elapsed"]]), " s")
    failed <- Filter(function(run) inherits(run, "try-error"), runs)
    if (length(failed) > 0) stop(failed[[1]])
    saveRDS(runs, path)
  }
  readRDS(path)
}

# The range of the rates of one kind of check. A rate outside its target is in bold, with the share of the
# samples in which the user was warned, and the rate among the others.
describe_checks <- function(checks) {
  target <- if (checks$is_test[1]) c(0.03, 0.07) else c(0.93, 0.97)
  span <- function(own) paste(unique(sprintf("%.3f", range(tapply(own$hit, own$term, mean)))), collapse = " to ")
  rates <- round(tapply(checks$hit, checks$term, mean), 3)
  if (all(rates >= target[1] & rates <= target[2])) {
    return(paste(checks$kind[1], span(checks)))
  }
  quiet <- checks[!checks$warned, ]
  warned <- if (mean(checks$warned) > 0.1) {
    sprintf(
      " (%.0f%% warned%s)", 100 * mean(checks$warned),
      if (mean(checks$warned) < 0.9) paste("; others", span(quiet)) else ""
    )
  }
  paste0(checks$kind[1], " **", span(checks), "**", warned)
}

cat("| Study | Samples | Coverage of 95% intervals | Size of 5% tests |\n|---|---|---|---|\n")
for (name in names(studies)) {
  runs <- run_study(studies[[name]], name)
  checks <- do.call(rbind, runs)
  checks <- checks[!is.na(checks$hit), ]
  cells <- vapply(c(FALSE, TRUE), function(is_test) {
    own <- checks[checks$is_test == is_test, ]
    paste(vapply(split(own, factor(own$kind, unique(own$kind))), describe_checks, ""), collapse = "; ")
  }, "")
  lost <- sum(lengths(runs) == 0)
  cat(
    "|", name, "|", paste0(length(runs), if (lost > 0) paste0(", ", lost, " refused")), "|", cells[1], "|", cells[2],
    "|\n"
  )
}
