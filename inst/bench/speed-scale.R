# Time and peak memory of each model on simulated data of its paper's size and of ten times that, and the
# gain from a second thread. Each case runs in a process of its own. The largest needs about 6 GB.
source(system.file("bench", "timing.R", package = "jointpanel"))

# nolint start: object_usage_linter.
run_case <- function(model, times, threads) {
  library(jointpanel)
  for (name in c("timing.R", "designs.R")) source(system.file("bench", name, package = "jointpanel"))
  options(jointpanel.threads = threads)
  set.seed(1)
  data <- switch(model,
    cbre = simulate_clusters(14123 * times, 2, sigma = 5),
    schmidt_strauss = simulate_couples(1002489 * times),
    switching_probit = simulate_rows(14750 * times, 20, 3, excluded = 4),
    bivariate_panel = simulate_probit_pairs(1000 * times)
  )
  measure(function() {
    coef(switch(model,
      cbre = cbre(y ~ x1 + x2 + x3, data, "person", "couple"),
      schmidt_strauss = schmidt_strauss(cbind(y1, y2) ~ 1, data, "id", "time", dynamic = TRUE, effects = "shared"),
      switching_probit = switching_probit(data$formula, data$selection, data$data, id = "id"),
      bivariate_panel = suppressWarnings(bivariate_panel(cbind(y1, y2) ~ x, data, "id", chains = 2, iter = 1000))
    ))
  })
}
# nolint end

for (model in c("cbre", "schmidt_strauss", "switching_probit", "bivariate_panel")) {
  serial <- in_own_process(run_case, model, 1, 1)
  paper <- in_own_process(run_case, model, 1, 2)
  tenfold <- in_own_process(run_case, model, 10, 2)
  cat(sprintf(
    "%s\n  paper's size %.1f s, %.2f GB; tenfold %.1f s, %.2f GB; two threads %.2f times as fast as one, %s\n",
    model, paper$value$elapsed, paper$gigabytes, tenfold$value$elapsed, tenfold$gigabytes,
    serial$value$elapsed / paper$value$elapsed,
    if (identical(serial$value$value, paper$value$value)) "with identical estimates" else "WITH OTHER ESTIMATES"
  ))
}
