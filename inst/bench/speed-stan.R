# The default sampler beside Stan, on the probit design of Gunawan et al. Part of speed.R.
cat("\n== Against Stan: one chain of 1,000 iterations on one thread, with warm-up and without compilation\n")

run_stan <- function(data, program) {
  # Debian's BH package leaves Boost to the system.
  boost <- if (!nzchar(system.file("include", "boost", package = "BH"))) "/usr/include"
  model <- rstan::stan_model(program, boost_lib = boost)
  data <- list(
    N = nrow(data), P = max(data$id), K = 11, X = cbind(1, data$x), id = data$id, q1 = 2 * data$y1 - 1,
    q2 = 2 * data$y2 - 1
  )
  sample <- function(data) {
    fit <- suppressWarnings(rstan::sampling(
      model, data, c("b1", "b2", "tau", "rho_effects", "rho"),
      chains = 1, iter = 1000, init_r = 0.3, seed = 1, refresh = 0
    ))
    list(draws = as.array(fit)[, , 1:26, drop = FALSE])
  }
  measure(sample, data, threads = 1, budget = 15)
}

program <- Sys.getenv("JOINTPANEL_STAN_PROGRAM", "../shared/peers/bivariate-probit.stan")
if (file.exists(program) && requireNamespace("rstan", quietly = TRUE)) {
  case <- sampler_case(prior = bivariate_prior(10, 10, autoscale = FALSE), chains = 1, iter = 1000)
  data <- case_data(case)
  runs <- list(
    jointpanel = measure_ours(case, data, threads = 1),
    Stan = in_own_process(run_stan, data, "rstan", program = program)
  )
  each <- function(statistic) suppressWarnings(sapply(runs, function(run) apply(run$value$draws, 3, statistic)))
  worst <- apply(each(posterior::ess_bulk), 2, min)
  seconds <- sapply(runs, `[[`, "seconds")
  cat(case$title, "\n", sprintf(
    "  %s %.1f s, peak %.2f GB, %.0f effective samples of its worst parameter: %.2f a second\n", names(runs), seconds,
    sapply(runs, `[[`, "peak"), worst, worst / seconds
  ), sep = "")
  ratio <- (worst / seconds)[[1]] / (worst / seconds)[[2]]
  gaps <- abs(each(mean) %*% c(1, -1)) / sqrt(rowSums(each(posterior::mcse_mean)^2))
  cat(sprintf("  %.0f times as many (%s)\n", ratio, against_target(ratio, 100)))
  cat(sprintf("  Accuracy: the 26 posterior means differ by at most %.1f Monte Carlo standard errors\n", max(gaps)))
} else {
  cat("Skipped: it needs rstan, and the model's program in JOINTPANEL_STAN_PROGRAM.\n")
}
