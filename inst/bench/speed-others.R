# Jobs that have no peer and no target. Part of speed.R.
cat("\n== Other jobs, on two threads\n")
report_alone <- function(title, case, data) {
  run <- measure_ours(case, data, threads = 2, budget = 3)
  problem <- if (isFALSE(run$value$converged)) ", NOT CONVERGED" else ""
  cat(sprintf("  %-68s %6.2f s, peak %.2f GB%s\n", title, run$seconds, run$peak, problem))
}

couples <- case_data(dynamic_case())
for (model in list("none", "fixed", c("shared", "conditional"), c("shared", "two-step"), "random", "bivariate")) {
  title <- paste("1,002,489 simulated couples, dynamic, effects:", toString(model))
  report_alone(title, do.call(dynamic_case, as.list(model)), couples)
}
eight <- switching_case("Eight unordered groups, 20,000 simulated rows", 20000, 10, 8, excluded = 5)
report_alone(eight$title, eight, case_data(eight))

spain <- spanish_couples()
if (!is.null(spain)) {
  options(jointpanel.threads = 2)
  fit <- cbre(employed ~ female + a + I(a^2) + tertiary + kids + female:kids, spain, "person", "couple")
  ranked <- system.time(ranking <- select_copula(fit, effects = c("normal", "laplace")))[["elapsed"]]
  resampled <- system.time(for (fit in attr(ranking, "fits")) cluster_bootstrap(fit, R = 5))[["elapsed"]] / 5
  cat(sprintf(
    "  Spanish couples (INE): %d specifications in %.1f s, and %.1f s for one bootstrap resample of them all\n",
    nrow(ranking), ranked, resampled
  ))
}

# Copies of the simulated CPS extract, in which everyone belongs to the sample.
extract <- data.table::setDT(utils::read.csv(system.file("extdata", "simulated-cps.csv.xz", package = "jointpanel")))
path <- tempfile(fileext = ".csv")
reader <- list(ours = function(data) list(rows = nrow(suppressMessages(cps_couples(data)))))
copies <- 0
for (rows in c(1e6, 1e7)) {
  while (copies * nrow(extract) < rows) {
    copy <- transform(extract, SERIAL = SERIAL + 1000L * copies, CPSIDP = sprintf("%.0f", CPSIDP + 1e5 * copies))
    data.table::fwrite(copy, path, append = copies > 0, quote = FALSE)
    copies <- copies + 1
  }
  report_alone(sprintf("cps_couples() on %.1f million simulated rows", copies * nrow(extract) / 1e6), reader, path)
}
unlink(path)
