# bivariate_panel() against Stan, and the samplers against each other, on data simulated from the probit
# design of Gunawan et al.: 1,000 units, 4 periods and 10 covariates. Each runs one chain on one thread.
#
# Usage: Rscript speed-bivariate.R [iterations against Stan] [iterations for Table 1]
library(jointpanel)
source(system.file("bench", "timing.R", package = "jointpanel"))
source(system.file("bench", "designs.R", package = "jointpanel"))
options(jointpanel.threads = 1, width = 120)
iterations <- c(1000, 2500)
iterations[seq_along(commandArgs(TRUE))] <- as.integer(commandArgs(TRUE))

set.seed(1)
units <- 1000
panel <- simulate_probit_pairs(units)

# One short chain is too little for the convergence checks, and the tables show how it mixed.
run <- function(prior, ...) {
  fit <- function() suppressWarnings(bivariate_panel(cbind(y1, y2) ~ x, panel, "id", prior = prior, chains = 1, ...))
  measure(fit)
}

against_stan <- function(program) {
  ours <- run(bivariate_prior(10, 10, autoscale = FALSE), iter = iterations[1])
  # Debian's BH package leaves Boost to the system.
  boost <- if (!nzchar(system.file("include", "boost", package = "BH"))) "/usr/include"
  model <- rstan::stan_model(program, boost_lib = boost)
  data <- list(
    N = nrow(panel), P = units, K = 11, X = cbind(1, panel$x), id = panel$id, q1 = 2 * panel$y1 - 1,
    q2 = 2 * panel$y2 - 1
  )
  stan <- measure(function() {
    suppressWarnings(rstan::sampling(
      model, data, c("b1", "b2", "tau", "rho_effects", "rho"),
      chains = 1, iter = iterations[1], init_r = 0.3, seed = 1, refresh = 0
    ))
  })
  draws <- list(jointpanel = as.array(ours$value), Stan = as.array(stan$value)[, , 1:26, drop = FALSE])
  each <- function(statistic) suppressWarnings(sapply(draws, apply, 3, statistic))
  worst <- apply(each(posterior::ess_bulk), 2, min)
  seconds <- cbind(elapsed = c(ours$elapsed, stan$elapsed), cpu = c(ours$cpu, stan$cpu))
  cat("Bivariate probit,", iterations[1], "iterations with warm-up, without Stan's compilation\n")
  print(round(cbind(`worst ESS` = worst, seconds, `ESS per CPU second` = worst / seconds[, "cpu"]), 2))
  ratios <- (worst[1] / seconds[1, ]) / (worst[2] / seconds[2, ])
  cat(
    sprintf(
      "  %.0f times Stan's worst-parameter effective samples per second (%.0f in CPU time)\n", ratios[1], ratios[2]
    )
  )
  gaps <- abs(each(mean) %*% c(1, -1)) / sqrt(rowSums(each(posterior::mcse_mean)^2))
  cat(sprintf("  The 26 posterior means differ by at most %.1f Monte Carlo standard errors\n\n", max(gaps)))
}

program <- Sys.getenv("JOINTPANEL_STAN_PROGRAM", "../shared/peers/bivariate-probit.stan")
if (file.exists(program) && requireNamespace("rstan", quietly = TRUE)) {
  against_stan(program)
} else {
  cat("Skipped Stan: it needs rstan, and the model's program in JOINTPANEL_STAN_PROGRAM.\n")
}

samplers <- list(
  PG = list(sampler = "particle"), `Data aug.` = list(sampler = "augmented"),
  MH1 = list(sampler = "metropolis", proposals = 1), MH10 = list(sampler = "metropolis", proposals = 10),
  MH20 = list(sampler = "metropolis", proposals = 20), MH50 = list(sampler = "metropolis", proposals = 50),
  HMC = list(sampler = "hmc")
)
papers_prior <- bivariate_prior(10, 10, wishart = c(df = 6, scale = 400), autoscale = FALSE)
table <- sapply(samplers, function(options) {
  took <- do.call(run, c(list(papers_prior, iter = iterations[2], warmup = iterations[2] %/% 5), options))
  row <- sampler_efficiency(took$value)
  milliseconds <- 1000 * took$cpu / iterations[2]
  c(
    `CPU ms per iteration` = milliseconds, `Mean IACT` = row$mean_iact, TNV = row$mean_iact * milliseconds,
    `Worst IACT` = row$worst_iact, `Worst ESS per CPU second` = min(took$value$diagnostics[, "ess_bulk"]) / took$cpu
  )
})
cat("The paper's Table 1, under its prior, from", iterations[2], "iterations (a short run understates a long IACT)\n")
print(round(rbind(table[1:3, ], `Relative TNV` = table["TNV", ] / table["TNV", "PG"], table[4:5, ]), 2))
