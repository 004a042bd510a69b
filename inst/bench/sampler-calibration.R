# Simulation-based calibration (Talts et al. 2018) of the default sampler of bivariate_panel().
#
# Parameters are drawn from the prior and data from the model, by code that shares nothing with the
# package. If the sampler is right, the rank of each true value among the draws is uniform.
#
# Usage: Rscript sampler-calibration.R [replications] [models...]
library(jointpanel)
source(system.file("bench", "bivariate-calibration.R", package = "jointpanel"))

arguments <- commandArgs(trailingOnly = TRUE)
replications <- if (length(arguments) > 0) as.integer(arguments[1]) else 500
models <- if (length(arguments) > 1) arguments[-1] else names(calibration_models)

for (model in models) {
  set.seed(match(model, names(calibration_models)))
  runs <- lapply(seq_len(replications), function(i) calibration_run(model, units = 50, draws = 99, thin = 5))
  ranks <- do.call(rbind, lapply(runs, `[[`, "ranks"))
  cat(sprintf(
    "\n%s: %d replications, %d with a divergence\n", model, replications, sum(vapply(runs, `[[`, NA, "diverged"))
  ))
  print(round(rbind(
    `p-value of uniform ranks` = apply(ranks, 2, uniformity_p_value, draws = 99, bins = 10),
    `coverage of 90% intervals` = colMeans(ranks >= 5 & ranks < 95)
  ), 3))
}
