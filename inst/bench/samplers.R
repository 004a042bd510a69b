# Table 1 of Gunawan et al. for our samplers, on data simulated from their probit design: 1,000 units, 4 periods
# and 10 covariates. Each runs one chain on one thread.
#
# Usage: Rscript samplers.R [iterations]
library(jointpanel)
source(system.file("bench", "designs.R", package = "jointpanel"))
options(jointpanel.threads = 1, width = 120)
iterations <- as.integer(c(commandArgs(TRUE), 2500)[1])

set.seed(1)
panel <- simulate_probit_pairs(1000)
invisible(loadNamespace("posterior"))

samplers <- list(
  PG = list(sampler = "particle"), `Data aug.` = list(sampler = "augmented"),
  MH1 = list(sampler = "metropolis", proposals = 1), MH10 = list(sampler = "metropolis", proposals = 10),
  MH20 = list(sampler = "metropolis", proposals = 20), MH50 = list(sampler = "metropolis", proposals = 50),
  HMC = list(sampler = "hmc")
)
papers_prior <- bivariate_prior(10, 10, wishart = c(df = 6, scale = 400), autoscale = FALSE)
settings <- list(prior = papers_prior, chains = 1, iter = iterations, warmup = iterations %/% 5)
table <- sapply(samplers, function(options) {
  # One short chain is too little for the convergence checks, and the table shows how it mixed.
  arguments <- c(list(cbind(y1, y2) ~ x, panel, "id"), settings, options)
  seconds <- sum(system.time(fit <- suppressWarnings(do.call(bivariate_panel, arguments)))[1:2])
  row <- sampler_efficiency(fit)
  milliseconds <- 1000 * seconds / iterations
  c(
    `CPU ms per iteration` = milliseconds, `Mean IACT` = row$mean_iact, TNV = row$mean_iact * milliseconds,
    `Worst IACT` = row$worst_iact, `Worst ESS per CPU second` = min(fit$diagnostics[, "ess_bulk"]) / seconds
  )
})
cat("The paper's Table 1, under its prior, from", iterations, "iterations (a short run understates a long IACT)\n")
print(round(rbind(table[1:3, ], `Relative TNV` = table["TNV", ] / table["TNV", "PG"], table[4:5, ]), 2))
